//! Turns stored values into what clients see, and values of requests into stored ones.

mod date;
mod decimal;
mod ip;
mod number;
pub mod serde_zone;
#[cfg(test)]
mod tests;

use base64::Engine;
use base64::prelude::{BASE64_STANDARD, BASE64_STANDARD_NO_PAD};
pub use jiff::tz::TimeZone;
use reckon_base::json::FromJson;
use reckon_base::{Error, Result};
use serde::{Deserialize, Serialize};
use serde_json::Value;

pub use self::date::{DateFormat, parse_time_zone};
use self::date::{NANOS_PER_MILLI, Nanos};
use self::decimal::DecimalFormat;
pub use self::ip::{format_ip, parse_cidr, parse_ip};
pub use self::number::{WholePart, java_double, parse_boolean, parse_double};
use crate::field_type::FieldType;
use crate::geo::Point;
use crate::value::{Scalar, ValueKind};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ValueFormat {
    field_type: FieldType,
    style: Style,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
enum Style {
    Raw,
    Decimal(Box<DecimalFormat>),
    Date(DateFormat, #[serde(with = "serde_zone")] TimeZone),
}

impl ValueFormat {
    /// `format` is a date format for dates and a Java `DecimalFormat` pattern for numbers.
    /// The time zone matters only to dates.
    pub fn new(
        field_type: &FieldType,
        format: Option<&str>,
        time_zone: Option<&TimeZone>,
    ) -> Result<Self> {
        let style = match format {
            _ if field_type.is_date() => {
                let format = match (format.or(field_type.date_format()), field_type) {
                    (Some(format), _) => DateFormat::new(format)?,
                    (None, FieldType::DateNanos { .. }) => DateFormat::standard_nanos().clone(),
                    (None, _) => DateFormat::standard().clone(),
                };
                Style::Date(format, time_zone.cloned().unwrap_or(TimeZone::UTC))
            }
            None => Style::Raw,
            Some(pattern) if field_type.is_number() => {
                Style::Decimal(Box::new(DecimalFormat::new(pattern)?))
            }
            Some(_) => {
                let reason = format!("a field of type [{}] takes no [format]", field_type.name());
                return Err(Error::illegal_argument(reason));
            }
        };
        Ok(Self {
            field_type: field_type.clone(),
            style,
        })
    }

    pub fn field_type(&self) -> &FieldType {
        &self.field_type
    }

    /// Whether [`ValueFormat::to_text`] gives only the plain spelling of the stored value, so that
    /// a reply needs no `key_as_string` or `value_as_string`.
    pub fn is_raw(&self) -> bool {
        matches!(self.style, Style::Raw) && self.field_type != FieldType::Boolean
    }

    /// The value as `docvalue_fields` shows it.
    pub fn to_json(&self, value: &Scalar) -> Value {
        match (&self.style, &self.field_type, value) {
            (_, FieldType::Boolean, _) => is_true(value).into(),
            (_, FieldType::GeoPoint, _) => self.to_text(value).into(),
            (Style::Raw, FieldType::UnsignedLong, Scalar::Long(stored)) => {
                (self.field_type.load_whole(*stored) as u64).into()
            }
            (Style::Raw, _, Scalar::Long(number)) => (*number).into(),
            (Style::Raw, _, Scalar::Double(number)) if number.is_finite() => (*number).into(),
            _ => self.to_text(value).into(),
        }
    }

    /// The value as `key_as_string` shows it. A date may be a double, in its stored unit.
    pub fn to_text(&self, value: &Scalar) -> String {
        if self.field_type == FieldType::Boolean {
            return is_true(value).to_string();
        }
        match (&self.style, value) {
            (_, Scalar::Bytes(bytes)) => match (&self.field_type, bytes.as_slice().try_into()) {
                (FieldType::Ip, Ok(address)) => format_ip(address),
                (FieldType::Binary, _) => BASE64_STANDARD.encode(bytes),
                _ => String::from_utf8_lossy(bytes).into_owned(),
            },
            (_, Scalar::Long(stored)) if self.field_type == FieldType::GeoPoint => {
                let point = Point::decode(*stored);
                format!("{}, {}", java_double(point.lat), java_double(point.lon))
            }
            (Style::Raw, Scalar::Long(stored)) => self.field_type.load_whole(*stored).to_string(),
            (Style::Raw, Scalar::Double(number)) => java_double(*number),
            (Style::Decimal(format), Scalar::Long(stored)) => {
                format.format_whole(self.field_type.load_whole(*stored))
            }
            (Style::Decimal(format), Scalar::Double(number)) => format.format_double(*number),
            (Style::Date(format, zone), Scalar::Long(time)) => {
                format.format(Nanos::from(*time) * self.date_unit(), zone)
            }
            (Style::Date(..), Scalar::Double(time)) => self.to_text(&Scalar::Long(*time as i64)),
        }
    }

    /// Reads a value of a request. Dates take date math; `round_up` fills the missing parts of
    /// their time with the greatest values, and rounds to the end of a unit. Floating numbers are
    /// not rounded to the field's precision: see [`FieldType::round`].
    pub fn parse(&self, value: &Value, now_millis: i64, round_up: bool) -> Result<Scalar> {
        let text = String::from_json("value", value)?;
        match &self.style {
            Style::Raw => self.parse_raw(&text, value.is_number()),
            Style::Decimal(format) => {
                let plain = value.as_str().and_then(|text| format.unformat(text));
                self.parse_raw(&plain.unwrap_or(text), value.is_number())
            }
            Style::Date(format, zone) => {
                let time = match value {
                    Value::Number(_) => format.parse_number(&text, zone, round_up)?,
                    _ => format.parse_math(&text, now_millis, zone, round_up)?,
                };
                // A bound beyond what the type can hold still bounds all of its values.
                let time = time
                    .div_euclid(self.date_unit())
                    .clamp(i64::MIN.into(), i64::MAX.into());
                Ok(Scalar::Long(time as i64))
            }
        }
    }

    fn parse_raw(&self, text: &str, is_number: bool) -> Result<Scalar> {
        Ok(match (&self.field_type, self.field_type.kind()) {
            (FieldType::Ip, _) => Scalar::Bytes(parse_ip(text)?.to_vec()),
            (FieldType::Binary, _) => Scalar::Bytes(parse_base64(text)?),
            (FieldType::GeoPoint, _) => {
                Scalar::Long(Point::from_json("value", &text.into())?.encode())
            }
            // Replies give the keys of boolean buckets as 0 and 1.
            (FieldType::Boolean, _) if is_number && matches!(text, "0" | "1") => {
                Scalar::Long((text == "1").into())
            }
            (FieldType::Boolean, _) => Scalar::Long(parse_boolean(text)?.into()),
            (_, ValueKind::Bytes) => Scalar::Bytes(text.into()),
            (_, ValueKind::Double) => Scalar::Double(parse_double(text)?),
            (_, ValueKind::Long) => Scalar::Long(self.parse_whole(text)?),
        })
    }

    fn parse_whole(&self, text: &str) -> Result<i64> {
        let number = WholePart::parse(text)?;
        let stored = self
            .field_type
            .store_whole(number.value)
            .filter(|_| !number.has_fraction);
        stored.ok_or_else(|| {
            Error::illegal_argument(format!(
                "[{text:.100}] is not a whole number that the type [{}] can hold",
                self.field_type.name()
            ))
        })
    }

    fn date_unit(&self) -> Nanos {
        match self.field_type {
            FieldType::DateNanos { .. } => 1,
            _ => NANOS_PER_MILLI,
        }
    }
}

pub fn parse_base64(text: &str) -> Result<Vec<u8>> {
    let decoded = BASE64_STANDARD_NO_PAD.decode(text.trim_end_matches('='));
    decoded.map_err(|_| Error::illegal_argument(format!("[{text:.100}] is not Base64")))
}

fn is_true(value: &Scalar) -> bool {
    value.as_f64().is_some_and(|number| number != 0.0)
}
