//! The ways to write a point: an object, a list, `lat,lon`, a geohash, WKT and GeoJSON.

use reckon_base::json::{FromJson, Object};
use reckon_base::{Error, ErrorKind, Result};
use serde_json::Value;

use super::{BoundingBox, Point};

pub(super) const GEOHASH_DIGITS: &str = "0123456789bcdefghjkmnpqrstuvwxyz";
/// Further digits are finer than a stored point.
const GEOHASH_PRECISION: usize = 12;

/// A point as it was written. Its coordinates may be out of range.
#[derive(Clone, Copy)]
pub struct Written {
    pub point: Point,
    pub has_height: bool,
}

impl FromJson<'_> for Point {
    fn from_json(name: &str, value: &Value) -> Result<Self> {
        Self::unchecked(name, value)?.checked()
    }
}

impl Point {
    /// Reads any spelling, and lets coordinates be out of range.
    pub fn unchecked(name: &str, value: &Value) -> Result<Self> {
        Ok(Written::from_json(name, value)?.point)
    }
}

impl FromJson<'_> for Written {
    fn from_json(name: &str, value: &Value) -> Result<Self> {
        let written = match value {
            Value::String(text) => Self::of_text(text.trim()),
            Value::Array(_) => Self::of_list(value),
            Value::Object(_) => Self::of_object(Object::new(name, value)?)?,
            _ => None,
        };
        written.ok_or_else(|| {
            let reason = format!(
                "[{name}] needs a point such as {{\"lat\": 52.5, \"lon\": 13.4}}, but has {:.100}",
                value.to_string()
            );
            Error::new(ErrorKind::ValueParsing, reason)
        })
    }
}

impl Written {
    /// The longitude comes first.
    fn of_numbers(numbers: &[f64]) -> Option<Self> {
        let (&[lon, lat] | &[lon, lat, _]) = numbers else {
            return None;
        };
        (lat.is_finite() && lon.is_finite()).then_some(Self {
            point: Point { lat, lon },
            has_height: numbers.len() > 2,
        })
    }

    fn of_list(list: &Value) -> Option<Self> {
        let numbers = list.as_array()?.iter().map(Value::as_f64);
        Self::of_numbers(&numbers.collect::<Option<Vec<_>>>()?)
    }

    fn of_text(text: &str) -> Option<Self> {
        if let Some(inside) = wkt_arguments(text, "POINT") {
            return Self::of_numbers(&numbers(inside.split_whitespace())?);
        }
        if text.contains(',') {
            let mut numbers = numbers(text.split(','))?;
            numbers.swap(0, 1);
            return Self::of_numbers(&numbers);
        }
        let cell = geohash_cell(text)?;
        Self::of_numbers(&[cell.left, cell.bottom])
    }

    fn of_object(mut object: Object<'_>) -> Result<Option<Self>> {
        let degrees = (object.get("lon")?, object.get("lat")?);
        let geojson = (object.get::<String>("type")?, object.raw("coordinates"));
        let geohash = object.get::<String>("geohash")?;
        object.finish()?;
        Ok(match (degrees, geojson, geohash) {
            ((Some(lon), Some(lat)), (None, None), None) => Self::of_numbers(&[lon, lat]),
            ((None, None), (Some(shape), Some(list)), None) => {
                Self::of_list(list).filter(|_| shape.eq_ignore_ascii_case("point"))
            }
            ((None, None), (None, None), Some(geohash)) => Self::of_text(&geohash),
            _ => None,
        })
    }
}

pub(super) fn numbers<'t>(texts: impl Iterator<Item = &'t str>) -> Option<Vec<f64>> {
    let number = |text: &str| text.trim().parse().ok().filter(|it: &f64| it.is_finite());
    texts.map(number).collect()
}

/// What stands in the brackets of `SHAPE (...)`.
pub(super) fn wkt_arguments<'t>(text: &'t str, shape: &str) -> Option<&'t str> {
    let (word, rest) = text.trim().split_once('(')?;
    rest.strip_suffix(')')
        .filter(|_| word.trim().eq_ignore_ascii_case(shape))
}

/// The area that a geohash names.
pub(super) fn geohash_cell(geohash: &str) -> Option<BoundingBox> {
    let digits = geohash.chars().map(|digit| GEOHASH_DIGITS.find(digit));
    let digits: Vec<usize> = digits.collect::<Option<_>>()?;
    let bits = digits.iter().take(GEOHASH_PRECISION);
    let bits = bits.flat_map(|digit| (0..5).rev().map(move |bit| digit >> bit & 1));
    // The bits halve the longitudes and the latitudes in turn.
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
