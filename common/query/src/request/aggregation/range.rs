//! `range`, `date_range`, `ip_range` and `geo_distance` have a bucket for each range that the
//! request lists.

use std::cmp::Ordering;

use reckon_base::json::{FromJson, Object, choice};
use reckon_base::{Error, Result};
use reckon_values::format::{parse_cidr, parse_ip};
use reckon_values::geo::{Point, Unit};
use reckon_values::value::Scalar;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{AggregationKind, Definition, Description, MultiBucket};
use crate::request::values::{Accepts, ValuesSource};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Ranges {
    pub source: ValuesSource,
    pub measure: Measure,
    /// The ranges, in the order of the reply. A bucket's key is the position of its range in this
    /// list.
    pub ranges: Vec<Range>,
    pub keyed: bool,
}

/// The type of value that the ranges divide. The ends of a range are bytes for IP addresses, and
/// doubles for the other types.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum Measure {
    Numbers,
    Dates,
    Addresses,
    Distances(Distance),
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Distance {
    origin: Point,
    unit: Unit,
    is_plane: bool,
}

/// A range that includes `from` and excludes `to`. An end that is `None` is open.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Range {
    pub key: Option<String>,
    pub from: Option<Scalar>,
    pub to: Option<Scalar>,
}

impl Distance {
    /// Returns the distance from the origin to `point`, in the request's unit.
    pub fn to(&self, point: Point) -> f64 {
        let metres = match self.is_plane {
            true => self.origin.plane_metres_to(point),
            false => self.origin.metres_to(point),
        };
        metres / self.unit.metres()
    }
}

pub(super) fn parse_numbers(definition: &mut Definition<'_, '_>) -> Result<AggregationKind> {
    parse(definition, Accepts::Numbers, Measure::Numbers)
}

pub(super) fn parse_dates(definition: &mut Definition<'_, '_>) -> Result<AggregationKind> {
    parse(definition, Accepts::Dates, Measure::Dates)
}

pub(super) fn parse_addresses(definition: &mut Definition<'_, '_>) -> Result<AggregationKind> {
    parse(definition, Accepts::Addresses, Measure::Addresses)
}

pub(super) fn parse_distances(definition: &mut Definition<'_, '_>) -> Result<AggregationKind> {
    let body = &mut definition.body;
    let read_type = |value| choice("distance_type", value, &[("arc", false), ("plane", true)]);
    let distance = Distance {
        origin: body.require("origin")?,
        unit: body.get_or("unit", Unit::Metre)?,
        is_plane: body.raw("distance_type").map_or(Ok(false), read_type)?,
    };
    parse(definition, Accepts::Points, Measure::Distances(distance))
}

fn parse(
    definition: &mut Definition<'_, '_>,
    accepts: Accepts,
    measure: Measure,
) -> Result<AggregationKind> {
    let histograms = match measure {
        Measure::Numbers => definition.histogram_field()?,
        Measure::Dates | Measure::Addresses | Measure::Distances(_) => None,
    };
    let Definition { body, parser, .. } = definition;
    let mut request = Ranges {
        source: histograms.map_or_else(|| ValuesSource::parse(body, accepts, parser), Ok)?,
        measure,
        ranges: Vec::new(),
        keyed: body.get_or("keyed", false)?,
    };
    for options in body.require::<Vec<Object<'_>>>("ranges")? {
        let range = request.read_range(options, parser.now_millis())?;
        request.ranges.push(range);
    }
    if request.ranges.is_empty() {
        let reason = format!("[ranges] of [{}] is empty", body.name());
        return Err(Error::illegal_argument(reason));
    }
    if !matches!(measure, Measure::Distances(_)) {
        request.ranges.sort_by(|a, b| {
            compare_ends(&a.from, &b.from, Ordering::Less)
                .then_with(|| compare_ends(&a.to, &b.to, Ordering::Greater))
        });
    }
    Ok(AggregationKind::Range(Box::new(request)))
}

/// Compares two ends of ranges. `open` is the result if `a` is unbounded (`None`) and `b` is not.
fn compare_ends(a: &Option<Scalar>, b: &Option<Scalar>, open: Ordering) -> Ordering {
    match (a, b) {
        (Some(a), Some(b)) => a.compare(b),
        (None, Some(_)) => open,
        (Some(_), None) => open.reverse(),
        (None, None) => Ordering::Equal,
    }
}

impl Ranges {
    fn read_range(&self, mut options: Object<'_>, now_millis: i64) -> Result<Range> {
        let mut end = |name, open: f64| -> Result<Option<Scalar>> {
            let read = |value| self.read_end(name, value, now_millis);
            let end = options.raw(name).map(read).transpose()?;
            Ok(end.filter(|end| *end != Scalar::Double(open)))
        };
        let (from, to) = (end("from", f64::NEG_INFINITY)?, end("to", f64::INFINITY)?);
        let key = options.get("key")?;
        let mask: Option<String> = match self.measure {
            Measure::Addresses => options.get("mask")?,
            Measure::Numbers | Measure::Dates | Measure::Distances(_) => None,
        };
        options.finish()?;
        match mask {
            None => Ok(Range { key, from, to }),
            Some(mask) if from.is_none() && to.is_none() => Range::of_mask(key, mask),
            Some(_) => Err(Error::illegal_argument(
                "a range takes either [mask], or [from] and [to]",
            )),
        }
    }

    fn read_end(&self, name: &str, value: &Value, now_millis: i64) -> Result<Scalar> {
        let by_format = |value: &Value| -> Result<f64> {
            let end = self.source.format.parse(value, now_millis, false)?;
            Ok(end.as_f64().unwrap_or_default())
        };
        let is_formatted_text = self.source.is_formatted && !value.is_number();
        let number = match self.measure {
            Measure::Addresses => {
                return Ok(Scalar::Bytes(
                    parse_ip(&String::from_json(name, value)?)?.into(),
                ));
            }
            // A number is first parsed as if it were text, so that 2025 means the year and not a
            // number of milliseconds.
            Measure::Dates if value.is_number() => {
                let integer = value.as_i64().or(value.as_f64().map(|it| it as i64));
                let integer = integer.unwrap_or_default();
                by_format(&integer.to_string().into()).or_else(|_| by_format(&integer.into()))?
            }
            Measure::Numbers | Measure::Dates | Measure::Distances(_) => {
                if !is_formatted_text {
                    f64::from_json(name, value)?
                } else if self.source.value_type.is_number() {
                    by_format(value).or_else(|_| f64::from_json(name, value))?
                } else {
                    by_format(value)?
                }
            }
        };
        Ok(Scalar::Double(number + 0.0))
    }
}

impl Range {
    pub fn contains(&self, value: &Scalar) -> bool {
        self.from
            .as_ref()
            .is_none_or(|from| value.compare(from).is_ge())
            && self.to.as_ref().is_none_or(|to| value.compare(to).is_lt())
    }

    /// Returns the range of a CIDR mask. An end that reaches the edge of the address space is left
    /// open.
    fn of_mask(key: Option<String>, mask: String) -> Result<Self> {
        let (first, last) = parse_cidr(&mask)?;
        let after = u128::from_be_bytes(last).checked_add(1);
        Ok(Self {
            key: key.or(Some(mask)),
            from: (first != [0; 16]).then(|| Scalar::Bytes(first.into())),
            to: after.map(|address| Scalar::Bytes(address.to_be_bytes().into())),
        })
    }
}

pub(super) fn describe(request: &Ranges) -> Description<'_> {
    let type_name = match request.measure {
        Measure::Numbers => "range",
        Measure::Dates => "date_range",
        Measure::Addresses => "ip_range",
        Measure::Distances(_) => "geo_distance",
    };
    Description::buckets(type_name, MultiBucket::Range(request))
}
