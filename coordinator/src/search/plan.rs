//! A search that is ready to run: its request is valid, and its shards are known.

use std::sync::Arc;

use reckon_common::Result;
use reckon_common::budget::MemoryBudget;
use reckon_common::request::aggregation::{Aggregation, AggregationKind, Class};
use reckon_common::request::{Environment, Parser, SearchRequest};
use reckon_common::settings::ClusterSettings;
use reckon_proto::shard::PinUse;
use serde_json::Value;

use super::limits;
use super::point_in_time::Pinned;
use super::scroll::Page;
use crate::cluster::{Cluster, IndexOptions, IndexState, NodeId};

/// A search as a client asks for it.
#[derive(Clone)]
pub struct Call {
    pub index: String,
    pub index_options: IndexOptions,
    pub body: Value,
    /// Routing values. If there are any, only their shards are searched.
    pub routing: Vec<String>,
    pub allows_partial_results: bool,
    /// Whether shards score by the counts of all of them: `dfs_query_then_fetch`.
    pub shares_statistics: bool,
    /// How many shards' results are merged at a time.
    pub batch_size: usize,
    /// Set if the search is a page of a scroll.
    pub page: Option<Page>,
}

impl Call {
    pub fn new(index: String, body: Value) -> Self {
        Self {
            index,
            index_options: IndexOptions::default(),
            body,
            routing: Vec::new(),
            allows_partial_results: true,
            shares_statistics: false,
            batch_size: 32,
            page: None,
        }
    }
}

pub struct Plan {
    pub call: Call,
    pub request: SearchRequest,
    pub environment: Environment,
    /// A shard's position here is its slot.
    pub targets: Vec<Target>,
    pub pin: Option<PinUse>,
    /// The point in time that the request names.
    pub pit_id: Option<String>,
    pub settings: ClusterSettings,
    pub memory: Arc<MemoryBudget>,
}

pub struct Target {
    pub index: Arc<IndexState>,
    pub shard: u32,
    pub node: NodeId,
}

impl Plan {
    pub fn new(cluster: &Cluster, mut call: Call) -> Result<Self> {
        let state = cluster.state();
        let pinned = Pinned::of(&mut call, state.settings())?;
        let indices = match &pinned {
            Some(pinned) => pinned.point.indices(&state)?,
            None => state.resolve(&call.index, call.index_options)?,
        };
        let mappings: Vec<_> = indices
            .iter()
            .map(|index| Arc::clone(&index.mapping))
            .collect();
        let mut environment = Environment::at(jiff::Timestamp::now().as_millisecond());
        environment.terms_accuracy = state.settings().terms_accuracy;
        if let Some(page) = &call.page {
            page.describe(&mut environment);
        }
        let request =
            SearchRequest::parse(&call.body, &mut Parser::new(&mut environment, &mappings))?;
        for index in &indices {
            limits::check(&request, index)?;
        }
        Ok(Self {
            targets: match &pinned {
                Some(pinned) => pinned.point.targets(&indices),
                None => targets(&indices, &call.routing),
            },
            pin: pinned.as_ref().map(Pinned::usage),
            pit_id: pinned.and_then(|pinned| pinned.id),
            settings: state.settings().clone(),
            memory: MemoryBudget::new(state.settings().max_request_bytes),
            call,
            request,
            environment,
        })
    }

    /// Whether the first round is sure to be the only one.
    pub fn takes_one_round(&self) -> bool {
        let may_need_more = |aggregation: &Aggregation| match &aggregation.kind {
            AggregationKind::Terms(terms) => terms.single_round.is_none(),
            kind => kind.class() == Class::Hits,
        };
        self.request.hits.size == 0 && !self.request.all_aggregations().any(may_need_more)
    }
}

fn targets(indices: &[Arc<IndexState>], routing: &[String]) -> Vec<Target> {
    let mut targets = Vec::new();
    for index in indices {
        let routed: Vec<u32> = routing.iter().map(|value| index.shard_for(value)).collect();
        for (shard, state) in index.numbered_shards() {
            if routed.is_empty() || routed.contains(&shard) {
                targets.push(Target {
                    index: Arc::clone(index),
                    shard,
                    node: state.primary.clone(),
                });
            }
        }
    }
    targets
}
