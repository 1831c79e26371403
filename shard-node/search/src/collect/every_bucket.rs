//! What the aggregations share whose shards send every bucket that has documents.

use reckon_common::Result;
use reckon_common::budget::too_many_buckets;
use reckon_common::partial::Buckets;
use reckon_common::request::aggregation::Aggregation;

use super::{Level, key_source};
use crate::shard_search::ShardSearch;
use crate::tally::Tally;

/// Metrics are collected along with the counts if the table has at most this many slots.
const EAGER_SLOTS: usize = 1 << 16;

/// `keeps_all` says that the coordinator drops none of an owner's buckets.
pub fn collect(
    search: &ShardSearch,
    aggregation: &Aggregation,
    level: &Level,
    keeps_all: bool,
) -> Result<Buckets> {
    let tally = count(search, aggregation, level)?;
    send(search, aggregation, &tally, level.is_final && keeps_all)
}

pub fn count(search: &ShardSearch, aggregation: &Aggregation, level: &Level) -> Result<Tally> {
    let keys = key_source(search, aggregation, &level.input)?;
    Tally::count(
        search,
        &level.input,
        keys,
        &aggregation.children,
        |_, slots| slots <= EAGER_SLOTS,
    )
}

/// `is_final` says that all of these buckets reach the reply.
pub fn send(
    search: &ShardSearch,
    aggregation: &Aggregation,
    tally: &Tally,
    is_final: bool,
) -> Result<Buckets> {
    let chosen = tally.all_buckets();
    let max_buckets = search.searcher.limits.max_buckets;
    if is_final && chosen.buckets.len() > max_buckets {
        return Err(too_many_buckets(max_buckets));
    }
    // Other shards have buckets that this one does not know of.
    let is_final = is_final && !aggregation.needs_every_shard();
    tally.buckets_with_children(search, &aggregation.children, &chosen, is_final)
}
