//! Collects aggregations. Each kind of aggregation has a file here, and a line in [`collector_of`].
//!
//! `collector.rs` defines the forms that a collector can take, and each folder holds the collectors
//! of one form. `tree.rs` walks the aggregation tree and calls them.
//!
//! To add an aggregation, follow `docs/adding-an-aggregation.md`. For a metric, the step in this
//! crate is to write a file like `metrics/extended_stats.rs` and register it below.

mod children;
mod collector;
mod context;
mod scope;
mod tree;

/// Aggregations that compute a result for each parent bucket, and have no buckets of their own.
mod metrics {
    pub(crate) mod cardinality;
    pub(crate) mod exact_cardinality;
    pub(crate) mod extended_stats;
    pub(crate) mod geo_bounds;
    pub(crate) mod geo_centroid;
    mod histogram_stats;
    pub(crate) mod matrix_stats;
    mod per_bucket;
    pub(crate) mod quantiles;
    pub(crate) mod rate;
    pub(crate) mod scripted_metric;
    pub(crate) mod stats;
    pub(crate) mod string_stats;
    pub(crate) mod t_test;
    pub(crate) mod top_hits;
    pub(crate) mod top_metrics;
    pub(crate) mod weighted_avg;
}

/// Aggregations with exactly one bucket under each parent bucket.
mod single_bucket {
    pub(crate) mod filter;
    pub(crate) mod global;
    pub(crate) mod missing;
    pub(crate) mod nested;
    pub(crate) mod random_sampler;
    pub(crate) mod sampler;
}

/// Aggregations that put each document into the buckets of its keys.
mod keyed {
    mod adjacency_matrix;
    mod composite;
    mod every_bucket;
    mod filters;
    mod histogram;
    mod histogram_field;
    mod ip_prefix;
    mod range;
    pub(crate) mod significant_terms;
    mod significant_text;
    mod terms;
}

/// Histograms whose intervals the coordinator chooses from a summary of each shard's values.
mod summarized {
    mod auto_date_histogram;
    mod variable_width_histogram;
}

use reckon_query::request::aggregation::{Aggregation, AggregationKind as Kind};

use self::collector::{Collector, metric, single_bucket};
pub(crate) use self::context::{CollectContext, Level};
pub(crate) use self::keyed::significant_terms::background_counts;
use self::metrics::*;
pub(crate) use self::scope::Scopes;
use self::single_bucket::*;
pub(crate) use self::tree::{evaluate, ranking};
use crate::matches::Matches;

/// Returns the collector of an aggregation. No other code in this crate lists the kinds.
fn collector_of<'a>(matches: &'a Matches, aggregation: &'a Aggregation) -> Collector<'a> {
    match &aggregation.kind {
        Kind::Cardinality(request) => metric(matches, request, cardinality::collector),
        Kind::ExtendedStats(request) => metric(matches, request, extended_stats::collector),
        Kind::GeoBounds(request) => metric(matches, request, geo_bounds::collector),
        Kind::GeoCentroid(request) => metric(matches, request, geo_centroid::collector),
        Kind::MatrixStats(request) => metric(matches, request, matrix_stats::collector),
        Kind::Quantiles(request) => metric(matches, request.as_ref(), quantiles::collector),
        Kind::Rate(request) => metric(matches, request.as_ref(), rate::collector),
        Kind::ScriptedMetric(request) => {
            Collector::Metric(scripted_metric::factory(matches, request))
        }
        Kind::Stats(request) => metric(matches, request, stats::collector),
        Kind::StringStats(request) => metric(matches, request, string_stats::collector),
        Kind::TTest(request) => metric(matches, request.as_ref(), t_test::collector),
        Kind::TopMetrics(request) => metric(matches, request, top_metrics::collector),
        Kind::WeightedAvg(request) => metric(matches, request.as_ref(), weighted_avg::collector),

        Kind::Filter(query) => single_bucket(matches, query, filter::input),
        Kind::Global => single_bucket(matches, &(), global::input),
        Kind::Missing(source) => single_bucket(matches, source, missing::input),
        Kind::Nested { path } => single_bucket(matches, path.as_str(), nested::children),
        Kind::RandomSampler(request) => single_bucket(matches, request, random_sampler::input),
        Kind::ReverseNested { path } => single_bucket(matches, path.as_str(), nested::parents),
        Kind::Sampler(request) => single_bucket(matches, request, sampler::input),

        Kind::AdjacencyMatrix(request) => Collector::Keyed(request),
        Kind::Composite(request) => Collector::Keyed(request),
        Kind::Filters(request) => Collector::Keyed(request),
        Kind::Histogram(request) => Collector::Keyed(request.as_ref()),
        Kind::IpPrefix(request) => Collector::Keyed(request),
        Kind::Range(request) => Collector::Keyed(request.as_ref()),
        Kind::SignificantTerms(request) => Collector::Keyed(request.as_ref()),
        Kind::Terms(request) => Collector::Keyed(request),

        Kind::AutoDateHistogram(request) => Collector::Summarized(request),
        Kind::VariableWidthHistogram(request) => Collector::Summarized(request),

        Kind::ExactCardinality(source) => Collector::ExactCardinality(source),
        Kind::TopHits(request) => Collector::TopHits(request),
    }
}
