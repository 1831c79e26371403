//! Applies a histogram's `min_doc_count`: it drops buckets with too few documents, or fills the
//! gaps with empty buckets if the minimum is 0.

use reckon_base::{Error, Result};
use reckon_query::partial::{Buckets, KeyList, buckets, merge_aligned, span};
use reckon_query::request::aggregation::histogram::Histogram;
use reckon_values::value::Scalar;

use crate::refiner::Refiner;

pub(super) fn choose(
    refiner: &Refiner<'_>,
    request: &Histogram,
    merged: Buckets,
) -> Result<Buckets> {
    match request.min_doc_count {
        0 => fill_gaps(refiner, request, merged),
        1 => Ok(merged),
        minimum => buckets::keep_frequent(&merged, minimum),
    }
}

fn fill_gaps(refiner: &Refiner<'_>, request: &Histogram, merged: Buckets) -> Result<Buckets> {
    let intervals = &request.intervals;
    let mut empty = Buckets::default();
    for parent in 0..merged.ends.len() {
        let mut next = request.extended_bounds.min.clone();
        // Adds empty buckets from `next` up to `end`. The key `end` itself gets a bucket only if
        // `is_inclusive` is true.
        let mut fill_to = |next: &mut Option<Scalar>, end: &Scalar, is_inclusive: bool| {
            while let Some(key) =
                next.take_if(|key| key.compare(end).is_lt() || is_inclusive && key == end)
            {
                refiner.check_room_for(merged.counts.len() + empty.counts.len() + 1)?;
                empty.keys.push_key(&key.to_key())?;
                empty.counts.push(0);
                *next = intervals.next_key(&key);
            }
            Ok::<_, Error>(())
        };
        for bucket in span(&merged.ends, parent) {
            let key = merged.keys.value(bucket, intervals.kind())?;
            fill_to(&mut next, &key, false)?;
            next = intervals.next_key(&key);
        }
        if let Some(last) = &request.extended_bounds.max {
            fill_to(&mut next, last, true)?;
        }
        empty.ends.push(empty.counts.len() as u32);
    }
    if empty.counts.is_empty() {
        return Ok(merged);
    }
    merge_aligned([&merged, &empty], merged.ends.len())
}
