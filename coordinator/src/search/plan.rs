//! A search that is ready to run: its request is valid, and its shards are known.

use std::sync::Arc;

use reckon_common::budget::MemoryBudget;
use reckon_common::request::aggregation::{Aggregation, AggregationKind, Class};
use reckon_common::request::hits::HitsRequest;
use reckon_common::request::{Environment, Parser, SearchRequest};
use reckon_common::settings::ClusterSettings;
use reckon_common::{Error, Result};
use serde_json::Value;

use crate::cluster::{Cluster, IndexOptions, IndexState, NodeId};

/// A search as a client asks for it.
pub struct Call {
    pub index: String,
    pub index_options: IndexOptions,
    pub body: Value,
    /// Routing values. If there are any, only their shards are searched.
    pub routing: Vec<String>,
    pub allows_partial_results: bool,
    /// How many shards' results are merged at a time.
    pub batch_size: usize,
}

impl Call {
    pub fn new(index: String, body: Value) -> Self {
        Self {
            index,
            index_options: IndexOptions::default(),
            body,
            routing: Vec::new(),
            allows_partial_results: true,
            batch_size: 32,
        }
    }
}

pub struct Plan {
    pub call: Call,
    pub request: SearchRequest,
    pub environment: Environment,
    /// A shard's position here is its slot.
    pub targets: Vec<Target>,
    pub settings: ClusterSettings,
    pub memory: Arc<MemoryBudget>,
}

pub struct Target {
    pub index: Arc<IndexState>,
    pub shard: u32,
    pub node: NodeId,
}

impl Plan {
    pub fn new(cluster: &Cluster, call: Call) -> Result<Self> {
        let state = cluster.state();
        let indices = state.resolve(&call.index, call.index_options)?;
        let mappings: Vec<_> = indices
            .iter()
            .map(|index| Arc::clone(&index.mapping))
            .collect();
        let mut environment = Environment::at(jiff::Timestamp::now().as_millisecond());
        environment.terms_accuracy = state.settings().terms_accuracy;
        let request =
            SearchRequest::parse(&call.body, &mut Parser::new(&mut environment, &mappings))?;
        for index in &indices {
            check_windows(&request, index)?;
        }
        Ok(Self {
            targets: targets(&indices, &call.routing),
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

fn check_windows(request: &SearchRequest, index: &IndexState) -> Result<()> {
    let check = |hits: &HitsRequest, setting: &str, limit: usize| {
        let window = hits.from + hits.size;
        if window <= limit {
            return Ok(());
        }
        Err(Error::illegal_argument(format!(
            "[from] plus [size] is {window}, and the setting [{setting}] of the index [{}] allows {limit}",
            index.name
        )))
    };
    let settings = &index.settings;
    check(
        &request.hits,
        "index.max_result_window",
        settings.max_result_window,
    )?;
    for aggregation in request.all_aggregations() {
        if let AggregationKind::TopHits(hits) = &aggregation.kind {
            check(
                hits,
                "index.max_inner_result_window",
                settings.max_inner_result_window,
            )?;
        }
    }
    Ok(())
}
