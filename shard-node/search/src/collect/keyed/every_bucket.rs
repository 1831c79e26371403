//! Shared steps of the aggregations, such as `histogram` and `range`, for which a shard sends every
//! bucket that has documents.
//!
//! A slot is a position in a table of counts, and stands for one pair of a parent bucket and a key.

use std::sync::Arc;

use reckon_base::Result;
use reckon_base::budget::too_many_buckets;
use reckon_query::partial::Buckets;
use reckon_query::request::aggregation::Aggregation;

use crate::buckets::counts::BucketCounts;
use crate::collect::collector::KeyedAggregation;
use crate::collect::{CollectContext, Level, children};
use crate::matches::Matches;
use crate::scan::Input;

/// Metrics are collected in the same scan as the counts if the table has at most this many slots.
const EAGER_SLOTS: usize = 1 << 16;

/// Counts and returns every bucket. `keeps_all` is true if no option, such as `min_doc_count`,
/// makes the coordinator drop some of these buckets.
pub(crate) fn collect(
    context: CollectContext<'_>,
    aggregation: &Aggregation,
    request: &dyn KeyedAggregation,
    level: &Level,
    keeps_all: bool,
) -> Result<Buckets> {
    let table = count(context.matches, aggregation, request, &level.input)?;
    send(context, aggregation, &table, level.is_final && keeps_all)
}

pub(crate) fn count(
    matches: &Matches,
    aggregation: &Aggregation,
    request: &dyn KeyedAggregation,
    input: &Arc<dyn Input>,
) -> Result<BucketCounts> {
    let keys = request.key_source(matches, input)?;
    children::count(matches, input, keys, &aggregation.children, |_, slots| {
        slots <= EAGER_SLOTS
    })
}

/// Returns every bucket of `table`. `is_final` is true if all of them are certain to reach the
/// reply.
pub(crate) fn send(
    context: CollectContext<'_>,
    aggregation: &Aggregation,
    table: &BucketCounts,
    is_final: bool,
) -> Result<Buckets> {
    let all = table.all_buckets();
    let max_buckets = context.matches.limits().max_buckets;
    if is_final && all.slots.len() > max_buckets {
        return Err(too_many_buckets(max_buckets));
    }
    // Some sub-aggregations need an answer from every shard, even from a shard that has no
    // documents in the bucket. This shard does not know the buckets of the other shards, so those
    // sub-aggregations must wait until the coordinator sends the merged list of buckets.
    let is_final = is_final && !aggregation.needs_every_shard();
    children::complete_buckets(context, table, &aggregation.children, &all, is_final)
}
