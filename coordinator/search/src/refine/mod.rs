//! Refines the tree of aggregations from the top down.
//!
//! The buckets of each level are chosen across all shards before anything is computed under them,
//! so sub-aggregations run only for buckets that will be in the response. Each kind of aggregation
//! that needs work here has a file of its own.

mod auto_date_histogram;
mod exact_cardinality;
mod histogram;
mod numbered;
mod significant_terms;
mod terms;
mod variable_width_histogram;

use reckon_base::Result;
use reckon_messages::shard::scope::Step;
use reckon_messages::shard::{AggregateTask, task};
use reckon_query::partial::{
    self, Buckets, KeyList, Partial, PartialState, SingleBucket, buckets, span,
};
use reckon_query::request::aggregation::{Aggregation, MultiBucket, Output};

use crate::refiner::{Refiner, choice_of};

/// Completes the merged results of sibling aggregations, which have `parent_count` parent buckets.
/// Afterwards they hold exactly the buckets that the response shows.
pub(crate) fn siblings(
    refiner: &mut Refiner<'_>,
    aggregations: &[Aggregation],
    partials: &mut [Partial],
    parent_count: usize,
) -> Result<()> {
    compute_deferred(refiner, aggregations, partials, parent_count)?;
    for (aggregation, partial) in aggregations.iter().zip(partials) {
        match aggregation.kind.describe().output {
            Output::Metric(_) if exact_cardinality::is_exact(aggregation) => {
                exact_cardinality::count(refiner, aggregation, partial, parent_count)?;
            }
            Output::Metric(_) | Output::Hits(_) => {}
            Output::SingleBucket => {
                let mut bucket = SingleBucket::take(std::mem::take(partial))?;
                let step = Step::default();
                descend(
                    refiner,
                    aggregation,
                    step,
                    &mut bucket.children,
                    parent_count,
                )?;
                *partial = bucket.into_partial();
            }
            Output::Buckets(kind) => {
                let mut merged = Buckets::take(std::mem::take(partial))?;
                // If no shard answered, the merged result does not even list the parent buckets.
                merged.ends.resize(parent_count, 0);
                let mut chosen = choose(refiner, aggregation, kind, merged)?;
                let has_other =
                    matches!(kind, MultiBucket::Terms(terms) if terms.extensions.has_other_bucket);
                children(refiner, aggregation, &mut chosen, has_other)?;
                if has_other {
                    chosen.other = Some(Box::new(other_bucket(refiner, aggregation, &chosen)?));
                }
                *partial = chosen.into_partial();
            }
        }
    }
    Ok(())
}

/// Completes the sub-aggregations of the `chosen` buckets. If `has_more` is true, the shards keep
/// their counts for `aggregation`, because a later round will ask about more of its buckets.
pub(crate) fn children(
    refiner: &mut Refiner<'_>,
    aggregation: &Aggregation,
    chosen: &mut Buckets,
    has_more: bool,
) -> Result<()> {
    let bucket_count = chosen.counts.len();
    refiner.add_chosen_buckets(bucket_count)?;
    if aggregation.children.is_empty() {
        return Ok(());
    }
    let step = Step {
        choice: Some(choice_of(chosen)),
        has_more,
        ..Step::default()
    };
    descend(
        refiner,
        aggregation,
        step,
        &mut chosen.children,
        bucket_count,
    )
}

/// Completes the sub-aggregations of `aggregation` in the buckets that `step` leads to.
fn descend(
    refiner: &mut Refiner<'_>,
    aggregation: &Aggregation,
    step: Step,
    children: &mut Vec<Partial>,
    bucket_count: usize,
) -> Result<()> {
    children.resize(aggregation.children.len(), Partial::default());
    refiner.within(aggregation, step, |refiner| {
        siblings(refiner, &aggregation.children, children, bucket_count)
    })
}

/// Computes the aggregations that the shards deferred, which means that they sent no result because
/// the parent buckets had not been chosen yet. One round serves all of them. An exact `cardinality`
/// is left out, because it runs rounds of its own.
fn compute_deferred(
    refiner: &mut Refiner<'_>,
    aggregations: &[Aggregation],
    partials: &mut [Partial],
    parent_count: usize,
) -> Result<()> {
    let is_deferred = |(aggregation, partial): &(&Aggregation, &mut Partial)| {
        partial::is_deferred(partial) && !exact_cardinality::is_exact(aggregation)
    };
    let (deferred, destinations): (Vec<_>, Vec<_>) = aggregations
        .iter()
        .zip(partials)
        .filter(is_deferred)
        .unzip();
    let computed = if deferred.is_empty() || parent_count == 0 {
        vec![Partial::default(); deferred.len()]
    } else {
        let task = task::Kind::Aggregate(AggregateTask {
            scope: Some(refiner.scope().clone()),
            aggregations: deferred.iter().map(|aggregation| aggregation.id).collect(),
        });
        refiner.ask_all(task, &deferred, parent_count)?
    };
    for (destination, partial) in destinations.into_iter().zip(computed) {
        *destination = partial;
    }
    Ok(())
}

/// Returns the buckets of `aggregation` that the response shows.
fn choose(
    refiner: &mut Refiner<'_>,
    aggregation: &Aggregation,
    kind: MultiBucket<'_>,
    merged: Buckets,
) -> Result<Buckets> {
    match kind {
        MultiBucket::AdjacencyMatrix(_) => Ok(merged),
        MultiBucket::AutoDateHistogram(request) => {
            let intervals = auto_date_histogram::intervals(refiner, request, &merged)?;
            count_intervals(refiner, aggregation, intervals)
        }
        MultiBucket::Composite(request) => {
            let parents = 0..merged.ends.len();
            let first = parents.flat_map(|parent| span(&merged.ends, parent).take(request.size));
            buckets::keep(
                &merged,
                &first.map(|bucket| bucket as u32).collect::<Vec<_>>(),
            )
        }
        MultiBucket::Filters(request) => {
            numbered::add_empty_buckets(refiner, aggregation, request.bucket_count(), merged)
        }
        MultiBucket::Histogram(request) => histogram::choose(refiner, request, merged),
        MultiBucket::IpPrefix(request) => buckets::keep_frequent(&merged, request.min_doc_count),
        MultiBucket::Range(request) => {
            numbered::add_empty_buckets(refiner, aggregation, request.ranges.len(), merged)
        }
        MultiBucket::SignificantTerms(request) => {
            significant_terms::choose(refiner, aggregation, request, &merged)
        }
        MultiBucket::Terms(request) => terms::choose(refiner, aggregation, request, merged),
        MultiBucket::VariableWidthHistogram(request) => {
            let intervals = variable_width_histogram::intervals(request, &merged)?;
            count_intervals(refiner, aggregation, intervals)
        }
    }
}

/// Runs a round that counts the documents in intervals that the coordinator has chosen.
fn count_intervals(
    refiner: &mut Refiner<'_>,
    aggregation: &Aggregation,
    mut intervals: Buckets,
) -> Result<Buckets> {
    let bucket_count = intervals.keys.key_count();
    if bucket_count == 0 {
        return Ok(intervals);
    }
    refiner.check_room_for(bucket_count)?;
    let step = Step {
        choice: Some(choice_of(&intervals)),
        ..Step::default()
    };
    intervals.counts = refiner.within(aggregation, step, |refiner| {
        refiner.count_documents(aggregation, bucket_count)
    })?;
    intervals.children = vec![partial::deferred(); aggregation.children.len()];
    Ok(intervals)
}

/// Computes `other_bucket`, which holds the documents that have a key but are in no chosen bucket.
fn other_bucket(
    refiner: &mut Refiner<'_>,
    aggregation: &Aggregation,
    chosen: &Buckets,
) -> Result<SingleBucket> {
    let parent_count = chosen.ends.len();
    if parent_count == 0 {
        return Ok(SingleBucket::default());
    }
    let step = Step {
        choice: Some(choice_of(chosen)),
        is_complement: true,
        ..Step::default()
    };
    refiner.within(aggregation, step, |refiner| {
        let counts = refiner.count_documents(aggregation, parent_count)?;
        let mut children = vec![partial::deferred(); aggregation.children.len()];
        siblings(refiner, &aggregation.children, &mut children, parent_count)?;
        Ok(SingleBucket { counts, children })
    })
}
