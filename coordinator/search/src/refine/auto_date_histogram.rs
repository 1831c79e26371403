//! Decides the buckets of `auto_date_histogram` from each owner's earliest and latest date.

use reckon_base::Result;
use reckon_query::partial::{Buckets, KeyList, span};
use reckon_query::request::aggregation::auto_date_histogram::AutoDateHistogram;
use reckon_values::value::{ValueKind, long_key};

use super::Refiner;

/// The buckets have yet to be counted.
pub fn draw(
    refiner: &Refiner<'_, '_>,
    request: &AutoDateHistogram,
    survey: &Buckets,
) -> Result<Buckets> {
    let date = |bucket| -> Result<i64> {
        Ok(survey
            .keys
            .value(bucket, ValueKind::Long)?
            .as_i64()
            .unwrap_or_default())
    };
    let mut drawn = Buckets::default();
    for owner in 0..survey.ends.len() {
        let dates = span(&survey.ends, owner);
        if dates.is_empty() {
            drawn.intervals.push(request.finest_label());
        } else {
            let division = request.divide(date(dates.start)?, date(dates.end - 1)?);
            refiner.check_room_for(drawn.keys.key_count() + division.bucket_count())?;
            for start in division.starts() {
                drawn.keys.push_key(&long_key(start))?;
            }
            drawn.intervals.push(division.label());
        }
        drawn.ends.push(drawn.keys.key_count() as u32);
    }
    Ok(drawn)
}
