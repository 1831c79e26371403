//! The forms that the collector of an aggregation can take.

use std::sync::Arc;

use reckon_base::{Error, Result};
use reckon_query::partial::Buckets;
use reckon_query::request::aggregation::Aggregation;
use reckon_query::request::aggregation::order::Order;
use reckon_query::request::hits::HitsRequest;
use reckon_query::request::values::ValuesSource;
use reckon_values::value::ValueKind;

use super::metrics::exact_cardinality;
use super::{CollectContext, Level, children};
use crate::buckets::keys::KeySource;
use crate::buckets::metric::{Metric, MetricFactory};
use crate::matches::Matches;
use crate::ranking::OrderRanking;
use crate::scan::{Input, Limits};
use crate::values::Values;

/// How an aggregation is collected.
pub(crate) enum Collector<'a> {
    /// Computes numbers for each parent bucket. Sibling metrics share one scan.
    Metric(MetricFactory<'a>),
    /// Has one bucket under each parent bucket. The function takes the input of the parent buckets,
    /// and returns the documents that fall into the aggregation's own buckets.
    SingleBucket(Box<MapInput<'a>>),
    Keyed(&'a dyn KeyedAggregation),
    Summarized(&'a dyn SummarizedAggregation),
    /// Counts distinct values exactly. The coordinator reads the values as keys in later rounds.
    ExactCardinality(&'a ValuesSource),
    TopHits(&'a HitsRequest),
}

type MapInput<'a> = dyn Fn(&Arc<dyn Input>) -> Result<Arc<dyn Input>> + 'a;

impl<'a> Collector<'a> {
    /// Returns `None` unless the aggregation is a metric.
    pub(crate) fn into_metric(self) -> Option<MetricFactory<'a>> {
        match self {
            Self::Metric(factory) => Some(factory),
            Self::ExactCardinality(_) => Some(exact_cardinality::placeholder()),
            Self::SingleBucket(_) | Self::Keyed(_) | Self::Summarized(_) | Self::TopHits(_) => None,
        }
    }
}

/// Creates a metric's collector. The last argument is the number of buckets.
type NewMetric<'a, Request> =
    fn(&'a Matches, &'a Request, &dyn Input, usize) -> Result<Box<dyn Metric + 'a>>;

/// Returns the collector of a metric. `new` is the function that creates the metric's state, such
/// as `stats::collector`.
pub(crate) fn metric<'a, Request: Sync>(
    matches: &'a Matches,
    request: &'a Request,
    new: NewMetric<'a, Request>,
) -> Collector<'a> {
    Collector::Metric(MetricFactory::new(move |input, bucket_count| {
        new(matches, request, input, bucket_count)
    }))
}

/// Turns the documents of the parent buckets into the documents of a single-bucket aggregation.
type NewInput<Request> = fn(&Matches, &Request, &Arc<dyn Input>) -> Result<Arc<dyn Input>>;

/// Returns the collector of a single-bucket aggregation, given the function that finds its
/// documents.
pub(crate) fn single_bucket<'a, Request: ?Sized>(
    matches: &'a Matches,
    request: &'a Request,
    new: NewInput<Request>,
) -> Collector<'a> {
    Collector::SingleBucket(Box::new(move |input| new(matches, request, input)))
}

/// An aggregation whose buckets a shard can find by itself, because each document has keys.
pub(crate) trait KeyedAggregation {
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
pub(crate) fn default_ranking(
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
/// Each shard first sends a summary of its values, such as its earliest and latest date. The
/// coordinator chooses the intervals from the merged summaries, and a later round counts the
/// documents in those intervals.
pub(crate) trait SummarizedAggregation {
    fn source(&self) -> &ValuesSource;

    /// Returns the kind of number that the coordinator uses for the start of an interval.
    fn key_kind(&self) -> ValueKind;

    /// Summarises the values in each parent bucket. Each summary is stored as a list of buckets,
    /// which are not the histogram's final buckets. For example, `auto_date_histogram` stores the
    /// earliest and the latest date as the keys of buckets with a count of 0.
    fn summarize(&self, limits: &Limits, values: &Values, input: &dyn Input) -> Result<Buckets>;
}

/// Returns the error for a task that does not fit the kind of its aggregation.
pub(crate) fn wrong_kind(aggregation: &Aggregation, expected: &str) -> Error {
    Error::internal(format!(
        "the aggregation [{}] is not {expected}",
        aggregation.name
    ))
}
