//! Collectors: one file for each kind of aggregation, and here the choice among them.

mod auto_date_histogram;
mod cardinality;
mod composite;
mod every_bucket;
mod exact_cardinality;
mod extended_stats;
mod filter;
mod filters;
mod geo_bounds;
mod geo_centroid;
mod histogram;
mod histogram_field;
mod ip_prefix;
mod matrix_stats;
mod metrics;
mod missing;
mod quantiles;
mod random_sampler;
mod range;
mod rate;
mod rows;
mod sampler;
mod scripted_metric;
mod significant_terms;
mod significant_text;
mod single_bucket;
mod stats;
mod string_stats;
mod t_test;
mod terms;
mod top_metrics;
mod variable_width_histogram;
mod weighted_avg;

use std::sync::Arc;

use prost::Message;
use reckon_common::partial::{self, Held, Partial};
use reckon_common::request::aggregation::{Aggregation, AggregationKind, Class};
use reckon_common::value::ValueKind;
use reckon_common::{Error, Result};
use reckon_proto::shard::Choice;

pub use self::metrics::{Metric, Metrics};
pub use self::significant_terms::Collector as SignificanceCollector;
pub use self::single_bucket::counts;
use super::hits;
use super::input::{Input, Way, divide, join, record};
use super::keys::KeySource;
use super::ranking::Ranking;
use super::shard_search::ShardSearch;
use super::tally::Tally;
use super::values::Values;
use reckon_common::request::aggregation::order::Order;

/// The owners that sibling aggregations are computed for.
#[derive(Clone)]
pub struct Level {
    pub input: Arc<dyn Input>,
    /// Whether every owner reaches the reply. Only then do its buckets count towards the limit.
    pub is_final: bool,
    /// The id under which the coordinator knows these owners, if it chose them.
    pub scope: Option<u32>,
    /// Only an order reads the results, so buckets and hits are deferred.
    pub numbers_only: bool,
}

impl Level {
    pub fn of_scope(input: Arc<dyn Input>, scope: u32) -> Self {
        Self {
            input,
            is_final: true,
            scope: Some(scope),
            numbers_only: false,
        }
    }

    /// Owners that the coordinator may still drop.
    pub fn provisional(input: Arc<dyn Input>) -> Self {
        Self {
            input,
            is_final: false,
            scope: None,
            numbers_only: false,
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

/// Whether a metric may run a script, which must meet no document outside the metric's buckets.
pub fn runs_scripts(search: &ShardSearch, metric: &Aggregation) -> bool {
    let runtime = search.searcher.definition.mapping.runtime();
    let reads = &metric.reads;
    reads.has_script || reads.fields.iter().any(|name| runtime.get(name).is_some())
}

/// The collector of a metric for `rows` buckets, whose documents are among those of `input`.
fn metric<'a>(
    search: &'a ShardSearch,
    aggregation: &'a Aggregation,
    input: &dyn Input,
    rows: usize,
) -> Result<Box<dyn Metric + 'a>> {
    match &aggregation.kind {
        AggregationKind::Cardinality(request) => {
            cardinality::collector(search, request, input, rows)
        }
        AggregationKind::ExactCardinality(_) => Ok(Box::new(exact_cardinality::Postponed)),
        AggregationKind::ExtendedStats(request) => {
            extended_stats::collector(search, request, input, rows)
        }
        AggregationKind::GeoBounds(request) => geo_bounds::collector(search, request, input, rows),
        AggregationKind::GeoCentroid(request) => {
            geo_centroid::collector(search, request, input, rows)
        }
        AggregationKind::MatrixStats(request) => {
            matrix_stats::collector(search, request, input, rows)
        }
        AggregationKind::Quantiles(request) => quantiles::collector(search, request, input, rows),
        AggregationKind::Rate(request) => rate::collector(search, request, input, rows),
        AggregationKind::ScriptedMetric(request) => {
            scripted_metric::collector(search, request, rows)
        }
        AggregationKind::Stats(request) if request.source.is_histogram() => {
            histogram_field::stats_collector(search, request, input, rows)
        }
        AggregationKind::Stats(request) => stats::collector(search, request, input, rows),
        AggregationKind::StringStats(request) => {
            string_stats::collector(search, request, input, rows)
        }
        AggregationKind::TTest(request) => t_test::collector(search, request, input, rows),
        AggregationKind::TopMetrics(request) => {
            top_metrics::collector(search, request, input, rows)
        }
        AggregationKind::WeightedAvg(request) => {
            weighted_avg::collector(search, request, input, rows)
        }
        _ => Err(misused(aggregation, "a metric")),
    }
}

fn aggregate(search: &ShardSearch, aggregation: &Aggregation, level: &Level) -> Result<Partial> {
    Ok(match &aggregation.kind {
        kind if kind.class() == Class::SingleBucket => {
            single_bucket::collect(search.seen_by(aggregation)?, aggregation, level)?.into_partial()
        }
        AggregationKind::TopHits(request) if let Some(carried) = &aggregation.carried => {
            top_metrics::hits_carrying(search, request, carried, level.input.as_ref())?
        }
        _ if level.numbers_only => partial::deferred(),
        AggregationKind::Range(request) if request.source.is_histogram() => {
            histogram_field::ranges(search, request, level.input.as_ref())?.into_partial()
        }
        AggregationKind::AdjacencyMatrix(_) | AggregationKind::Range(_) => {
            every_bucket::collect(search, aggregation, level, true)?.into_partial()
        }
        // These send many keys for each owner, which is wasted on owners that are dropped.
        AggregationKind::SignificantTerms(_) | AggregationKind::VariableWidthHistogram(_)
            if !level.is_final =>
        {
            partial::deferred()
        }
        // Its survey must cover the shards that do not send an owner, too.
        AggregationKind::AutoDateHistogram(_) if !level.is_final => partial::deferred(),
        AggregationKind::AutoDateHistogram(request) => {
            auto_date_histogram::survey(search, request, level.input.as_ref())?.into_partial()
        }
        AggregationKind::Composite(request) => {
            composite::collect(search, aggregation, request, level)?.into_partial()
        }
        AggregationKind::Terms(request) if !level.is_final && request.needs_every_shard() => {
            partial::deferred()
        }
        AggregationKind::Filters(request) => {
            filters::collect(search, aggregation, request, level)?.into_partial()
        }
        AggregationKind::Histogram(request) if request.source.is_histogram() => {
            histogram_field::intervals(search, request, level.input.as_ref())?.into_partial()
        }
        AggregationKind::Histogram(request) => {
            histogram::collect(search, aggregation, request, level)?.into_partial()
        }
        AggregationKind::IpPrefix(request) => {
            every_bucket::collect(search, aggregation, level, request.min_doc_count <= 1)?
                .into_partial()
        }
        AggregationKind::SignificantTerms(_) => {
            SignificanceCollector::new(search, aggregation, &level.input)?
                .candidates()?
                .into_partial()
        }
        AggregationKind::Terms(request) => {
            terms::collect(search, aggregation, request, level)?.into_partial()
        }
        AggregationKind::TopHits(request) => {
            hits::top(search, request, &level.input)?.into_partial()
        }
        AggregationKind::VariableWidthHistogram(request) => {
            variable_width_histogram::survey(search, request, level.input.as_ref())?.into_partial()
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
        AggregationKind::AdjacencyMatrix(request) => {
            filters::matrix_key_source(search, request, input)
        }
        AggregationKind::Composite(request) => composite::key_source(search, request, input),
        AggregationKind::ExactCardinality(source) => {
            exact_cardinality::key_source(search, source, input.as_ref())
        }
        AggregationKind::Filters(request) => filters::key_source(search, request, input),
        AggregationKind::Histogram(request) => histogram::key_source(search, request, input),
        AggregationKind::IpPrefix(request) => ip_prefix::key_source(search, request, input),
        AggregationKind::Range(request) => range::key_source(search, request, input),
        AggregationKind::SignificantTerms(request) => {
            significant_terms::key_source(search, request, input)
        }
        AggregationKind::Terms(request) => terms::key_source(search, request, input),
        _ => Err(misused(aggregation, "keyed buckets")),
    }
}

/// The documents of the chosen buckets, if the aggregation is one whose intervals the coordinator draws.
pub fn drawn_input(
    search: &ShardSearch,
    aggregation: &Aggregation,
    input: &Arc<dyn Input>,
    choice: &Choice,
) -> Result<Option<Arc<dyn Input>>> {
    let (source, keys) = match &aggregation.kind {
        AggregationKind::AutoDateHistogram(request) => (&request.source, ValueKind::Long),
        AggregationKind::VariableWidthHistogram(request) => (&request.source, ValueKind::Double),
        _ => return Ok(None),
    };
    let values = Values::open(search, source, input.as_ref())?;
    divide(&search.searcher, input, values, choice, keys).map(Some)
}

/// The documents that an aggregation with a single bucket passes to its children.
pub fn single_bucket_input(
    search: &ShardSearch,
    aggregation: &Aggregation,
    input: &Arc<dyn Input>,
) -> Result<Arc<dyn Input>> {
    match &aggregation.kind {
        AggregationKind::Filter(query) => filter::input(search, query, input),
        AggregationKind::Global => Ok(search.matching()?),
        AggregationKind::Missing(source) => missing::input(search, source, input),
        AggregationKind::Nested { path } => join(&search.searcher, input, path, Way::Down),
        AggregationKind::RandomSampler(request) => {
            random_sampler::input(&search.searcher, request, input)
        }
        AggregationKind::ReverseNested { path } => join(&search.searcher, input, path, Way::Up),
        AggregationKind::Sampler(request) => sampler::input(search, request, input.as_ref()),
        _ => Err(misused(aggregation, "a single bucket")),
    }
}

/// Counts every key of an aggregation whose keys the coordinator asks about in several rounds.
pub fn ranking(
    search: &ShardSearch,
    aggregation: &Aggregation,
    input: &Arc<dyn Input>,
) -> Result<Ranking> {
    match &aggregation.kind {
        AggregationKind::Terms(request) => terms::ranking(search, aggregation, request, input),
        _ => {
            let keys = key_source(search, aggregation, input)?;
            let tally = Tally::count(search, input, keys, &aggregation.children, |_, _| false)?;
            Ranking::new(
                &search.searcher,
                tally,
                &Order::new(Vec::new()),
                &aggregation.children,
            )
        }
    }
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
