//! How `fields` and `stored_fields` show a value of a document: as its field understands it.

use reckon_base::json::choice;
use reckon_base::{Error, Result};
use reckon_values::FieldType;
use reckon_values::format::{ValueFormat, java_double};
use reckon_values::geo::Point;
use reckon_values::value::Scalar;
use serde_json::{Value, json};

use super::tree::Node;
use super::{compound, leaf};
use crate::mapping::Field;

#[derive(Clone, Copy)]
pub(super) enum PointStyle {
    GeoJson,
    Wkt,
    LatLon,
}

pub(super) enum Style {
    Plain(ValueFormat),
    Point(PointStyle),
}

/// The field has left the value out.
pub(super) struct Ignored;

impl Style {
    pub fn new(field: &Field, format: Option<&str>) -> Result<Self> {
        let styles = [("geojson", PointStyle::GeoJson), ("wkt", PointStyle::Wkt)];
        match (field.field_type.ends(), format) {
            (FieldType::GeoPoint, None) => Ok(Self::Point(PointStyle::GeoJson)),
            (FieldType::GeoPoint, Some(name)) => {
                choice("format", &name.into(), &styles).map(Self::Point)
            }
            (ends, Some(_)) if !ends.is_date() => Err(Error::illegal_argument(format!(
                "the field [{}] of type [{}] takes no [format]",
                field.name,
                field.type_name()
            ))),
            (ends, format) => ValueFormat::new(ends, format, None).map(Self::Plain),
        }
    }

    pub fn show_stored(&self, value: &Scalar) -> Value {
        match (self, value) {
            (Self::Plain(format), _) => plain(format, value),
            (Self::Point(style), Scalar::Long(code)) => style.spell(Point::decode(*code)),
            (Self::Point(_), _) => Value::Null,
        }
    }

    /// `node` is one value. `None` if it stands for none.
    pub fn show(&self, field: &Field, node: &Node<'_>) -> Result<Option<Value>, Ignored> {
        if field.is_flattened() {
            return Ok(node.holds_objects().then(|| node.to_value()));
        }
        let Some(stored) = leaf::read(field, node).map_err(|_| Ignored)? else {
            return if leaf::is_too_long(field, node) {
                Err(Ignored)
            } else {
                Ok(None)
            };
        };
        Ok(match (self, &field.field_type) {
            (Self::Point(style), _) => style.show(field, node),
            (Self::Plain(format), FieldType::Range(_)) => {
                Some(range(field, format, node.to_value()))
            }
            (_, FieldType::Histogram) => Some(node.to_value()),
            (Self::Plain(format), _) => Some(plain(format, &stored.into_scalar())),
        })
    }
}

impl PointStyle {
    /// Goes by the source, since the stored point is rounded.
    fn show(self, field: &Field, node: &Node<'_>) -> Option<Value> {
        let written = match node {
            Node::Null => field.null_value.clone()?,
            node => node.to_value(),
        };
        Some(self.spell(compound::point(field, &written).ok()?))
    }

    fn spell(self, point: Point) -> Value {
        let (lat, lon) = (java_double(point.lat), java_double(point.lon));
        match self {
            Self::GeoJson => json!({"type": "Point", "coordinates": [point.lon, point.lat]}),
            Self::Wkt => format!("POINT ({lon} {lat})").into(),
            Self::LatLon => format!("{lat}, {lon}").into(),
        }
    }
}

fn plain(format: &ValueFormat, value: &Scalar) -> Value {
    match (format.field_type(), value) {
        // The shortest digits that give the same float, not those of the double that holds it.
        (FieldType::Float | FieldType::HalfFloat, Scalar::Double(number)) => {
            let digits = (*number as f32).to_string();
            digits.parse().unwrap_or(*number).into()
        }
        _ => format.to_json(value),
    }
}

fn range(field: &Field, format: &ValueFormat, mut written: Value) -> Value {
    for end in written
        .as_object_mut()
        .into_iter()
        .flat_map(|ends| ends.values_mut())
    {
        if let Ok(value) = compound::end(field, field.field_type.ends(), end) {
            *end = plain(format, &value);
        }
    }
    written
}
