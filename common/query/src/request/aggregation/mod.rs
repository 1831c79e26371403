//! The tree of aggregations. Each kind has a file here, and files of the same name where shards
//! collect it and where the coordinator reduces it.

pub mod auto_date_histogram;
pub mod cardinality;
pub mod composite;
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
pub mod variable_width_histogram;
pub mod weighted_avg;

use std::sync::Arc;

use reckon_base::json::{Object, mismatch, suggestion};
use reckon_base::{Error, Result};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use self::auto_date_histogram::AutoDateHistogram;
use self::cardinality::Cardinality;
use self::composite::Composite;
use self::extended_stats::ExtendedStats;
use self::filters::{AdjacencyMatrix, Filters};
use self::geo_bounds::GeoBounds;
use self::histogram::Histogram;
use self::ip_prefix::IpPrefix;
use self::matrix_stats::MatrixStats;
use self::path::MetricPath;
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
use self::variable_width_histogram::VariableWidthHistogram;
use self::weighted_avg::WeightedAvg;
use super::Parser;
use super::environment::Reads;
use super::hits::HitsRequest;
use super::pipeline::{self, PIPELINES, Pipeline};
use super::query::Query;
use super::values::ValuesSource;

/// A level takes two nested messages in a shard's answer, and protobuf decoders stop at 100.
pub(super) const MAX_LEVELS: usize = 45;

/// Numbers the aggregations of a request, from 1.
pub type AggregationId = u32;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Aggregation {
    pub id: AggregationId,
    pub name: String,
    pub meta: Option<Map<String, Value>>,
    pub kind: AggregationKind,
    /// What it reads itself, apart from its children.
    pub reads: Reads,
    /// Set for a `top_hits` that its parent ranks by: the fields whose values its hits carry.
    pub carried: Option<Vec<ValuesSource>>,
    pub children: Vec<Aggregation>,
    /// Those declared inside it, in the order in which they run.
    pub pipelines: Vec<Pipeline>,
}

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
    /// The empty path stands for the roots.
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

/// What an aggregation gives for each bucket of its parent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Class {
    Metric,
    Hits,
    SingleBucket,
    Buckets,
}

impl AggregationKind {
    pub fn class(&self) -> Class {
        match self {
            Self::Cardinality(_)
            | Self::ExactCardinality(_)
            | Self::ExtendedStats(_)
            | Self::GeoBounds(_)
            | Self::GeoCentroid(_)
            | Self::MatrixStats(_)
            | Self::Quantiles(_)
            | Self::Rate(_)
            | Self::ScriptedMetric(_)
            | Self::Stats(_)
            | Self::StringStats(_)
            | Self::TTest(_)
            | Self::TopMetrics(_)
            | Self::WeightedAvg(_) => Class::Metric,
            Self::Filter(_)
            | Self::Global
            | Self::Missing(_)
            | Self::Nested { .. }
            | Self::ReverseNested { .. } => Class::SingleBucket,
            Self::RandomSampler(_) | Self::Sampler(_) => Class::SingleBucket,
            Self::AutoDateHistogram(_)
            | Self::SignificantTerms(_)
            | Self::VariableWidthHistogram(_) => Class::Buckets,
            Self::TopHits(_) => Class::Hits,
            Self::AdjacencyMatrix(_)
            | Self::Composite(_)
            | Self::Filters(_)
            | Self::Histogram(_)
            | Self::IpPrefix(_)
            | Self::Range(_)
            | Self::Terms(_) => Class::Buckets,
        }
    }

    /// The sub-aggregations that decide which buckets it shows, and in what order.
    pub fn ranking_paths(&self) -> Vec<&MetricPath> {
        match self {
            Self::Terms(request) => request.paths(),
            Self::Histogram(request) => request.order.paths(),
            _ => Vec::new(),
        }
    }

    /// The numbers of the metrics that `partial::numbers` reads.
    pub fn number_names(&self) -> &'static [&'static str] {
        match self {
            Self::ExtendedStats(_) => &extended_stats::NUMBERS,
            Self::GeoBounds(_) => &geo_bounds::NUMBERS,
            Self::GeoCentroid(_) => &geo_centroid::NUMBERS,
            Self::MatrixStats(_) => &["doc_count"],
            Self::Rate(_) | Self::TTest(_) | Self::WeightedAvg(_) => &["value"],
            Self::StringStats(_) => &string_stats::NUMBERS,
            _ => &[],
        }
    }

    /// The position among those names of a path's property.
    pub fn pick_number(&self, property: Option<&str>) -> Option<usize> {
        let wanted = property.unwrap_or("value");
        self.number_names().iter().position(|name| *name == wanted)
    }
}

/// What the parser of one kind of aggregation is given.
pub struct Definition<'a, 'p> {
    pub body: Object<'a>,
    pub children: &'a [Aggregation],
    pub pipelines: &'a [Pipeline],
    pub parser: &'a mut Parser<'p>,
}

impl Definition<'_, '_> {
    /// The source of a bucket aggregation, if its field is of the type `histogram`.
    fn histogram_field(&mut self) -> Result<Option<ValuesSource>> {
        let source = ValuesSource::of_histograms(&mut self.body, self.parser)?;
        if source.is_some() && !self.children.is_empty() {
            return Err(Error::illegal_argument(format!(
                "[{}] takes no sub-aggregations on a [histogram] field, \
                 where its buckets hold values and not documents",
                self.body.name()
            )));
        }
        Ok(source)
    }
}

type Parse = fn(&mut Definition<'_, '_>) -> Result<AggregationKind>;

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

/// What the `aggs` of a search or of an aggregation declares.
#[derive(Default)]
pub(super) struct Children {
    pub aggregations: Vec<Aggregation>,
    pub pipelines: Vec<Pipeline>,
}

impl Children {
    /// The aggregations at the top of a request.
    pub fn of_search(body: &mut Object<'_>, parser: &mut Parser<'_>) -> Result<Self> {
        Self::parse(body, parser)?.inside(None)
    }

    fn parse(parent: &mut Object<'_>, parser: &mut Parser<'_>) -> Result<Self> {
        let mut children = Self::default();
        let named = match (
            parent.get::<Object<'_>>("aggs")?,
            parent.get("aggregations")?,
        ) {
            (None, None) => return Ok(children),
            (Some(named), None) | (None, Some(named)) => named,
            (Some(_), Some(_)) => {
                let name = parent.name();
                return Err(Error::parsing(format!(
                    "[{name}] has both [aggs] and [aggregations]"
                )));
            }
        };
        for (name, node) in named.rest() {
            children.add(name, node, parser)?;
        }
        Ok(children)
    }

    fn inside(mut self, parent: Option<&AggregationKind>) -> Result<Self> {
        self.pipelines = pipeline::arrange(self.pipelines, &self.aggregations, parent)?;
        Ok(self)
    }

    fn add(&mut self, name: &str, node: &Value, parser: &mut Parser<'_>) -> Result<()> {
        if name.is_empty() || name.contains(['[', ']', '>']) {
            return Err(Error::parsing(format!(
                "[{name}] cannot name an aggregation: a name is not empty and has no [, ] or >"
            )));
        }
        let id = parser.next_id();
        if node.get("meta").is_some_and(Value::is_null) {
            return Err(mismatch("meta", "an object", &Value::Null));
        }
        let mut node = Object::new(name, node)?;
        let meta = node.get::<&Map<String, Value>>("meta")?.cloned();
        let mut children = Self::parse(&mut node, parser)?;
        let (type_name, body) = only_type(&node)?;
        let mut body = Object::new(type_name, body)?;
        let name = name.to_owned();

        if let Some((_, parse)) = PIPELINES.iter().find(|(known, _)| *known == type_name) {
            let kind = parse(&mut body, parser)?;
            children.refuse_under_leaf(&name, type_name)?;
            self.pipelines.push(Pipeline { name, meta, kind });
            return body.finish();
        }
        parser.reads = Reads::default();
        let mut definition = Definition {
            body,
            children: &children.aggregations,
            pipelines: &children.pipelines,
            parser,
        };
        let kind = parser_of(type_name)?(&mut definition)?;
        definition.body.finish()?;
        children.check_depth(&name, parser.environment().limits.aggregation_depth)?;
        for path in kind.ranking_paths() {
            top_hits::carry(path, &mut children.aggregations, parser)?;
        }
        children.check_under(&name, type_name, &kind)?;
        let Self {
            aggregations: children,
            pipelines,
        } = children.inside(Some(&kind))?;
        self.aggregations.push(Aggregation {
            id,
            name,
            meta,
            kind,
            reads: std::mem::take(&mut parser.reads),
            carried: None,
            children,
            pipelines,
        });
        Ok(())
    }

    fn check_depth(&self, name: &str, most: usize) -> Result<()> {
        if levels(&self.aggregations) < most {
            return Ok(());
        }
        Err(Error::illegal_argument(format!(
            "aggregations nest at most {most} levels deep, and [{name}] has more; see the cluster \
             setting [search.max_aggregation_depth]"
        )))
    }

    fn check_under(&self, name: &str, type_name: &str, kind: &AggregationKind) -> Result<()> {
        match kind.class() {
            Class::Buckets => composite::refuse_under(name, &self.aggregations),
            Class::Metric | Class::Hits => self.refuse_under_leaf(name, type_name),
            Class::SingleBucket => Ok(()),
        }
    }

    fn refuse_under_leaf(&self, name: &str, type_name: &str) -> Result<()> {
        if self.aggregations.is_empty() && self.pipelines.is_empty() {
            return Ok(());
        }
        Err(Error::illegal_argument(format!(
            "[{name}] is a [{type_name}], which makes no buckets and so takes no sub-aggregations"
        )))
    }
}

impl Aggregation {
    /// Whether it, or anything under it, gets keys even from shards that have none of an owner's
    /// documents. Those learn of the owner only once the coordinator has chosen it.
    pub fn needs_every_shard(&self) -> bool {
        matches!(&self.kind, AggregationKind::Terms(terms) if terms.needs_every_shard())
            || self.children.iter().any(Self::needs_every_shard)
    }

    /// Whether any pipeline is declared inside it, at any depth.
    pub fn has_pipelines(&self) -> bool {
        !self.pipelines.is_empty() || self.children.iter().any(Self::has_pipelines)
    }
}

fn levels(aggregations: &[Aggregation]) -> usize {
    let each = aggregations.iter().map(|each| 1 + levels(&each.children));
    each.max().unwrap_or(0)
}

fn only_type<'a>(node: &Object<'a>) -> Result<(&'a str, &'a Value)> {
    let name = node.name();
    match node.rest().as_slice() {
        [only] => Ok(*only),
        [] => Err(Error::parsing(format!(
            "the aggregation [{name}] has no type, such as [terms]"
        ))),
        [(first, _), (second, _), ..] => Err(Error::parsing(format!(
            "the aggregation [{name}] has two types, [{first}] and [{second}]; \
             sub-aggregations go under [aggs]"
        ))),
    }
}

fn parser_of(type_name: &str) -> Result<Parse> {
    let found = AGGREGATIONS.iter().find(|(known, _)| *known == type_name);
    found.map(|(_, parse)| *parse).ok_or_else(|| {
        let known = AGGREGATIONS.iter().map(|(known, _)| *known);
        let hint = suggestion(
            type_name,
            known.chain(PIPELINES.iter().map(|(known, _)| *known)),
        );
        Error::parsing(format!("there is no aggregation type [{type_name}]{hint}"))
    })
}

/// An optional whole number of at least 1.
pub(super) fn positive(body: &mut Object<'_>, key: &'static str) -> Result<Option<usize>> {
    match body.get::<u32>(key)? {
        Some(0) => Err(Error::illegal_argument(format!(
            "[{key}] of [{}] must be at least 1",
            body.name()
        ))),
        number => Ok(number.map(|number| number as usize)),
    }
}
