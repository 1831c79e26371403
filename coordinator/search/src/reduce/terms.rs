//! Reduces `terms`, `multi_terms`, `rare_terms` and the geo grids.

use reckon_base::{Error, Result};
use reckon_query::partial::buckets::Cut;
use reckon_query::partial::{Buckets, KeyList, NO_ROW, PartialState, SingleBucket};
use reckon_query::ranking::ranked;
use reckon_query::request::aggregation::terms::Terms;
use reckon_query::request::values::ValuesSource;
use reckon_values::tuple;
use reckon_values::value::Scalar;
use serde_json::Value;

use super::json_values::unformatted;
use super::{Reduction, Source};
use crate::response::{BucketList, Members};

const COUNT_ERROR: &str = "doc_count_error_upper_bound";

pub(super) fn reduce(
    reduction: &mut Reduction<'_>,
    request: &Terms,
    source: Source<'_>,
) -> Result<BucketList> {
    let winners = Buckets::of(source.partial)?;
    // An empty bucket that fills a histogram's gap lists no keys, not even with a `min_doc_count`
    // of 0.
    let row = if reduction.is_in_gap {
        NO_ROW
    } else {
        source.row
    };
    let cut = Cut::of(winners, row);
    let mut list = BucketList::default();
    for bucket in ranked(&request.order, &source.aggregation.children, winners, row)? {
        let mut members = key_members(request, winners.keys.key(bucket))?;
        if request.shows_count_errors {
            let unreported = cut.unreported_bound(winners, bucket).unwrap_or(0.0);
            members = with_count_error(members, &cut, unreported);
        }
        list.buckets
            .push(reduction.bucket(source, members, bucket)?);
    }
    if request.max_doc_count.is_none() && request.grid().is_none() {
        let shown = list.buckets.iter().map(|bucket| bucket.doc_count);
        let unreported = if reduction.plan.targets.len() == 1 {
            0.0
        } else {
            cut.bound_sum
        };
        list.members = with_count_error(Members::default(), &cut, unreported).count(
            "sum_other_doc_count",
            shown.fold(cut.total, u64::saturating_sub),
        );
    }
    if request.extensions.counts_buckets {
        let groups = winners.group_counts.get(row).copied().unwrap_or(0);
        list.members = list.members.json("total_buckets", groups);
    }
    if request.extensions.has_other_bucket {
        let empty = SingleBucket::default();
        let other = winners.other.as_deref().unwrap_or(&empty);
        list.other = Some(Box::new(reduction.keyless_bucket(other, source)?));
    }
    Ok(list)
}

/// Adds `doc_count_error_upper_bound` to `members`. Its value is the most documents that a count
/// may be missing, or -1 if there is no such bound.
fn with_count_error(members: Members, cut: &Cut, unreported: f64) -> Members {
    if cut.bound_sum.is_finite() {
        members.count(COUNT_ERROR, unreported as u64)
    } else {
        members.json(COUNT_ERROR, -1)
    }
}

/// Returns a bucket's `key`, and its `key_as_string` if it has one.
pub(super) fn key_members(request: &Terms, key: &[u8]) -> Result<Members> {
    if let [source] = request.sources.as_slice() {
        return value_members(source, key);
    }
    let values = tuple::decode(request.places(), key)?;
    let parts = || request.sources.iter().zip(values.iter().flatten());
    let key: Value = parts()
        .map(|(source, value)| source.format.to_json(value))
        .collect();
    let texts: Vec<String> = parts()
        .map(|(source, value)| source.format.to_text(value))
        .collect();
    Ok(Members::default()
        .json("key", key)
        .json("key_as_string", texts.join("|")))
}

/// Like [`key_members`], for a key that is a single value of `source`.
pub(super) fn value_members(source: &ValuesSource, key: &[u8]) -> Result<Members> {
    let key = Scalar::from_key(source.kind(), key)
        .ok_or_else(|| Error::internal("a shard sent a key of the wrong type"))?;
    if let (Some(grid), Scalar::Long(cell)) = (&source.grid, &key) {
        return Ok(Members::default().json("key", grid.name(*cell)));
    }
    let members =
        Members::default().json("key", unformatted(&source.value_type, &source.format, &key));
    Ok(members.optional("key_as_string", source.formatted_text(&key)))
}
