//! The round that finds the `inner_hits` of every collapsed group on the page.

use reckon_base::Result;
use reckon_messages::shard::{Choice, ExpandTask, task};
use reckon_query::partial::hits::Hit;
use reckon_query::partial::{Hits, KeyList, Partial, PartialState};

use crate::merger::Merger;
use crate::plan::Plan;
use crate::reduce::Reduction;
use crate::response::HitList;
use crate::shards::{Shards, partials_of};

/// Adds the inner hits to each hit of `page`. `merged` holds the hits that the page was taken from,
/// and supplies the key of each hit's group.
pub(crate) fn run(
    plan: &Plan,
    shards: &mut Shards<'_>,
    merged: &Partial,
    page: &mut HitList,
) -> Result<()> {
    let requests = plan.request.group_hits();
    if requests.is_empty() || page.hits.is_empty() {
        return Ok(());
    }
    let heads = Hit::all_of(Hits::of(merged)?, 0).skip(plan.request.hits.from);
    let mut heads: Vec<_> = heads.map(|head| head.values).zip(&mut page.hits).collect();
    // Shards expect the keys of a `Choice` in key order.
    heads.sort_unstable_by_key(|(group, _)| *group);
    let mut groups = Choice {
        ends: vec![heads.len() as u32],
        keys: None,
    };
    heads
        .iter()
        .try_for_each(|(group, _)| groups.keys.push_key(group))?;

    let mut merger = Merger::new(plan, requests.len(), heads.len())?;
    let work = shards.for_all(task::Kind::Expand(ExpandTask {
        groups: Some(groups),
    }));
    shards.round(work, false, |shard_index, outcome| {
        merger.add(shard_index, partials_of(outcome?)?)
    })?;
    let (partials, _) = merger.finish()?;

    let reduction = Reduction::new(plan)?;
    for (row, (_, head)) in heads.into_iter().enumerate() {
        for (inner, partial) in requests.iter().zip(&partials) {
            let list = reduction.hits(inner.id, &inner.hits, partial, row)?;
            head.inner_hits.push((inner.name.clone(), list));
        }
    }
    Ok(())
}
