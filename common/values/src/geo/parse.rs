//! Parses points in each of their notations: an object, a list, `lat,lon`, a geohash, WKT and
//! GeoJSON.

use reckon_base::json::{FromJson, Object};
use reckon_base::{Error, ErrorKind, Result};
use serde_json::Value;

use super::{BoundingBox, Point};

pub(super) const GEOHASH_DIGITS: &str = "0123456789bcdefghjkmnpqrstuvwxyz";
/// Digits after this many are ignored, because they are finer than a stored point.
const GEOHASH_PRECISION: usize = 12;

/// A point as a client wrote it. Its coordinates may be out of range.
#[derive(Clone, Copy)]
pub(crate) struct ParsedPoint {
    pub point: Point,
    pub has_height: bool,
}

impl FromJson<'_> for Point {
    fn from_json(name: &str, value: &Value) -> Result<Self> {
        Self::unchecked(name, value)?.checked()
    }
}

impl Point {
    /// Parses a point in any notation. The coordinates may be out of range.
    pub fn unchecked(name: &str, value: &Value) -> Result<Self> {
        Ok(ParsedPoint::from_json(name, value)?.point)
    }
}

impl FromJson<'_> for ParsedPoint {
    fn from_json(name: &str, value: &Value) -> Result<Self> {
        let parsed = match value {
            Value::String(text) => Self::from_text(text.trim()),
            Value::Array(_) => Self::from_list(value),
            Value::Object(_) => Self::from_object(Object::new(name, value)?)?,
            _ => None,
        };
        parsed.ok_or_else(|| {
            let reason = format!(
                "[{name}] needs a point such as {{\"lat\": 52.5, \"lon\": 13.4}}, but has {:.100}",
                value.to_string()
            );
            Error::new(ErrorKind::ValueParsing, reason)
        })
    }
}

impl ParsedPoint {
    /// Makes a point from a longitude, a latitude and an optional height, in that order.
    fn from_numbers(numbers: &[f64]) -> Option<Self> {
        let (&[lon, lat] | &[lon, lat, _]) = numbers else {
            return None;
        };
        (lat.is_finite() && lon.is_finite()).then_some(Self {
            point: Point { lat, lon },
            has_height: numbers.len() > 2,
        })
    }

    fn from_list(list: &Value) -> Option<Self> {
        let numbers = list.as_array()?.iter().map(Value::as_f64);
        Self::from_numbers(&numbers.collect::<Option<Vec<_>>>()?)
    }

    fn from_text(text: &str) -> Option<Self> {
        if let Some(inside) = wkt_arguments(text, "POINT") {
            return Self::from_numbers(&numbers(inside.split_whitespace())?);
        }
        if text.contains(',') {
            let mut numbers = numbers(text.split(','))?;
            numbers.swap(0, 1);
            return Self::from_numbers(&numbers);
        }
        let cell = geohash_cell(text)?;
        Self::from_numbers(&[cell.left, cell.bottom])
    }

    fn from_object(mut object: Object<'_>) -> Result<Option<Self>> {
        let degrees = (object.get("lon")?, object.get("lat")?);
        let geojson = (object.get::<String>("type")?, object.raw("coordinates"));
        let geohash = object.get::<String>("geohash")?;
        object.finish()?;
        Ok(match (degrees, geojson, geohash) {
            ((Some(lon), Some(lat)), (None, None), None) => Self::from_numbers(&[lon, lat]),
            ((None, None), (Some(shape), Some(list)), None) => {
                Self::from_list(list).filter(|_| shape.eq_ignore_ascii_case("point"))
            }
            ((None, None), (None, None), Some(geohash)) => Self::from_text(&geohash),
            _ => None,
        })
    }
}

pub(super) fn numbers<'t>(texts: impl Iterator<Item = &'t str>) -> Option<Vec<f64>> {
    let number = |text: &str| text.trim().parse().ok().filter(|it: &f64| it.is_finite());
    texts.map(number).collect()
}

/// Returns the text between the brackets of `SHAPE (...)`.
pub(super) fn wkt_arguments<'t>(text: &'t str, shape: &str) -> Option<&'t str> {
    let (word, rest) = text.trim().split_once('(')?;
    rest.strip_suffix(')')
        .filter(|_| word.trim().eq_ignore_ascii_case(shape))
}

/// Returns the area that a geohash covers, or `None` if the geohash is invalid.
pub(super) fn geohash_cell(geohash: &str) -> Option<BoundingBox> {
    let digits = geohash.chars().map(|digit| GEOHASH_DIGITS.find(digit));
    let digits: Vec<usize> = digits.collect::<Option<_>>()?;
    let bits = digits.iter().take(GEOHASH_PRECISION);
    let bits = bits.flat_map(|digit| (0..5).rev().map(move |bit| digit >> bit & 1));
    // Each bit halves the range of longitudes or of latitudes, alternately.
    let mut spans = [[-180.0_f64, 180.0], [-90.0, 90.0]];
    for (position, bit) in bits.enumerate() {
        let span = &mut spans[position % 2];
        span[1 - bit] = span[0].midpoint(span[1]);
    }
    let [[left, right], [bottom, top]] = spans;
    (!digits.is_empty()).then_some(BoundingBox {
        top,
        left,
        bottom,
        right,
    })
}
