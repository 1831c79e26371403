//! Reduces `auto_date_histogram`, whose interval was chosen while the result was refined.

use reckon_base::Result;
use reckon_query::partial::{Buckets, KeyList, PartialState, span};
use reckon_query::request::aggregation::auto_date_histogram::AutoDateHistogram;

use super::terms::value_members;
use super::{Reduction, Source};
use crate::response::{BucketList, Members};

pub(super) fn reduce(
    reduction: &mut Reduction<'_>,
    request: &AutoDateHistogram,
    source: Source<'_>,
) -> Result<BucketList> {
    let merged = Buckets::of(source.partial)?;
    let interval = merged.intervals.get(source.row).cloned();
    let mut list = BucketList {
        members: Members::default().json(
            "interval",
            interval.unwrap_or_else(|| request.finest_label()),
        ),
        ..BucketList::default()
    };
    for bucket in span(&merged.ends, source.row) {
        let members = value_members(&request.source, merged.keys.key(bucket))?;
        list.buckets
            .push(reduction.bucket(source, members, bucket)?);
    }
    Ok(list)
}
