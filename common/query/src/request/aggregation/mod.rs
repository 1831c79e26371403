//! The tree of aggregations, and the list of their kinds.
//!
//! Each kind has one file here, which parses its options and describes it. A metric's file also
//! computes its result. To add a kind, register its file in [`AggregationKind`], in
//! [`AggregationKind::describe`] and in `AGGREGATIONS`; see `docs/adding-an-aggregation.md`.

pub mod auto_date_histogram;
pub mod cardinality;
pub mod composite;
mod definition;
mod description;
pub mod distribution;
pub mod extended_stats;
mod filter;
pub mod filters;
pub mod formula;
pub mod geo_bounds;
pub mod geo_centroid;
mod geo_grid;
pub mod heuristic;
pub mod histogram;
pub mod intervals;
pub mod ip_prefix;
pub mod key_filter;
pub mod matrix_stats;
pub mod metric;
mod missing;
pub(super) mod nested;
pub mod order;
pub mod path;
pub mod quantiles;
pub mod random_sampler;
pub mod range;
pub mod rate;
pub mod sampler;
pub mod scripted_metric;
pub mod significant_terms;
pub mod stats;
pub mod string_stats;
pub mod t_test;
pub mod terms;
pub mod top_hits;
pub mod top_metrics;
mod tree;
pub mod variable_width_histogram;
pub mod weighted_avg;

use std::sync::Arc;

use reckon_base::Result;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use self::auto_date_histogram::AutoDateHistogram;
use self::cardinality::Cardinality;
use self::composite::Composite;
pub use self::definition::Definition;
pub(super) use self::definition::positive;
pub use self::description::{Class, Description, MultiBucket, Output};
use self::extended_stats::ExtendedStats;
use self::filters::{AdjacencyMatrix, Filters};
use self::geo_bounds::GeoBounds;
use self::histogram::Histogram;
use self::ip_prefix::IpPrefix;
use self::matrix_stats::MatrixStats;
use self::quantiles::Quantiles;
use self::random_sampler::RandomSampler;
use self::range::Ranges;
use self::rate::Rate;
use self::sampler::Sampler;
use self::scripted_metric::ScriptedMetric;
use self::significant_terms::SignificantTerms;
use self::stats::{Statistic, Stats};
use self::string_stats::StringStats;
use self::t_test::TTest;
use self::terms::Terms;
use self::top_metrics::TopMetrics;
pub(super) use self::tree::Children;
use self::variable_width_histogram::VariableWidthHistogram;
use self::weighted_avg::WeightedAvg;
use super::environment::Reads;
use super::hits::HitsRequest;
use super::pipeline::Pipeline;
use super::query::Query;
use super::values::ValuesSource;

/// The deepest that aggregations can ever nest. Each level adds two nested messages to a shard's
/// reply, and protobuf decoders refuse more than 100.
pub(super) const MAX_LEVELS: usize = 45;

/// Identifies an aggregation within a request. Ids start at 1.
pub type AggregationId = u32;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Aggregation {
    pub id: AggregationId,
    pub name: String,
    pub meta: Option<Map<String, Value>>,
    pub kind: AggregationKind,
    /// The fields and scripts that this aggregation reads, not counting its sub-aggregations.
    pub reads: Reads,
    /// This is set only for a `top_hits` that a parent's `order` or `having` reads. It lists the
    /// fields that are read, such as `price` for `latest[_source.price]`. The shards send their
    /// values along with each hit, because documents are fetched only after buckets are ranked.
    pub carried: Option<Vec<ValuesSource>>,
    pub children: Vec<Aggregation>,
    /// The pipelines that are declared inside this aggregation, in the order in which they run.
    pub pipelines: Vec<Pipeline>,
}

impl Aggregation {
    /// Returns true if a shard can have keys for this aggregation, or for one under it, in a parent
    /// bucket where the shard has no documents. A `terms` with a `min_doc_count` of 0 is an
    /// example. Such a shard learns of the parent bucket only after the coordinator has chosen it.
    pub fn needs_every_shard(&self) -> bool {
        self.kind.describe().needs_every_shard || self.children.iter().any(Self::needs_every_shard)
    }

    /// Returns true if a pipeline is declared inside this aggregation, at any depth.
    pub fn has_pipelines(&self) -> bool {
        !self.pipelines.is_empty() || self.children.iter().any(Self::has_pipelines)
    }
}

/// The type of an aggregation, with its options. Ask [`Self::describe`] instead of matching on it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum AggregationKind {
    AdjacencyMatrix(AdjacencyMatrix),
    AutoDateHistogram(AutoDateHistogram),
    Cardinality(Cardinality),
    Composite(Composite),
    ExactCardinality(ValuesSource),
    ExtendedStats(ExtendedStats),
    Filter(Query),
    Filters(Filters),
    GeoBounds(GeoBounds),
    GeoCentroid(ValuesSource),
    Global,
    Histogram(Box<Histogram>),
    IpPrefix(IpPrefix),
    MatrixStats(MatrixStats),
    Missing(ValuesSource),
    Nested {
        path: String,
    },
    Quantiles(Arc<Quantiles>),
    RandomSampler(RandomSampler),
    Range(Box<Ranges>),
    Rate(Box<Rate>),
    /// An empty path leads back to the root documents.
    ReverseNested {
        path: String,
    },
    Sampler(Sampler),
    ScriptedMetric(ScriptedMetric),
    SignificantTerms(Box<SignificantTerms>),
    Stats(Stats),
    StringStats(StringStats),
    TTest(Box<TTest>),
    Terms(Terms),
    TopHits(HitsRequest),
    TopMetrics(TopMetrics),
    VariableWidthHistogram(VariableWidthHistogram),
    WeightedAvg(Box<WeightedAvg>),
}

impl AggregationKind {
    /// Returns everything that other code needs to know about this kind.
    pub fn describe(&self) -> Description<'_> {
        match self {
            Self::AdjacencyMatrix(request) => filters::describe_matrix(request),
            Self::AutoDateHistogram(request) => auto_date_histogram::describe(request),
            Self::Cardinality(request) => cardinality::describe(request),
            Self::Composite(request) => composite::describe(request),
            Self::ExactCardinality(_) => cardinality::describe_exact(),
            Self::ExtendedStats(request) => extended_stats::describe(request),
            Self::Filter(_) => Description::single_bucket("filter"),
            Self::Filters(request) => filters::describe(request),
            Self::GeoBounds(request) => geo_bounds::describe(request),
            Self::GeoCentroid(_) => geo_centroid::describe(),
            Self::Global => nested::describe_global(),
            Self::Histogram(request) => histogram::describe(request),
            Self::IpPrefix(request) => ip_prefix::describe(request),
            Self::MatrixStats(request) => matrix_stats::describe(request),
            Self::Missing(_) => Description::single_bucket("missing"),
            Self::Nested { path } => nested::describe("nested", path),
            Self::Quantiles(request) => quantiles::describe(request),
            Self::RandomSampler(_) => Description::single_bucket("random_sampler"),
            Self::Range(request) => range::describe(request),
            Self::Rate(request) => rate::describe(request),
            Self::ReverseNested { path } => nested::describe("reverse_nested", path),
            Self::Sampler(_) => sampler::describe(),
            Self::ScriptedMetric(request) => scripted_metric::describe(request),
            Self::SignificantTerms(request) => significant_terms::describe(request),
            Self::Stats(request) => stats::describe(request),
            Self::StringStats(request) => string_stats::describe(request),
            Self::TTest(request) => t_test::describe(request),
            Self::Terms(request) => terms::describe(request),
            Self::TopHits(request) => top_hits::describe(request),
            Self::TopMetrics(request) => top_metrics::describe(request),
            Self::VariableWidthHistogram(request) => variable_width_histogram::describe(request),
            Self::WeightedAvg(request) => weighted_avg::describe(request),
        }
    }
}

type Parse = fn(&mut Definition<'_, '_>) -> Result<AggregationKind>;

/// The parser for each type name that a request can use.
const AGGREGATIONS: &[(&str, Parse)] = &[
    ("adjacency_matrix", filters::parse_matrix),
    ("auto_date_histogram", auto_date_histogram::parse),
    ("avg", |definition| stats::parse(definition, Statistic::Avg)),
    ("boxplot", quantiles::parse_boxplot),
    ("cardinality", cardinality::parse),
    ("composite", composite::parse),
    ("date_histogram", histogram::parse_dates),
    ("date_range", range::parse_dates),
    ("diversified_sampler", sampler::parse_diversified),
    ("extended_stats", extended_stats::parse),
    ("filter", filter::parse),
    ("filters", filters::parse),
    ("geo_bounds", geo_bounds::parse),
    ("geo_centroid", geo_centroid::parse),
    ("geo_distance", range::parse_distances),
    ("geohash_grid", geo_grid::parse_geohash),
    ("geotile_grid", geo_grid::parse_geotile),
    ("global", |_| Ok(AggregationKind::Global)),
    ("histogram", histogram::parse),
    ("ip_prefix", ip_prefix::parse),
    ("ip_range", range::parse_addresses),
    ("matrix_stats", matrix_stats::parse),
    ("max", |definition| stats::parse(definition, Statistic::Max)),
    ("median_absolute_deviation", quantiles::parse_deviation),
    ("min", |definition| stats::parse(definition, Statistic::Min)),
    ("missing", missing::parse),
    ("multi_terms", terms::parse_multi),
    ("nested", nested::parse),
    ("percentile_ranks", quantiles::parse_ranks),
    ("percentiles", quantiles::parse_percentiles),
    ("random_sampler", random_sampler::parse),
    ("range", range::parse_numbers),
    ("rare_terms", terms::parse_rare),
    ("rate", rate::parse),
    ("reverse_nested", nested::parse_reverse),
    ("sampler", sampler::parse),
    ("scripted_metric", scripted_metric::parse),
    ("significant_terms", significant_terms::parse),
    ("significant_text", significant_terms::parse_text),
    ("stats", |definition| {
        stats::parse(definition, Statistic::All)
    }),
    ("string_stats", string_stats::parse),
    ("sum", |definition| stats::parse(definition, Statistic::Sum)),
    ("t_test", t_test::parse),
    ("terms", terms::parse),
    ("top_hits", top_hits::parse),
    ("top_metrics", top_metrics::parse),
    ("value_count", |definition| {
        stats::parse(definition, Statistic::Count)
    }),
    ("variable_width_histogram", variable_width_histogram::parse),
    ("weighted_avg", weighted_avg::parse),
];
