//! `terms`, `multi_terms`, `rare_terms` and the geo grids.

use reckon_base::{Error, Result};
use reckon_query::partial::buckets::Cut;
use reckon_query::partial::ranking::ranked;
use reckon_query::partial::{Buckets, KeyList, NO_ROW, PartialState, SingleBucket};
use reckon_query::request::aggregation::terms::Terms;
use reckon_query::request::values::ValuesSource;
use reckon_values::geo::Tiling;
use reckon_values::tuple;
use reckon_values::value::{Scalar, ValueKind};
use serde_json::Value;

use super::spelling::unformatted;
use super::{Reduced, Reduction, Source};
use crate::response::{Body, BucketList, Members};

const COUNT_ERROR: &str = "doc_count_error_upper_bound";

pub(super) fn reduce(
    reduction: &mut Reduction<'_>,
    request: &Terms,
    source: Source<'_>,
) -> Result<Reduced> {
    let winners = Buckets::of(source.partial)?;
    // A gap has no keys, not even those that `min_doc_count: 0` lists without documents.
    let row = if reduction.is_in_gap {
        NO_ROW
    } else {
        source.row
    };
    let cut = Cut::of(winners, row);
    let mut list = BucketList::default();
    for bucket in ranked(&request.order, &source.aggregation.children, winners, row)? {
        let unheard = cut.unheard(winners, bucket).unwrap_or(0.0);
        let error = request
            .shows_count_errors
            .then(|| count_error(&cut, unheard));
        let members = key_members(request, winners.keys.key(bucket))?.optional(COUNT_ERROR, error);
        list.buckets
            .push(reduction.bucket(source, members, bucket)?);
    }
    if request.max_doc_count.is_none() && request.grid().is_none() {
        let shown: u64 = list.buckets.iter().map(|bucket| bucket.doc_count).sum();
        let unheard = if reduction.plan.targets.len() == 1 {
            0.0
        } else {
            cut.bound_sum
        };
        list.members = Members::default()
            .json(COUNT_ERROR, count_error(&cut, unheard))
            .json("sum_other_doc_count", cut.total.saturating_sub(shown));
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
    Ok((type_name(request), Body::Buckets(list)))
}

/// -1 stands for an error that has no bound.
fn count_error(cut: &Cut, unheard: f64) -> i64 {
    if cut.bound_sum.is_finite() {
        unheard as i64
    } else {
        -1
    }
}

fn type_name(request: &Terms) -> &'static str {
    if let Some(grid) = request.grid() {
        return match grid.tiling {
            Tiling::Geohash => "geohash_grid",
            Tiling::Geotile => "geotile_grid",
        };
    }
    match (request.sources.as_slice(), request.max_doc_count) {
        ([only], Some(_)) if only.kind() == ValueKind::Bytes => "srareterms",
        (_, Some(_)) => "lrareterms",
        ([only], None) => match only.kind() {
            ValueKind::Long => "lterms",
            ValueKind::Double => "dterms",
            ValueKind::Bytes => "sterms",
        },
        _ => "multi_terms",
    }
}

/// `key`, and `key_as_string` if there is one.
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

/// The members for a key that is one value of `source`.
pub(super) fn value_members(source: &ValuesSource, key: &[u8]) -> Result<Members> {
    let key = Scalar::from_key(source.kind(), key)
        .ok_or_else(|| Error::internal("a shard sent a key of another type"))?;
    if let (Some(grid), Scalar::Long(cell)) = (&source.grid, &key) {
        return Ok(Members::default().json("key", grid.name(*cell)));
    }
    let members =
        Members::default().json("key", unformatted(&source.value_type, &source.format, &key));
    Ok(members.optional("key_as_string", source.spelled(&key)))
}
