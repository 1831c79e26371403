//! Completes `range` and `filters`, whose keys are the positions of their buckets in the request.
//! The response shows all of these buckets, even those that are empty.

use reckon_base::Result;
use reckon_query::partial::buckets::numbered_key;
use reckon_query::partial::{self, Buckets, KeyList, merge_aligned};
use reckon_query::request::aggregation::Aggregation;

use crate::refiner::Refiner;

/// Adds empty buckets until each parent bucket has all the buckets numbered `0..count`.
pub(super) fn add_empty_buckets(
    refiner: &Refiner<'_>,
    aggregation: &Aggregation,
    count: usize,
    merged: Buckets,
) -> Result<Buckets> {
    let parent_count = merged.ends.len();
    refiner.check_room_for(parent_count * count)?;
    if merged.counts.len() == parent_count * count {
        return Ok(merged);
    }
    let mut empty = Buckets::default();
    for _ in 0..parent_count {
        for number in 0..count as u32 {
            empty.keys.push_key(&numbered_key(number))?;
            empty.counts.push(0);
        }
        empty.ends.push(empty.counts.len() as u32);
    }
    let children = aggregation.children.iter();
    let state = |child: &Aggregation| match child.needs_every_shard() {
        true => partial::deferred(),
        false => Default::default(),
    };
    empty.children = children.map(state).collect();
    merge_aligned([&merged, &empty], parent_count)
}
