//! How `histogram` and `date_histogram` divide values into intervals. The `histogram` and
//! `date_histogram` sources of a `composite` use the same code.

use reckon_base::json::{FromJson, Object};
use reckon_base::units::parse_duration;
use reckon_base::{Error, Result};
use reckon_values::format::TimeZone;
use reckon_values::rounding::{Interval, Rounding};
use reckon_values::value::{Scalar, ValueKind};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::request::Parser;
use crate::request::values::{Accepts, ValuesSource};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Intervals {
    Numbers(Steps),
    Dates(Rounding),
}

/// Intervals of equal width. Interval number 0 starts at `offset`.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Steps {
    pub width: f64,
    pub offset: f64,
}

impl Steps {
    /// Reads `interval` and `offset`.
    pub fn parse(body: &mut Object<'_>) -> Result<Self> {
        let steps = Self {
            width: body.require("interval")?,
            offset: body.get_or("offset", 0.0)?,
        };
        if steps.width <= 0.0 || !steps.width.is_finite() || !steps.offset.is_finite() {
            return Err(Error::illegal_argument(
                "[interval] must be above 0, and it and [offset] finite",
            ));
        }
        Ok(steps)
    }

    #[inline]
    pub fn number_of(self, value: f64) -> f64 {
        ((value - self.offset) / self.width).floor()
    }

    pub fn start_of(self, number: f64) -> f64 {
        number * self.width + self.offset
    }
}

impl Intervals {
    /// Parses the values source together with `interval` and `offset`.
    pub fn of_numbers(
        body: &mut Object<'_>,
        accepts: Accepts,
        parser: &mut Parser<'_>,
    ) -> Result<(ValuesSource, Self)> {
        let source = ValuesSource::parse(body, accepts, parser)?;
        Ok((source, Self::Numbers(Steps::parse(body)?)))
    }

    /// Parses the values source together with `offset` and either `calendar_interval` or
    /// `fixed_interval`.
    pub fn of_dates(
        body: &mut Object<'_>,
        accepts: Accepts,
        parser: &mut Parser<'_>,
    ) -> Result<(ValuesSource, Self)> {
        let source = ValuesSource::parse(body, accepts, parser)?;
        let interval = match (
            body.get("calendar_interval")?,
            body.get::<String>("fixed_interval")?,
        ) {
            (Some(unit), None) => Interval::Calendar(unit),
            (None, Some(text)) => match parse_duration("fixed_interval", &text)?.as_millis() {
                0 => {
                    return Err(Error::illegal_argument(
                        "[fixed_interval] must be at least 1ms",
                    ));
                }
                millis => Interval::Fixed(millis as i64),
            },
            _ => {
                return Err(Error::illegal_argument(
                    "[date_histogram] takes either [calendar_interval] or [fixed_interval]",
                ));
            }
        };
        let rounding = Rounding {
            interval,
            zone: source.time_zone.clone().unwrap_or(TimeZone::UTC),
            offset: body.get_or("offset", Offset(0))?.0,
        };
        Ok((source, Self::Dates(rounding)))
    }

    /// Returns the type of the bucket keys.
    pub fn kind(&self) -> ValueKind {
        match self {
            Self::Numbers(_) => ValueKind::Double,
            Self::Dates(_) => ValueKind::Long,
        }
    }

    /// Returns the start of the interval that contains `value`, which is the key of its bucket.
    pub fn key_of(&self, value: &Scalar) -> Scalar {
        match self {
            Self::Numbers(steps) => {
                Scalar::Double(steps.start_of(steps.number_of(value.as_f64().unwrap_or_default())))
            }
            Self::Dates(rounding) => {
                Scalar::Long(rounding.round(value.as_i64().unwrap_or_default()))
            }
        }
    }

    /// Returns the key of the following interval, or `None` if `key` is so large that no greater
    /// key can be represented.
    pub fn next_key(&self, key: &Scalar) -> Option<Scalar> {
        let next = match self {
            Self::Numbers(steps) => self.key_of(&Scalar::Double(key.as_f64()? + 1.5 * steps.width)),
            Self::Dates(rounding) => Scalar::Long(rounding.next(key.as_i64()?)),
        };
        next.compare(key).is_gt().then_some(next)
    }

    /// Parses a bound or a key from a request.
    pub fn read(&self, source: &ValuesSource, value: &Value, now_millis: i64) -> Result<Scalar> {
        match self {
            Self::Numbers(_) => {
                let formatted = value.as_str().filter(|_| source.has_pattern);
                let formatted =
                    formatted.and_then(|_| source.format.parse(value, now_millis, false).ok());
                let number = formatted.and_then(|number| number.as_f64());
                number
                    .map_or_else(|| f64::from_json("a bound", value), Ok)
                    .map(Scalar::Double)
            }
            Self::Dates(_) => source.format.parse(value, now_millis, false),
        }
    }
}

/// The `offset` of a date histogram in milliseconds. A request writes it as a number or as a signed
/// duration, such as `-6h`.
struct Offset(i64);

impl FromJson<'_> for Offset {
    fn from_json(name: &str, value: &Value) -> Result<Self> {
        let text = match value {
            Value::Number(_) => format!("{}ms", i64::from_json(name, value)?),
            _ => String::from_json(name, value)?,
        };
        let millis = parse_duration(name, text.strip_prefix(['+', '-']).unwrap_or(&text))?
            .as_millis() as i64;
        Ok(Self(if text.starts_with('-') {
            -millis
        } else {
            millis
        }))
    }
}
