//! A search that is ready to run: its request is valid, and its shards are known.

use std::sync::Arc;

use reckon_base::Result;
use reckon_base::budget::MemoryBudget;
use reckon_coordinator_search::{IndexId, Plan, Target};
use reckon_query::request::ResolvedRequest;

use super::body::SearchBody;
use super::call::Call;
use super::point_in_time::PointInTime;
use super::targets::Targets;
use super::{limits, parse};
use crate::cluster::{Cluster, ClusterState};

/// A plan for the rounds, together with what it takes to open the search on the shard nodes.
pub struct PreparedSearch {
    pub call: Call,
    pub plan: Plan,
    /// The [`ResolvedRequest`], encoded once for all nodes and all attempts.
    pub encoded_request: Vec<u8>,
    /// The shard copies to ask, in the same order as the plan's targets.
    pub targets: Targets,
    /// The id of the point in time that the request names. The reply repeats it.
    pub pit_id: Option<String>,
}

impl PreparedSearch {
    /// Finds the shards of a search, and parses its body against their mappings.
    pub fn from_body(cluster: &Cluster, call: Call, body: &SearchBody) -> Result<Self> {
        let state = cluster.state();
        let pit = body.point_in_time(&call)?;
        let targets = match &pit {
            Some(pit) => PointInTime::from_id(&pit.id)?.targets(&state, pit.keep_alive)?,
            None => Targets::of_call(&call, &state, &cluster.nodes)?,
        };
        let environment = parse::environment(&state, &targets);
        let request = parse::request(body, &targets, environment, &state, &cluster.documents)?;
        Ok(Self {
            pit_id: pit.map(|pit| pit.id),
            ..Self::new(&state, call, targets, request)?
        })
    }

    /// Checks a typed request against the limits of its indices, and plans it.
    pub fn new(
        state: &ClusterState,
        call: Call,
        mut targets: Targets,
        request: ResolvedRequest,
    ) -> Result<Self> {
        for index in targets.indices() {
            limits::check(&request.search, index)?;
        }
        targets.boost(&request.search, &call, state)?;
        let encoded_request = request.encode()?;
        let plan = Plan {
            request: request.search,
            targets: plan_targets(&targets),
            settings: state.settings().clone(),
            memory: MemoryBudget::new(state.settings().max_request_bytes),
            allows_partial_results: call.allows_partial_results,
            shares_statistics: call.shares_statistics,
            batch_size: call.batch_size,
            is_scroll_page: false,
        };
        Ok(Self {
            call,
            plan,
            encoded_request,
            targets,
            pit_id: None,
        })
    }
}

/// Returns what the rounds need to know of each target.
fn plan_targets(targets: &Targets) -> Vec<Target> {
    let mut planned = Vec::with_capacity(targets.shards.len());
    for shards in targets.by_index() {
        let index = Arc::new(IndexId {
            name: shards[0].index.name.clone(),
            uuid: shards[0].index.uuid.clone(),
        });
        planned.extend(shards.iter().map(|target| Target {
            index: Arc::clone(&index),
            shard: target.shard,
        }));
    }
    planned
}
