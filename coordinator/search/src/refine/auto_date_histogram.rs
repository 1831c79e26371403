//! Chooses the intervals of `auto_date_histogram` from the earliest and the latest date in each
//! parent bucket.

use reckon_base::Result;
use reckon_query::partial::{Buckets, KeyList, span};
use reckon_query::request::aggregation::auto_date_histogram::AutoDateHistogram;
use reckon_values::value::{ValueKind, long_key};

use crate::refiner::Refiner;

/// Returns a bucket for each chosen interval, keyed by its start. A later round fills in the
/// counts. The keys of `summary` are dates that the shards found, in ascending order within each
/// parent bucket. Only the first and the last of them are read.
pub(super) fn intervals(
    refiner: &Refiner<'_>,
    request: &AutoDateHistogram,
    summary: &Buckets,
) -> Result<Buckets> {
    let date = |bucket| -> Result<i64> {
        Ok(summary
            .keys
            .value(bucket, ValueKind::Long)?
            .as_i64()
            .unwrap_or_default())
    };
    let mut buckets = Buckets::default();
    for parent in 0..summary.ends.len() {
        let dates = span(&summary.ends, parent);
        if dates.is_empty() {
            buckets.intervals.push(request.finest_label());
        } else {
            let division = request.divide(date(dates.start)?, date(dates.end - 1)?);
            refiner.check_room_for(buckets.keys.key_count() + division.bucket_count())?;
            for start in division.starts() {
                buckets.keys.push_key(&long_key(start))?;
            }
            buckets.intervals.push(division.label());
        }
        buckets.ends.push(buckets.keys.key_count() as u32);
    }
    Ok(buckets)
}
