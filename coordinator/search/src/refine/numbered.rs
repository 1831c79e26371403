//! Completes the buckets of ranges and filters, which are all shown, whether empty or not.

use reckon_base::Result;
use reckon_query::partial::buckets::numbered_key;
use reckon_query::partial::{self, Buckets, KeyList, merge_aligned};
use reckon_query::request::aggregation::Aggregation;

use super::Refiner;

/// Gives each owner the buckets with the first `count` numbers.
pub fn complete(
    refiner: &Refiner<'_, '_>,
    aggregation: &Aggregation,
    count: usize,
    merged: Buckets,
) -> Result<Buckets> {
    let owners = merged.ends.len();
    refiner.check_room_for(owners * count)?;
    if merged.counts.len() == owners * count {
        return Ok(merged);
    }
    let mut empty = Buckets::default();
    for _ in 0..owners {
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
    merge_aligned([&merged, &empty], owners)
}
