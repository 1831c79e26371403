//! Computes an exact `cardinality`. The values of each parent bucket stream past in order, so they
//! can be counted without keeping any of them.

use reckon_base::Result;
use reckon_messages::shard::partial::Shape;
use reckon_messages::shard::scope::Step;
use reckon_query::partial::{Buckets, Partial, PartialState, SingleBucket, span};
use reckon_query::request::aggregation::{Aggregation, AggregationKind};

use crate::refiner::{Refiner, choice_of};
use crate::top_n::{KeyStream, Subject};

pub(super) fn is_exact(aggregation: &Aggregation) -> bool {
    matches!(aggregation.kind, AggregationKind::ExactCardinality(_))
}

/// Counts the distinct values in each parent bucket of the refiner's scope. The result is stored in
/// `partial` as the counts of a [`SingleBucket`].
pub(super) fn count(
    refiner: &mut Refiner<'_>,
    aggregation: &Aggregation,
    partial: &mut Partial,
    parent_count: usize,
) -> Result<()> {
    // If the `order` or `having` of an enclosing `terms` reads this cardinality, then
    // `count_for_ranking` has already stored the counts.
    if matches!(partial.shape, Some(Shape::SingleBucket(_))) {
        return Ok(());
    }
    let mut counts = vec![0; parent_count];
    if parent_count > 0 {
        let (subject, parents) = (Subject::Aggregation(aggregation), 0..parent_count as u32);
        let mut values = KeyStream::new(refiner, subject, parents.collect(), parent_count);
        while let Some(batch) = values.next(refiner)? {
            for (parent, count) in counts.iter_mut().enumerate() {
                *count += span(&batch.ends, parent).len() as u64;
            }
        }
    }
    let children = Vec::new();
    *partial = SingleBucket { counts, children }.into_partial();
    Ok(())
}

/// Computes the exact cardinalities that the `order` or `having` of `terms` reads, for a batch of
/// that aggregation's buckets.
pub(super) fn count_for_ranking(
    refiner: &mut Refiner<'_>,
    terms: &Aggregation,
    batch: &mut Buckets,
) -> Result<()> {
    let mut paths = terms.kind.ranking_paths();
    paths.retain(|path| is_exact(path.target(&terms.children)));
    let bucket_count = batch.counts.len();
    if paths.is_empty() || bucket_count == 0 {
        return Ok(());
    }
    let step = Step {
        choice: Some(choice_of(batch)),
        has_more: true,
        ..Step::default()
    };
    refiner.within(terms, step, |refiner| {
        paths.iter().try_for_each(|path| {
            count_at(
                refiner,
                terms,
                &path.steps,
                &mut batch.children,
                bucket_count,
            )
        })
    })
}

/// Computes the cardinality that `steps` leads to from `parent`. Each step is the position of a
/// sub-aggregation among its siblings, and all but the last are single-bucket aggregations.
/// `partials` holds the results of the sub-aggregations of `parent`.
fn count_at(
    refiner: &mut Refiner<'_>,
    parent: &Aggregation,
    steps: &[usize],
    partials: &mut Vec<Partial>,
    parent_count: usize,
) -> Result<()> {
    partials.resize(parent.children.len(), Partial::default());
    let (child, partial) = (&parent.children[steps[0]], &mut partials[steps[0]]);
    if steps.len() == 1 {
        return count(refiner, child, partial, parent_count);
    }
    let mut bucket = SingleBucket::take(std::mem::take(partial))?;
    refiner.within(child, Step::default(), |refiner| {
        count_at(
            refiner,
            child,
            &steps[1..],
            &mut bucket.children,
            parent_count,
        )
    })?;
    *partial = bucket.into_partial();
    Ok(())
}
