//! The forms that the collector of an aggregation can take, and the arguments that collectors get.

use std::sync::Arc;

use reckon_base::{Error, Result};
use reckon_query::partial::Buckets;
use reckon_query::request::aggregation::order::Order;
use reckon_query::request::aggregation::{Aggregation, AggregationKind};
use reckon_query::request::hits::HitsRequest;
use reckon_query::request::values::ValuesSource;
use reckon_values::value::ValueKind;

use super::{children, exact_cardinality};
use crate::input::Input;
use crate::keys::KeySource;
use crate::limits::Limits;
use crate::matches::Matches;
use crate::metric::{Metric, MetricFactory};
use crate::ranking::{OrderRanking, Rankings};
use crate::values::Values;

/// What an aggregation needs in order to collect its sub-aggregations. Metrics and key sources need
/// only the [`Matches`].
#[derive(Clone, Copy)]
pub struct CollectContext<'a> {
    pub matches: &'a Matches,
    /// The top-level aggregations of the request.
    pub roots: &'a [Aggregation],
    pub rankings: &'a Rankings,
}

impl CollectContext<'_> {
    /// Returns the context that an aggregation and its sub-aggregations run in. Under `global`,
    /// every document matches.
    pub fn for_aggregation(self, aggregation: &Aggregation) -> Result<Self> {
        if !matches!(aggregation.kind, AggregationKind::Global) {
            return Ok(self);
        }
        Ok(Self {
            matches: self.matches.global()?,
            ..self
        })
    }
}

/// One level of the aggregation tree: the parent buckets that sibling aggregations are computed for.
#[derive(Clone)]
pub struct Level {
    pub input: Arc<dyn Input>,
    /// True if every parent bucket is certain to reach the reply. Only then do the buckets under
    /// them count towards `matches.max_buckets`.
    pub is_final: bool,
    /// The id by which the coordinator knows these parent buckets, if it selected them.
    pub scope: Option<u32>,
    /// True if the results serve only to order the parent buckets. An order reads only numbers, so
    /// lists of buckets and of hits are deferred to a later round.
    pub numbers_only: bool,
}

impl Level {
    /// Returns a level of parent buckets that the coordinator selected.
    pub fn of_scope(input: Arc<dyn Input>, scope: u32) -> Self {
        Self {
            input,
            is_final: true,
            scope: Some(scope),
            numbers_only: false,
        }
    }

    /// Returns a level of parent buckets that the coordinator may still drop.
    pub fn provisional(input: Arc<dyn Input>) -> Self {
        Self {
            input,
            is_final: false,
            scope: None,
            numbers_only: false,
        }
    }
}

/// How an aggregation is collected.
pub enum Collector<'a> {
    /// Computes numbers for each parent bucket. Sibling metrics share one scan.
    Metric(MetricFactory<'a>),
    /// Has one bucket under each parent bucket. The function turns the documents of the parent
    /// buckets into the documents of those buckets.
    SingleBucket(Box<MapInput<'a>>),
    Keyed(&'a dyn KeyedAggregation),
    Summarized(&'a dyn SummarizedAggregation),
    /// A metric whose distinct values the coordinator reads as keys in later rounds.
    ExactCardinality(&'a ValuesSource),
    TopHits(&'a HitsRequest),
}

type MapInput<'a> = dyn Fn(&Arc<dyn Input>) -> Result<Arc<dyn Input>> + 'a;

impl<'a> Collector<'a> {
    /// Returns `None` unless the aggregation is a metric.
    pub fn into_metric(self) -> Option<MetricFactory<'a>> {
        match self {
            Self::Metric(factory) => Some(factory),
            Self::ExactCardinality(_) => Some(exact_cardinality::placeholder()),
            Self::SingleBucket(_) | Self::Keyed(_) | Self::Summarized(_) | Self::TopHits(_) => None,
        }
    }
}

/// The `collector` function of a metric's file. Its last argument is the number of buckets.
type NewMetric<'a, Request> =
    fn(&'a Matches, &'a Request, &dyn Input, usize) -> Result<Box<dyn Metric + 'a>>;

pub fn metric<'a, Request: Sync>(
    matches: &'a Matches,
    request: &'a Request,
    new: NewMetric<'a, Request>,
) -> Collector<'a> {
    Collector::Metric(MetricFactory::new(move |input, bucket_count| {
        new(matches, request, input, bucket_count)
    }))
}

/// The `input` function of a single-bucket aggregation's file.
type NewInput<Request> = fn(&Matches, &Request, &Arc<dyn Input>) -> Result<Arc<dyn Input>>;

pub fn single_bucket<'a, Request: ?Sized>(
    matches: &'a Matches,
    request: &'a Request,
    new: NewInput<Request>,
) -> Collector<'a> {
    Collector::SingleBucket(Box::new(move |input| new(matches, request, input)))
}

/// An aggregation whose buckets a shard can find by itself, because each document has keys.
pub trait KeyedAggregation {
    /// Returns the keys of the documents of `input`.
    fn key_source(&self, matches: &Matches, input: &Arc<dyn Input>) -> Result<Arc<dyn KeySource>>;

    /// Returns the buckets that the shard sends when it first collects the aggregation.
    fn collect(
        &self,
        context: CollectContext<'_>,
        aggregation: &Aggregation,
        level: &Level,
    ) -> Result<Buckets>;

    /// True if the aggregation is deferred until the coordinator has selected its parent buckets.
    fn needs_final_parents(&self) -> bool {
        false
    }

    /// Counts every key, so that the coordinator can ask about the keys in later rounds.
    fn ranking(
        &self,
        context: CollectContext<'_>,
        aggregation: &Aggregation,
        input: &Arc<dyn Input>,
    ) -> Result<OrderRanking> {
        let keys = self.key_source(context.matches, input)?;
        default_ranking(context.matches, aggregation, input, keys)
    }
}

/// Counts every key of an aggregation that has no order of its own.
pub fn default_ranking(
    matches: &Matches,
    aggregation: &Aggregation,
    input: &Arc<dyn Input>,
    keys: Arc<dyn KeySource>,
) -> Result<OrderRanking> {
    let table = children::count(matches, input, keys, &aggregation.children, |_, _| false)?;
    OrderRanking::new(
        matches.limits(),
        table,
        &Order::new(Vec::new()),
        &aggregation.children,
    )
}

/// A histogram whose intervals depend on the values of all shards.
///
/// Each shard first sends a value summary. The coordinator chooses the intervals from the merged
/// summaries, and a later round counts the documents in them.
pub trait SummarizedAggregation {
    fn source(&self) -> &ValuesSource;

    /// Returns the kind of number that the coordinator uses for the start of an interval.
    fn key_kind(&self) -> ValueKind;

    /// Returns the value summary of each parent bucket, encoded as a list of buckets.
    fn summarize(&self, limits: &Limits, values: &Values, input: &dyn Input) -> Result<Buckets>;
}

/// Returns the error for a task that treats an aggregation as something that it is not.
pub fn wrong_kind(aggregation: &Aggregation, expected: &str) -> Error {
    Error::internal(format!(
        "the aggregation [{}] was taken for {expected}",
        aggregation.name
    ))
}
