//! `geo_point`, which is stored as one long. See [`Point::encode`].

use std::borrow::Cow;

use reckon_base::json::FromJson;
use reckon_base::{Error, Result};
use serde_json::{Value, json};

use super::codec::{Codec, EncodeOptions, Encoded, plain_text};
use super::properties::{Category, Properties, ScriptType, Supports};
use crate::geo::{ParsedPoint, Point};
use crate::number::java_double;
use crate::value::{FieldValue, Scalar, ValueKind};

const GEOJSON: &str = "geojson";
const WKT: &str = "wkt";

pub(super) struct GeoPoint;

impl Codec for GeoPoint {
    #[inline]
    fn properties(&self) -> Properties {
        Properties {
            name: "geo_point",
            kind: ValueKind::Long,
            category: Category::Compound,
            script_type: Some(ScriptType::GeoPoint),
            supports: Supports {
                docvalue_fields: true,
                runtime_fields: true,
                null_value: true,
                ignore_z_value: true,
                ..Supports::COMPOUND
            },
        }
    }

    fn encode_text<'a>(&self, text: Cow<'a, str>, options: &EncodeOptions<'_>) -> Encoded<'a> {
        self.encode_json(&text.into(), options)
    }

    fn encode_json(&self, value: &Value, options: &EncodeOptions<'_>) -> Encoded<'static> {
        Ok(Some(FieldValue::Long(read_point(value, options)?.encode())))
    }

    #[inline]
    fn takes_list_of_numbers(&self) -> bool {
        true
    }

    fn parse(&self, text: &str, _: bool) -> Result<Scalar> {
        Ok(Scalar::Long(
            Point::from_json("value", &text.into())?.encode(),
        ))
    }

    fn to_text(&self, stored: &Scalar) -> String {
        decode(stored).map_or_else(|| plain_text(stored), |point| point.to_string())
    }

    fn to_json(&self, stored: &Scalar) -> Value {
        self.to_text(stored).into()
    }

    fn named_formats(&self) -> &'static [&'static str] {
        &[GEOJSON, WKT]
    }

    fn to_named_format(&self, stored: &Scalar, name: &str) -> Value {
        decode(stored).map_or(Value::Null, |point| format_point(point, Some(name)))
    }

    fn format_source(
        &self,
        source: Value,
        options: &EncodeOptions<'_>,
        name: Option<&str>,
        _: &dyn Fn(&Scalar) -> Value,
    ) -> Option<Value> {
        Some(format_point(read_point(&source, options).ok()?, name))
    }
}

fn read_point(value: &Value, options: &EncodeOptions<'_>) -> Result<Point> {
    let parsed = ParsedPoint::from_json(options.field, value)?;
    if parsed.has_height && !options.ignore_z_value {
        return Err(Error::illegal_argument(
            "the point has a third coordinate, and [ignore_z_value] is off",
        ));
    }
    if options.ignore_malformed {
        Ok(parsed.point.normalized())
    } else {
        parsed.point.checked()
    }
}

fn decode(stored: &Scalar) -> Option<Point> {
    match stored {
        Scalar::Long(stored) => Some(Point::decode(*stored)),
        Scalar::Double(_) | Scalar::Bytes(_) => None,
    }
}

fn format_point(point: Point, name: Option<&str>) -> Value {
    let Point { lat, lon } = point;
    match name {
        Some(WKT) => format!("POINT ({} {})", java_double(lon), java_double(lat)).into(),
        Some(_) => json!({"type": "Point", "coordinates": [lon, lat]}),
        None => point.to_string().into(),
    }
}
