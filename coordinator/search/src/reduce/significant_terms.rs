//! `significant_terms` and `significant_text`.

use reckon_base::Result;
use reckon_query::partial::{Buckets, KeyList, PartialState, significance};
use reckon_query::request::aggregation::significant_terms::SignificantTerms;
use reckon_values::value::ValueKind;

use super::spelling::double;
use super::terms::value_members;
use super::{Reduced, Reduction, Source};
use crate::response::{Body, BucketList, Members};

pub(super) fn reduce(
    reduction: &mut Reduction<'_>,
    request: &SignificantTerms,
    source: Source<'_>,
) -> Result<Reduced> {
    let winners = Buckets::of(source.partial)?;
    let (foreground, background) = significance::sizes(winners, source.row);
    let mut list = BucketList {
        members: Members::default()
            .json("doc_count", foreground)
            .json("bg_count", background),
        ..BucketList::default()
    };
    for (bucket, score) in significance::ranked(winners, source.row, &request.heuristic)? {
        let members = value_members(&request.source, winners.keys.key(bucket))?
            .json("score", double(score))
            .json("bg_count", significance::background_count(winners, bucket));
        list.buckets
            .push(reduction.bucket(source, members, bucket)?);
    }
    let type_name = match request.source.kind() {
        ValueKind::Bytes => "sigsterms",
        _ => "siglterms",
    };
    Ok((type_name, Body::Buckets(list)))
}
