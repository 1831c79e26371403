//! Converts keys and sort values to the JSON of a reply.

use reckon_query::request::aggregation::metric::json_double;
use reckon_values::FieldType;
use reckon_values::format::{ValueFormat, shortest_double};
use reckon_values::value::Scalar;
use serde_json::{Number, Value};

/// Converts a float to the shortest number that identifies it. For example, this returns 1.1 where
/// a cast to `f64` would print as 1.100000023841858.
pub(super) fn shortest(value: f32) -> Value {
    json_double(shortest_double(value))
}

/// Converts a key or a sort value to JSON. Dates and booleans stay numbers.
pub(super) fn unformatted(value_type: &FieldType, format: &ValueFormat, value: &Scalar) -> Value {
    match value {
        Scalar::Long(stored) => Number::from_i128(value_type.decode_integer(*stored)).into(),
        Scalar::Double(value) => json_double(*value),
        Scalar::Bytes(_) => format.to_json(value),
    }
}
