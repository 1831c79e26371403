//! How replies spell keys and sort values.

use reckon_query::request::aggregation::metric::json_double;
use reckon_values::FieldType;
use reckon_values::format::ValueFormat;
use reckon_values::value::Scalar;
use serde_json::Value;

/// 1.1, and not the 1.100000023841858 that the same bits are as a double.
pub(super) fn shortest(value: f32) -> Value {
    json_double(value.to_string().parse().unwrap_or(value.into()))
}

/// A value as keys and sort values show it: dates and booleans stay numbers.
pub(super) fn unformatted(value_type: &FieldType, format: &ValueFormat, value: &Scalar) -> Value {
    match value {
        Scalar::Long(stored) if *value_type == FieldType::UnsignedLong => {
            ((stored ^ i64::MIN) as u64).into()
        }
        Scalar::Long(value) => (*value).into(),
        Scalar::Double(value) => json_double(*value),
        Scalar::Bytes(_) => format.to_json(value),
    }
}
