//! Walks the aggregation tree one level at a time, and calls the collector of each aggregation.

use std::sync::Arc;

use prost::Message;
use reckon_base::Result;
use reckon_messages::shard::Choice;
use reckon_query::partial::{self, Partial, PartialState, SingleBucket};
use reckon_query::request::aggregation::Aggregation;

use super::collector::{Collector, default_ranking, wrong_kind};
use super::metrics::{exact_cardinality, top_hits};
use super::{CollectContext, Level, collector_of};
use crate::buckets::bucket_input;
use crate::buckets::keys::KeySource;
use crate::buckets::metric::Metrics;
use crate::matches::Matches;
use crate::ranking::Ranking;
use crate::scan::{Input, doc_counts, materialize};
use crate::values::Values;

/// Computes sibling aggregations, and returns their partial results in the same order. All metrics
/// share one scan of the input; every other aggregation scans it separately.
pub(crate) fn evaluate(
    context: CollectContext<'_>,
    aggregations: &[&Aggregation],
    level: &Level,
) -> Result<Vec<Partial>> {
    let matches = context.matches;
    let (mut metrics, mut is_metric) = (Vec::new(), Vec::new());
    for aggregation in aggregations {
        let metric = collector_of(matches, aggregation).into_metric();
        is_metric.push(metric.is_some());
        metrics.extend(metric);
    }
    let takes_one_scan = match aggregations {
        [only] => only.children.is_empty(),
        all => metrics.len() == all.len(),
    };
    let mut level = level.clone();
    if !takes_one_scan {
        level.input = materialize(matches.reader(), level.input)?;
    }
    let mut metric_partials =
        Metrics::evaluate(matches.reader(), &metrics, &level.input)?.into_iter();
    let mut charge = matches.memory().charge(0)?;
    let mut partials = Vec::with_capacity(aggregations.len());
    for (aggregation, is_metric) in aggregations.iter().zip(is_metric) {
        let partial = match is_metric {
            true => metric_partials.next().unwrap_or_default(),
            false => collect(context.for_aggregation(aggregation)?, aggregation, &level)?,
        };
        if aggregations.len() > 1 {
            charge.grow(partial.encoded_len())?;
        }
        partials.push(partial);
    }
    Ok(partials)
}

/// Computes one aggregation that is not a metric, or defers it to a later round.
fn collect(
    context: CollectContext<'_>,
    aggregation: &Aggregation,
    level: &Level,
) -> Result<Partial> {
    let (matches, input) = (context.matches, &level.input);
    Ok(match collector_of(matches, aggregation) {
        Collector::SingleBucket(documents) => {
            single_bucket(context, aggregation, documents(input)?, level)?.into_partial()
        }
        Collector::TopHits(request) => {
            top_hits::collect(matches, request, aggregation.carried.as_deref(), level)?
        }
        Collector::Keyed(_) | Collector::Summarized(_) if level.numbers_only => partial::deferred(),
        Collector::Keyed(keyed) if !level.is_final && keyed.needs_final_parents() => {
            partial::deferred()
        }
        Collector::Keyed(keyed) => keyed.collect(context, aggregation, level)?.into_partial(),
        // Such a histogram summarises its values only once the coordinator has selected the parent
        // buckets. The summary needs values from every shard, including shards that did not send
        // the parent bucket, and it is too large to compute for buckets that will be dropped.
        Collector::Summarized(_) if !level.is_final => partial::deferred(),
        Collector::Summarized(histogram) => {
            let values = Values::open(matches, histogram.source(), input.as_ref())?;
            histogram
                .summarize(matches.limits(), &values, input.as_ref())?
                .into_partial()
        }
        Collector::Metric(_) | Collector::ExactCardinality(_) => {
            return Err(wrong_kind(aggregation, "a bucket aggregation"));
        }
    })
}

/// Counts the documents of a single-bucket aggregation, and computes its sub-aggregations on them.
fn single_bucket(
    context: CollectContext<'_>,
    aggregation: &Aggregation,
    mut input: Arc<dyn Input>,
    level: &Level,
) -> Result<SingleBucket> {
    let reader = context.matches.reader();
    if !aggregation.children.is_empty() {
        input = materialize(reader, input)?;
    }
    let _charge = reader.memory().charge_for::<u64>(input.parent_count())?;
    let counts = doc_counts(reader, input.as_ref())?;
    let children: Vec<&Aggregation> = aggregation.children.iter().collect();
    let level = Level {
        input,
        scope: None,
        ..*level
    };
    Ok(SingleBucket {
        counts,
        children: evaluate(context, &children, &level)?,
    })
}

/// Returns the documents that a single-bucket aggregation passes to its sub-aggregations.
pub(crate) fn single_bucket_input(
    matches: &Matches,
    aggregation: &Aggregation,
    input: &Arc<dyn Input>,
) -> Result<Arc<dyn Input>> {
    let Collector::SingleBucket(documents) = collector_of(matches, aggregation) else {
        return Err(wrong_kind(aggregation, "a single-bucket aggregation"));
    };
    documents(input)
}

/// Returns the documents of the intervals in `choice`, or `None` if the coordinator does not choose
/// this aggregation's intervals.
pub(crate) fn interval_input(
    matches: &Matches,
    aggregation: &Aggregation,
    input: &Arc<dyn Input>,
    choice: &Choice,
) -> Result<Option<Arc<dyn Input>>> {
    let Collector::Summarized(histogram) = collector_of(matches, aggregation) else {
        return Ok(None);
    };
    let values = Values::open(matches, histogram.source(), input.as_ref())?;
    bucket_input::intervals(
        matches.limits(),
        input,
        values,
        choice,
        histogram.key_kind(),
    )
    .map(Some)
}

/// Returns the keys that an aggregation assigns to the documents of `input`.
pub(crate) fn key_source(
    matches: &Matches,
    aggregation: &Aggregation,
    input: &Arc<dyn Input>,
) -> Result<Arc<dyn KeySource>> {
    match collector_of(matches, aggregation) {
        Collector::Keyed(keyed) => keyed.key_source(matches, input),
        Collector::ExactCardinality(source) => {
            exact_cardinality::key_source(matches, source, input.as_ref())
        }
        Collector::Metric(_)
        | Collector::SingleBucket(_)
        | Collector::Summarized(_)
        | Collector::TopHits(_) => Err(wrong_kind(aggregation, "an aggregation with keys")),
    }
}

/// Returns the ranking of an aggregation's keys under the parent buckets of `level`. The keys are
/// counted only if no earlier round has kept them.
pub(crate) fn ranking(
    context: CollectContext<'_>,
    aggregation: &Aggregation,
    level: &Level,
) -> Result<Arc<dyn Ranking>> {
    let (matches, input) = (context.matches, &level.input);
    context
        .rankings
        .get_or_build(level.scope, aggregation.id, || {
            if let Collector::Keyed(keyed) = collector_of(matches, aggregation) {
                return Ok(Arc::new(keyed.ranking(context, aggregation, input)?));
            }
            let keys = key_source(matches, aggregation, input)?;
            Ok(Arc::new(default_ranking(
                matches,
                aggregation,
                input,
                keys,
            )?))
        })
}
