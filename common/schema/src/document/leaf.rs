//! Turns one JSON value into what its field stores.

use std::borrow::Cow;

use reckon_base::{Error, Result};
use reckon_values::FieldType;
use reckon_values::format::{WholePart, parse_base64, parse_boolean, parse_double, parse_ip};
use serde_json::Value;

use super::tree::Node;
use super::{FieldValue, compound, invalid};
use crate::mapping::Field;

const MAX_KEYWORD_BYTES: usize = 32_766;

/// `None` if the field takes nothing from this value.
#[inline]
pub(super) fn read<'a>(field: &Field, node: &Node<'a>) -> Result<Option<FieldValue<'a>>> {
    let (text, quoted) = match node {
        Node::Null => return read_null(field),
        _ if field.field_type.is_compound() => return read_compound(field, &node.to_value()),
        Node::Text(text) if text.is_empty() && field.field_type.is_number() && coerces(field) => {
            return read_null(field);
        }
        Node::Text(text) => (text.clone(), true),
        Node::Number(spelling) => (Cow::Borrowed(*spelling), false),
        Node::Bool(flag) => (Cow::Borrowed(if *flag { "true" } else { "false" }), false),
        Node::List(_) | Node::Object(_) => return Err(not_an_object(field)),
    };
    convert(field, text, quoted).map_err(|cause| unfit(field, cause))
}

fn read_compound(field: &Field, value: &Value) -> Result<Option<FieldValue<'static>>> {
    compound::read(field, value)
        .map(Some)
        .map_err(|cause| unfit(field, cause))
}

/// Whether `ignore_above` is why [`read`] took nothing.
pub(super) fn is_too_long(field: &Field, node: &Node<'_>) -> bool {
    field.ignore_above.is_some() && *node != Node::Null
}

/// What the field stores for an explicit `null`.
pub(crate) fn read_null(field: &Field) -> Result<Option<FieldValue<'static>>> {
    let text = match &field.null_value {
        None => return Ok(None),
        Some(value) if field.field_type.is_compound() => return read_compound(field, value),
        Some(Value::String(text)) => text.clone(),
        Some(Value::Array(_) | Value::Object(_)) => {
            return Err(invalid(format!(
                "the [null_value] of [{}] must be a single value",
                field.name
            )));
        }
        Some(value) => value.to_string(),
    };
    convert(field, Cow::Owned(text), false).map_err(|cause| unfit(field, cause))
}

#[cold]
pub(super) fn not_an_object(field: &Field) -> Error {
    unfit(field, Error::illegal_argument("it cannot hold an object"))
}

#[cold]
pub(super) fn unfit(field: &Field, cause: Error) -> Error {
    let reason = format!(
        "bad value for the field [{}] of type [{}]: {cause}",
        field.name,
        field.type_name()
    );
    invalid(reason).caused_by(cause)
}

fn coerces(field: &Field) -> bool {
    field.coerce != Some(false)
}

#[inline]
fn convert<'a>(field: &Field, text: Cow<'a, str>, quoted: bool) -> Result<Option<FieldValue<'a>>> {
    convert_to(field, &field.field_type, text, quoted)
}

/// `field_type` is that of the field, or that of the ends of its ranges.
#[inline]
pub(super) fn convert_to<'a>(
    field: &Field,
    field_type: &FieldType,
    text: Cow<'a, str>,
    quoted: bool,
) -> Result<Option<FieldValue<'a>>> {
    if quoted && !coerces(field) {
        let reason = format!("[{text:.100}] is a string, and [coerce] is off");
        return Err(Error::illegal_argument(reason));
    }
    Ok(Some(match field_type {
        FieldType::Keyword => return keyword(field, text),
        FieldType::Text => FieldValue::Text(text),
        FieldType::Long
        | FieldType::Integer
        | FieldType::Short
        | FieldType::Byte
        | FieldType::UnsignedLong => FieldValue::Long(whole(field, field_type, &text)?),
        FieldType::Double
        | FieldType::Float
        | FieldType::HalfFloat
        | FieldType::ScaledFloat { .. } => FieldValue::Double(floating(field_type, &text)?),
        FieldType::Boolean => FieldValue::Long((!text.is_empty() && parse_boolean(&text)?).into()),
        FieldType::Date { .. } => FieldValue::Long(field.date_format().parse_millis(&text)?),
        FieldType::DateNanos { .. } => FieldValue::Long(field.date_format().parse_nanos(&text)?),
        FieldType::Ip => FieldValue::Ip(parse_ip(&text)?),
        FieldType::Binary => FieldValue::Bytes(parse_base64(&text)?),
        FieldType::GeoPoint | FieldType::Range(_) | FieldType::Histogram => {
            compound::read(field, &text.into())?
        }
    }))
}

fn keyword<'a>(field: &Field, text: Cow<'a, str>) -> Result<Option<FieldValue<'a>>> {
    let limit = field
        .ignore_above
        .map_or(usize::MAX, |limit| limit as usize);
    if text.len() > limit && text.encode_utf16().count() > limit {
        return Ok(None);
    }
    if text.len() > MAX_KEYWORD_BYTES {
        return Err(Error::illegal_argument(format!(
            "a keyword has at most {MAX_KEYWORD_BYTES} bytes, but this one has {}; [ignore_above] leaves long ones out",
            text.len()
        )));
    }
    Ok(Some(FieldValue::Text(text)))
}

fn whole(field: &Field, field_type: &FieldType, text: &str) -> Result<i64> {
    let number = WholePart::parse(text)?;
    if number.has_fraction && !coerces(field) {
        let reason = format!("[{text:.100}] has a fraction, and [coerce] is off");
        return Err(Error::illegal_argument(reason));
    }
    let range = field_type.whole_range();
    let fits = range.is_some_and(|(least, most)| (least..=most).contains(&number.value));
    let stored = field_type.store_whole(number.value).filter(|_| fits);
    stored.ok_or_else(|| out_of_range(text))
}

fn floating(field_type: &FieldType, text: &str) -> Result<f64> {
    let value = parse_double(text)?;
    let rounded = field_type.round(value);
    if value.is_finite() && rounded.is_finite() {
        Ok(rounded)
    } else {
        Err(out_of_range(text))
    }
}

fn out_of_range(text: &str) -> Error {
    Error::illegal_argument(format!("[{text:.100}] is out of range"))
}
