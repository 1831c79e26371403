//! Exact `cardinality`: counts each owner's values as they stream past in order, and keeps none.

use reckon_base::Result;
use reckon_messages::shard::partial::Shape;
use reckon_messages::shard::scope::Step;
use reckon_query::partial::{Buckets, Partial, PartialState, SingleBucket, span};
use reckon_query::request::aggregation::{Aggregation, AggregationKind};

use super::key_stream::KeyStream;
use super::{Refiner, choice_of};

pub fn is_exact(aggregation: &Aggregation) -> bool {
    matches!(aggregation.kind, AggregationKind::ExactCardinality(_))
}

/// Counts for the owners in the refiner's scope, unless their ranking has already.
pub fn count(
    refiner: &mut Refiner<'_, '_>,
    aggregation: &Aggregation,
    partial: &mut Partial,
    owners: usize,
) -> Result<()> {
    if matches!(partial.shape, Some(Shape::SingleBucket(_))) {
        return Ok(());
    }
    let mut counts = vec![0; owners];
    if owners > 0 {
        let mut values = KeyStream::new(refiner, aggregation, (0..owners as u32).collect(), owners);
        while let Some(batch) = values.next(refiner)? {
            for (owner, count) in counts.iter_mut().enumerate() {
                *count += span(&batch.ends, owner).len() as u64;
            }
        }
    }
    *partial = SingleBucket {
        counts,
        children: Vec::new(),
    }
    .into_partial();
    Ok(())
}

/// Counts what a ranking reads, for a batch of its keys.
pub fn count_for_ranking(
    refiner: &mut Refiner<'_, '_>,
    ranking: &Aggregation,
    batch: &mut Buckets,
) -> Result<()> {
    let mut paths = ranking.kind.ranking_paths();
    paths.retain(|path| is_exact(path.target(&ranking.children)));
    let owners = batch.counts.len();
    if paths.is_empty() || owners == 0 {
        return Ok(());
    }
    let step = Step {
        choice: Some(choice_of(batch)),
        has_more: true,
        ..Step::default()
    };
    refiner.within(ranking, step, |refiner| {
        paths.iter().try_for_each(|path| {
            count_at(refiner, ranking, &path.steps, &mut batch.children, owners)
        })
    })
}

/// Follows a path from `parent` through single buckets.
fn count_at(
    refiner: &mut Refiner<'_, '_>,
    parent: &Aggregation,
    steps: &[usize],
    partials: &mut Vec<Partial>,
    owners: usize,
) -> Result<()> {
    partials.resize(parent.children.len(), Partial::default());
    let (child, partial) = (&parent.children[steps[0]], &mut partials[steps[0]]);
    if steps.len() == 1 {
        return count(refiner, child, partial, owners);
    }
    let mut bucket = SingleBucket::take(std::mem::take(partial))?;
    refiner.within(child, Step::default(), |refiner| {
        count_at(refiner, child, &steps[1..], &mut bucket.children, owners)
    })?;
    *partial = bucket.into_partial();
    Ok(())
}
