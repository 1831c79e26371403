//! Reduces `histogram` and `date_histogram`, and puts their buckets in the requested order.

use reckon_base::Result;
use reckon_query::partial::{Buckets, KeyList, PartialState};
use reckon_query::ranking::ranked;
use reckon_query::request::aggregation::histogram::Histogram;

use super::json_values::unformatted;
use super::{Reduction, Source};
use crate::response::{BucketList, Members};

pub(super) fn reduce(
    reduction: &mut Reduction<'_>,
    request: &Histogram,
    source: Source<'_>,
) -> Result<BucketList> {
    let (merged, values) = (Buckets::of(source.partial)?, &request.source);
    let mut list = BucketList {
        is_keyed: request.keyed,
        ..BucketList::default()
    };
    for bucket in ranked(
        &request.order,
        &source.aggregation.children,
        merged,
        source.row,
    )? {
        let key = merged.keys.value(bucket, request.intervals.kind())?;
        let members = Members::default()
            .optional("key_as_string", values.formatted_text(&key))
            .json("key", unformatted(&values.value_type, &values.format, &key));
        let was_in_gap = reduction.is_in_gap;
        reduction.is_in_gap |= merged.counts[bucket] == 0;
        list.buckets
            .push(reduction.bucket(source, members, bucket)?);
        reduction.is_in_gap = was_in_gap;
    }
    Ok(list)
}
