//! Collects aggregations. Each kind of aggregation has a file here, and one line in [`collector_of`].
//!
//! `collector.rs` defines the forms that a collector can take, and `tree.rs` walks the aggregation
//! tree with them. To add a metric, write a file like `extended_stats.rs` and register it below.

mod auto_date_histogram;
mod cardinality;
mod children;
mod collector;
mod composite;
mod every_bucket;
mod exact_cardinality;
mod extended_stats;
mod filter;
mod filters;
mod geo_bounds;
mod geo_centroid;
mod global;
mod histogram;
mod histogram_field;
mod ip_prefix;
mod matrix_stats;
mod missing;
mod nested;
mod per_bucket;
mod quantiles;
mod random_sampler;
mod range;
mod rate;
mod sampler;
mod scripted_metric;
mod significant_terms;
mod significant_text;
mod stats;
mod string_stats;
mod t_test;
mod terms;
mod top_metrics;
mod tree;
mod variable_width_histogram;
mod weighted_avg;

use reckon_query::request::aggregation::{Aggregation, AggregationKind as Kind};

pub use self::collector::{CollectContext, Level};
use self::collector::{Collector, metric, single_bucket};
pub use self::significant_terms::background_counts;
pub use self::tree::{evaluate, interval_input, key_source, ranking, single_bucket_input};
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
