//! The decay functions of `function_score`, whose score falls with the distance from a number, a
//! date or a geo point.

use reckon_base::json::FromJson;
use reckon_base::units::parse_duration;
use reckon_base::{Error, Result};
use reckon_columns::doc_set::DocId;
use reckon_query::request::query::{self as request, Literal};
use reckon_schema::mapping::Field;
use reckon_values::FieldType;
use reckon_values::format::ValueFormat;
use reckon_values::geo::{Point, parse_distance};
use reckon_values::value::Scalar;

use super::Combiner;
use super::field_values::FieldValues;
use crate::searcher::Searcher;

pub(crate) struct Decay {
    request: request::Decay,
    values: FieldValues,
    origin: Origin,
    scale: f64,
    offset: f64,
}

enum Origin {
    Number(f64),
    Point(Point),
}

impl Decay {
    pub(crate) fn bind(
        searcher: &Searcher,
        request: &request::Decay,
        field: &Field,
    ) -> Result<Self> {
        let field_type = &field.field_type;
        let values = match *field_type == FieldType::GeoPoint {
            true => FieldValues::open(searcher, field)?,
            false => FieldValues::numbers(searcher, field)?,
        };
        let origin = match &request.origin {
            None if field_type.is_date() => Origin::Number(searcher.now_millis as f64),
            None => {
                return Err(Error::parsing(format!(
                    "the decay on [{}] needs an [origin]",
                    field.name
                )));
            }
            Some(date) if field_type.is_date() => {
                let format = ValueFormat::new(field_type, None, None)?;
                Origin::Number(values.number(&format.parse(date, searcher.now_millis, false)?))
            }
            Some(point) if *field_type == FieldType::GeoPoint => {
                Origin::Point(Point::from_json("origin", point)?)
            }
            Some(number) => Origin::Number(f64::from_json("origin", number)?),
        };
        let scale = length("scale", &request.scale, field_type)?;
        let offset = request
            .offset
            .as_ref()
            .map_or(Ok(0.0), |offset| length("offset", offset, field_type))?;
        if scale <= 0.0 || offset < 0.0 {
            return Err(Error::illegal_argument(
                "[scale] must be positive, and [offset] cannot be negative",
            ));
        }
        Ok(Self {
            request: request.clone(),
            values,
            origin,
            scale,
            offset,
        })
    }

    /// Returns the function's value for a document. A document without a value counts as being at
    /// the origin.
    pub(crate) fn of(&self, segment: usize, doc: DocId) -> f64 {
        let (mut distances, mode) = (Combiner::default(), self.request.multi_value_mode);
        for value in self.values.of(segment, doc) {
            let distance = match (&self.origin, &value) {
                (Origin::Number(origin), value) => (self.values.number(value) - origin).abs(),
                (Origin::Point(origin), Scalar::Long(stored)) => {
                    origin.metres_to(Point::decode(*stored))
                }
                (Origin::Point(_), _) => continue,
            };
            distances.add(mode, (distance - self.offset).max(0.0), 1.0);
        }
        let distance = distances.finish(mode).unwrap_or(0.0);
        self.request
            .curve
            .at(distance / self.scale, self.request.decay)
    }
}

/// Parses a `scale` or an `offset`. The result is in milliseconds for dates, and in metres for geo
/// points.
fn length(name: &str, length: &Literal, field_type: &FieldType) -> Result<f64> {
    match f64::from_json(name, &length.0) {
        Err(_) if field_type.is_date() => {
            Ok(parse_duration(name, &length.text())?.as_secs_f64() * 1e3)
        }
        Err(_) if *field_type == FieldType::GeoPoint => parse_distance(&length.text()),
        number => number,
    }
}
