//! Reads the values that order buckets when the order names a `top_hits` of size 1.

use std::ops::Range;

use reckon_base::{Error, Result};
use reckon_values::FieldType;
use reckon_values::tuple::Place;
use reckon_values::value::{Scalar, ValueKind};

use crate::partial::Hits;
use crate::partial::hits::Hit;
use crate::request::aggregation::metric::Column;
use crate::request::aggregation::top_hits::HitValue;
use crate::request::hits::HitsRequest;
use crate::request::sort::SortBy;
use crate::request::values::ValuesSource;

pub(super) fn column(
    request: &HitsRequest,
    carried: &[ValuesSource],
    property: Option<&str>,
    state: &Hits,
    rows: Range<usize>,
) -> Result<Column> {
    let hits = rows.map(|row| Hit::all_of(state, row).nth(request.from));
    match HitValue::pick(request, property).map_err(Error::internal)? {
        HitValue::Score => {
            let scores = hits.map(|hit| hit.map_or(f64::NAN, |hit| hit.score.into()));
            Ok(Column::Numbers(scores.collect()))
        }
        HitValue::Sort => {
            let value_type = match &request.sort.keys[0].by {
                SortBy::Field(field) => Some(&field.value_type),
                SortBy::Score | SortBy::Doc | SortBy::ShardDoc => None,
            };
            let places: Vec<Place> = request.sort.places().take(1).collect();
            last_of(
                hits.map(|hit| hit.map(|hit| hit.sort_key)),
                &places,
                value_type,
            )
        }
        HitValue::Field(name) => {
            let position = carried
                .iter()
                .position(|source| source.field.as_deref() == Some(name));
            let position =
                position.ok_or_else(|| Error::internal(format!("hits do not carry [{name}]")))?;
            let places = carried[..=position]
                .iter()
                .map(|source| Place::ascending(source.kind()));
            let places: Vec<Place> = places.collect();
            last_of(
                hits.map(|hit| hit.map(|hit| hit.values)),
                &places,
                Some(&carried[position].value_type),
            )
        }
    }
}

/// Returns a column with one value from each encoded tuple. `places` describes the tuple up to and
/// including the wanted value, because the earlier values must be decoded to find where it starts.
fn last_of<'a>(
    tuples: impl Iterator<Item = Option<&'a [u8]>>,
    places: &[Place],
    value_type: Option<&FieldType>,
) -> Result<Column> {
    let values = tuples.map(|tuple| match tuple {
        Some(mut rest) => places
            .iter()
            .try_fold(None, |_, place| place.read(&mut rest)),
        None => Ok(None),
    });
    if value_type.is_some_and(|own| own.kind() == ValueKind::Bytes) {
        let terms = values.map(|value| Ok(value?.map(|term| term.to_key())));
        return terms.collect::<Result<_>>().map(Column::Terms);
    }
    let numbers = values.map(|value| Ok(number(value?, value_type)));
    numbers.collect::<Result<_>>().map(Column::Numbers)
}

/// Converts a stored value to a number. Returns NaN if the value is missing or not numeric.
pub(super) fn number(value: Option<Scalar>, value_type: Option<&FieldType>) -> f64 {
    match (value, value_type) {
        (Some(Scalar::Long(stored)), Some(own)) => own.decode_integer(stored) as f64,
        (value, _) => value.and_then(|value| value.as_f64()).unwrap_or(f64::NAN),
    }
}
