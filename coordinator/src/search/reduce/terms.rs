//! `terms`.

use reckon_common::mapping::FieldType;
use reckon_common::partial::buckets::Cut;
use reckon_common::partial::ranking::ranker_of;
use reckon_common::partial::{Buckets, Held, KeyList, span};
use reckon_common::request::aggregation::terms::Terms;
use reckon_common::request::values::ValuesSource;
use reckon_common::value::{Scalar, ValueKind};
use reckon_common::{Error, Result};
use serde_json::Value;

use super::{Reduced, Reduction, Source};
use crate::search::response::{Body, BucketList, Members};

pub(super) fn reduce(
    reduction: &mut Reduction<'_>,
    request: &Terms,
    source: Source<'_>,
) -> Result<Reduced> {
    let merged = Buckets::of(source.partial)?;
    let ranker = ranker_of(
        &request.order,
        &source.aggregation.children,
        merged,
        source.row,
    )?;
    let is_frequent = |bucket: &usize| merged.counts[*bucket] >= request.min_doc_count;
    let mut ranked: Vec<u32> = span(&merged.ends, source.row)
        .filter(is_frequent)
        .map(|bucket| bucket as u32)
        .collect();
    ranker.retain_best(&mut ranked, request.size);
    ranker.sort(&mut ranked);

    let cut = Cut::of(merged, source.row);
    let mut buckets = Vec::new();
    for bucket in ranked.into_iter().map(|bucket| bucket as usize) {
        let mut members = key_members(&request.source, merged.keys.key(bucket))?;
        if request.shows_count_errors {
            let error = if cut.bound_sum.is_finite() {
                cut.unheard(merged, bucket).unwrap_or(0.0)
            } else {
                f64::INFINITY
            };
            members = members.json("doc_count_error_upper_bound", count_error(error));
        }
        buckets.push(reduction.bucket(source, members, bucket)?);
    }
    let shown: u64 = buckets.iter().map(|bucket| bucket.doc_count).sum();
    let is_alone = reduction.plan.targets.len() == 1 && cut.bound_sum.is_finite();
    let members = Members::default()
        .json(
            "doc_count_error_upper_bound",
            if is_alone {
                0
            } else {
                count_error(cut.bound_sum)
            },
        )
        .json("sum_other_doc_count", cut.total.saturating_sub(shown));
    let type_name = match (request.source.kind(), &request.source.value_type) {
        (_, FieldType::UnsignedLong) | (ValueKind::Long, _) => "lterms",
        (ValueKind::Double, _) => "dterms",
        (ValueKind::Bytes, _) => "sterms",
    };
    Ok((type_name, Body::Buckets(BucketList { members, buckets })))
}

/// -1 stands for an error that has no bound.
fn count_error(bound: f64) -> i64 {
    if bound.is_finite() { bound as i64 } else { -1 }
}

/// `key`, and `key_as_string` if the source spells values out.
pub(super) fn key_members(source: &ValuesSource, key: &[u8]) -> Result<Members> {
    let key = Scalar::from_key(source.kind(), key)
        .ok_or_else(|| Error::internal("a shard sent a key of another type"))?;
    let members = Members::default().json("key", raw_json(source, &key));
    Ok(members.optional("key_as_string", source.spelled(&key)))
}

fn raw_json(source: &ValuesSource, key: &Scalar) -> Value {
    super::top_hits::unformatted(&source.value_type, &source.format, key)
}
