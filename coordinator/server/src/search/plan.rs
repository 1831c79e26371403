//! A search that is ready to run: its request is valid, and its shards are known.

use std::sync::Arc;

use reckon_base::budget::MemoryBudget;
use reckon_base::{Result, json};
use reckon_coordinator_search::{IndexId, Plan};
use reckon_proto::shard::PinUse;
use reckon_query::request::query::Query;
use reckon_query::request::{Environment, Parser, SearchRequest};
use serde_json::Value;

use super::point_in_time::Pinned;
use super::scroll::Page;
use super::{limits, lookups, targets};
use crate::cluster::{Cluster, CopyChoice, IndexOptions, IndexState, NodeId};

/// A search as a client asks for it.
#[derive(Clone)]
pub struct Call {
    pub index: String,
    pub index_options: IndexOptions,
    pub body: Value,
    /// Routing values. If there are any, only their shards are searched.
    pub routing: Vec<String>,
    pub copies: CopyChoice,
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
            copies: CopyChoice::spread(),
            allows_partial_results: true,
            shares_statistics: false,
            batch_size: 32,
            page: None,
        }
    }
}

/// A plan for the rounds, together with what it takes to open the search on the shard nodes.
pub struct PreparedSearch {
    pub call: Call,
    pub plan: Plan,
    pub environment: Environment,
    /// The shard copies to ask, in the same order as the plan's targets.
    pub targets: Vec<Target>,
    pub pin: Option<PinUse>,
    /// The point in time that the request names.
    pub pit_id: Option<String>,
}

pub struct Target {
    pub index: Arc<IndexState>,
    pub shard: u32,
    pub node: NodeId,
    /// Queries of aliases. If there are any, a document has to match one.
    pub filters: Vec<String>,
    pub boost: Option<f32>,
}

impl PreparedSearch {
    pub fn new(cluster: &Cluster, call: Call) -> Result<Self> {
        let state = cluster.state();
        let pinned = Pinned::of(&call, state.settings())?;
        let mut targets = match &pinned {
            Some(pinned) => pinned.point.targets(&pinned.point.indices(&state)?),
            None => targets::of(
                cluster,
                &state.resolve_with_aliases(&call.index, call.index_options)?,
                &call,
            )?,
        };
        let memory = MemoryBudget::new(state.settings().max_request_bytes);
        let mut environment = Environment::at(jiff::Timestamp::now().as_millisecond());
        environment.stored_scripts = Arc::clone(&state.scripts);
        environment.limits = state.settings().request_limits;
        environment.terms_accuracy = state.settings().terms_accuracy;
        let mut sorts = targets.iter().map(|target| &target.index.settings.sort);
        if let Some(sort) = sorts
            .next()
            .filter(|first| sorts.all(|other| other == *first))
        {
            environment.index_sort = sort.clone();
        }
        if let Some(page) = &call.page {
            page.describe(&mut environment);
        }
        let mut request = parse(&call.body, &targets, &mut environment)?;
        if !environment.lookups.is_empty() {
            lookups::fill(cluster, &mut environment, &memory)?;
            request = parse(&call.body, &targets, &mut environment)?;
        }
        for target in one_for_each_index(&targets) {
            limits::check(&request, &target.index)?;
        }
        targets::boost(&mut targets, &state, &call, &request)?;
        let plan = Plan {
            request,
            targets: plan_targets(&targets),
            settings: state.settings().clone(),
            memory,
            allows_partial_results: call.allows_partial_results,
            shares_statistics: call.shares_statistics,
            batch_size: call.batch_size,
            is_scroll_page: call.page.is_some(),
        };
        Ok(Self {
            targets,
            pin: pinned.as_ref().map(Pinned::usage),
            pit_id: pinned.and_then(|pinned| pinned.id),
            call,
            plan,
            environment,
        })
    }
}

/// Returns what the rounds need to know of each target.
fn plan_targets(targets: &[Target]) -> Vec<reckon_coordinator_search::Target> {
    let mut planned = Vec::with_capacity(targets.len());
    for shards in by_index(targets) {
        let index = Arc::new(IndexId {
            name: shards[0].index.name.clone(),
            uuid: shards[0].index.uuid.clone(),
        });
        planned.extend(
            shards
                .iter()
                .map(|target| reckon_coordinator_search::Target {
                    index: Arc::clone(&index),
                    shard: target.shard,
                }),
        );
    }
    planned
}

/// Reads the body, and notes in `environment` what it and the filters of aliases need.
fn parse(body: &Value, targets: &[Target], environment: &mut Environment) -> Result<SearchRequest> {
    let mappings: Vec<_> = one_for_each_index(targets)
        .map(|each| Arc::clone(&each.index.mapping))
        .collect();
    let mut parser = Parser::new(environment, &mappings);
    let request = SearchRequest::parse(body, &mut parser)?;
    for filter in one_for_each_index(targets).flat_map(|target| &target.filters) {
        Query::parse("filter", &json::parse(filter.as_bytes())?, &mut parser)?;
    }
    Ok(request)
}

fn one_for_each_index(targets: &[Target]) -> impl Iterator<Item = &Target> {
    by_index(targets).map(|shards| &shards[0])
}

fn by_index(targets: &[Target]) -> impl Iterator<Item = &[Target]> {
    targets.chunk_by(|one, next| Arc::ptr_eq(&one.index, &next.index))
}
