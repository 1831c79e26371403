//! Reduces `significant_terms` and `significant_text`, and puts the best score first.

use reckon_base::Result;
use reckon_query::partial::{Buckets, KeyList, PartialState, significance};
use reckon_query::ranking::significance::ranked;
use reckon_query::request::aggregation::metric::json_double;
use reckon_query::request::aggregation::significant_terms::SignificantTerms;

use super::terms::value_members;
use super::{Reduction, Source};
use crate::response::{BucketList, Members};

pub(super) fn reduce(
    reduction: &mut Reduction<'_>,
    request: &SignificantTerms,
    source: Source<'_>,
) -> Result<BucketList> {
    let winners = Buckets::of(source.partial)?;
    let (foreground, background) = significance::sizes(winners, source.row);
    let mut list = BucketList {
        members: Members::default()
            .count("doc_count", foreground)
            .json("bg_count", background),
        ..BucketList::default()
    };
    for (bucket, score) in ranked(winners, source.row, &request.heuristic)? {
        let members = value_members(&request.source, winners.keys.key(bucket))?
            .json("score", json_double(score))
            .json("bg_count", significance::background_count(winners, bucket));
        list.buckets
            .push(reduction.bucket(source, members, bucket)?);
    }
    Ok(list)
}
