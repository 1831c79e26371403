//! Values that have parts: points, ranges and histograms.

use std::ops::Bound;

use reckon_base::json::{FromJson, Object};
use reckon_base::{Error, Result};
use reckon_values::FieldType;
use reckon_values::format::parse_cidr;
use reckon_values::geo::{Point, Written};
use reckon_values::histogram::Histogram;
use reckon_values::interval::Interval;
use reckon_values::value::Scalar;
use serde_json::Value;

use super::tree::Node;
use super::{FieldValue, leaf};
use crate::mapping::Field;

/// Whether a list is one value of the field, as `[lon, lat]` is.
#[inline]
pub(super) fn is_one_value(field: &Field, items: &[Node<'_>]) -> bool {
    field.field_type == FieldType::GeoPoint && matches!(items.first(), Some(Node::Number(_)))
}

pub(super) fn read(field: &Field, value: &Value) -> Result<FieldValue<'static>> {
    Ok(match &field.field_type {
        FieldType::GeoPoint => FieldValue::Long(point(field, value)?.encode()),
        FieldType::Range(ends) => FieldValue::Bytes(interval(field, ends, value)?.encode()),
        _ => FieldValue::Bytes(Histogram::from_json(&field.name, value)?.encode()),
    })
}

pub(super) fn point(field: &Field, value: &Value) -> Result<Point> {
    let written = Written::from_json(&field.name, value)?;
    if written.has_height && !field.indexing.ignore_z_value {
        return Err(Error::illegal_argument(
            "the point has a third coordinate, and [ignore_z_value] is off",
        ));
    }
    match field.indexing.ignore_malformed {
        Some(true) => Ok(written.point.normalized()),
        _ => written.point.checked(),
    }
}

fn interval(field: &Field, ends: &FieldType, value: &Value) -> Result<Interval> {
    let (lower, upper) = match (ends, value) {
        (FieldType::Ip, Value::String(block)) => {
            let (first, last) = parse_cidr(block)?;
            let end = |address: [u8; 16]| Bound::Included(Scalar::Bytes(address.into()));
            (end(first), end(last))
        }
        _ => {
            let mut object = Object::new(&field.name, value)?;
            let lower = bound(field, ends, &mut object, ["gte", "gt"])?;
            let upper = bound(field, ends, &mut object, ["lte", "lt"])?;
            object.finish()?;
            (lower, upper)
        }
    };
    Interval::between(ends, lower, upper)
        .ok_or_else(|| Error::illegal_argument("the range ends before it starts"))
}

fn bound(
    field: &Field,
    ends: &FieldType,
    object: &mut Object<'_>,
    [included, excluded]: [&'static str; 2],
) -> Result<Bound<Scalar>> {
    match (object.raw(included), object.raw(excluded)) {
        (None, None) => Ok(Bound::Unbounded),
        (Some(value), None) => end(field, ends, value).map(Bound::Included),
        (None, Some(value)) => end(field, ends, value).map(Bound::Excluded),
        (Some(_), Some(_)) => Err(Error::illegal_argument(format!(
            "a range takes only one of [{included}] and [{excluded}]"
        ))),
    }
}

/// One end of a range, which has the type `ends`.
pub(super) fn end(field: &Field, ends: &FieldType, value: &Value) -> Result<Scalar> {
    let text = String::from_json(&field.name, value)?;
    let quoted = value.is_string() && ends.is_number();
    let stored = leaf::convert_to(field, ends, text.into(), quoted)?;
    stored
        .map(FieldValue::into_scalar)
        .ok_or_else(|| Error::internal("the end of a range was left out"))
}
