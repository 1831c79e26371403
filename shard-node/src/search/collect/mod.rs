//! Collectors: one file for each kind of aggregation, and here the choice among them.

mod metrics;
mod stats;
mod terms;

use std::sync::Arc;

use prost::Message;
use reckon_common::partial::{Held, Partial};
use reckon_common::request::aggregation::{Aggregation, AggregationKind, Class};
use reckon_common::{Error, Result};

pub use self::metrics::{Metric, Metrics};
use super::hits;
use super::input::{Input, record};
use super::keys::KeySource;
use super::shard_search::ShardSearch;

/// The owners that sibling aggregations are computed for.
#[derive(Clone)]
pub struct Level {
    pub input: Arc<dyn Input>,
    /// Whether every owner reaches the reply. Only then do its buckets count towards the limit.
    pub is_final: bool,
    /// The id under which the coordinator knows these owners, if it chose them.
    pub scope: Option<u32>,
}

impl Level {
    pub fn of_scope(input: Arc<dyn Input>, scope: u32) -> Self {
        Self {
            input,
            is_final: true,
            scope: Some(scope),
        }
    }

    /// Owners that the coordinator may still drop.
    pub fn provisional(input: Arc<dyn Input>) -> Self {
        Self {
            input,
            is_final: false,
            scope: None,
        }
    }
}

/// Computes sibling aggregations. Metrics share one scan; every other kind makes its own.
pub fn evaluate(
    search: &ShardSearch,
    aggregations: &[&Aggregation],
    level: &Level,
) -> Result<Vec<Partial>> {
    let is_metric = |aggregation: &&Aggregation| aggregation.kind.class() == Class::Metric;
    let metrics: Vec<&Aggregation> = aggregations.iter().copied().filter(is_metric).collect();
    let takes_one_scan = match aggregations {
        [only] => only.children.is_empty(),
        all => metrics.len() == all.len(),
    };
    let mut level = level.clone();
    if !takes_one_scan {
        level.input = record(&search.searcher, level.input)?;
    }
    let mut metric_partials = Metrics::evaluate(search, &metrics, &level.input)?.into_iter();
    let mut charge = search.searcher.limits.memory.charge(0)?;
    let mut partials = Vec::with_capacity(aggregations.len());
    for aggregation in aggregations {
        let partial = match is_metric(aggregation) {
            true => metric_partials.next().unwrap_or_default(),
            false => aggregate(search, aggregation, &level)?,
        };
        if aggregations.len() > 1 {
            charge.grow(state_bytes(&partial))?;
        }
        partials.push(partial);
    }
    Ok(partials)
}

/// The collector of a metric for `rows` buckets, whose documents are among those of `input`.
fn metric<'a>(
    search: &'a ShardSearch,
    aggregation: &'a Aggregation,
    input: &dyn Input,
    rows: usize,
) -> Result<Box<dyn Metric + 'a>> {
    match &aggregation.kind {
        AggregationKind::Stats(request) => stats::collector(search, request, input, rows),
        _ => Err(misused(aggregation, "a metric")),
    }
}

fn aggregate(search: &ShardSearch, aggregation: &Aggregation, level: &Level) -> Result<Partial> {
    Ok(match &aggregation.kind {
        AggregationKind::Terms(request) => {
            terms::collect(search, aggregation, request, level)?.into_partial()
        }
        AggregationKind::TopHits(request) => {
            hits::top(search, request, &level.input)?.into_partial()
        }
        _ => return Err(misused(aggregation, "a bucket aggregation")),
    })
}

/// How an aggregation with several buckets keys the documents of `input`.
pub fn key_source(
    search: &ShardSearch,
    aggregation: &Aggregation,
    input: &Arc<dyn Input>,
) -> Result<Arc<dyn KeySource>> {
    match &aggregation.kind {
        AggregationKind::Terms(request) => terms::key_source(search, request, input),
        _ => Err(misused(aggregation, "keyed buckets")),
    }
}

/// The documents that an aggregation with a single bucket passes to its children.
pub fn single_bucket_input(
    _: &ShardSearch,
    aggregation: &Aggregation,
    _: &Arc<dyn Input>,
) -> Result<Arc<dyn Input>> {
    Err(misused(aggregation, "a single bucket"))
}

/// About how much memory a partial takes.
pub fn state_bytes(partial: &Partial) -> usize {
    partial.encoded_len()
}

fn misused(aggregation: &Aggregation, role: &str) -> Error {
    Error::internal(format!(
        "the aggregation [{}] was taken for {role}",
        aggregation.name
    ))
}
