//! Formats stored values for replies, and parses the values in requests.
//!
//! [`ValueFormat`] applies the `format` and the `time_zone` of a request to the values of a field
//! type. [`FetchFormat`] does the same for the `fields` option of a search.

mod decimal;
mod fetch;
pub mod serde_zone;
#[cfg(test)]
mod tests;

pub use jiff::tz::TimeZone;
use reckon_base::json::FromJson;
use reckon_base::{Error, Result};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use self::decimal::DecimalFormat;
pub use self::fetch::FetchFormat;
use crate::date::Nanos;
pub use crate::date::{DateFormat, parse_time_zone};
use crate::field_type::FieldType;
pub use crate::ip::{format_ip, parse_cidr, parse_ip};
pub use crate::number::{IntegerPart, java_double, round_half_up, shortest_double};
use crate::value::Scalar;

/// Converts the values of one field type between their stored form and the form that clients use.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ValueFormat {
    field_type: FieldType,
    style: Style,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
enum Style {
    /// No pattern applies, so the codec of the field type converts the values.
    Raw,
    Decimal(Box<DecimalFormat>),
    Date(DateFormat, #[serde(with = "serde_zone")] TimeZone),
}

impl ValueFormat {
    /// `format` is a date format for dates, and a Java `DecimalFormat` pattern for numbers. Other
    /// types take no format. Only dates use `time_zone`.
    pub fn new(
        field_type: &FieldType,
        format: Option<&str>,
        time_zone: Option<&TimeZone>,
    ) -> Result<Self> {
        let style = match (field_type.default_date_format(), format) {
            (Some(default), _) => {
                let format = format.or(field_type.date_format());
                let format = format.map_or_else(|| Ok(default.clone()), DateFormat::new)?;
                Style::Date(format, time_zone.cloned().unwrap_or(TimeZone::UTC))
            }
            (None, None) => Style::Raw,
            (None, Some(pattern)) if field_type.is_number() => {
                Style::Decimal(Box::new(DecimalFormat::new(pattern)?))
            }
            (None, Some(_)) => {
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

    /// True if a reply needs no `key_as_string` or `value_as_string`, because that text would only
    /// repeat the value. It is false for dates, for booleans and for numbers with a `format`.
    pub fn is_raw(&self) -> bool {
        matches!(self.style, Style::Raw) && self.field_type != FieldType::Boolean
    }

    /// Formats a value as `docvalue_fields` shows it.
    pub fn to_json(&self, value: &Scalar) -> Value {
        match self.style {
            Style::Raw => self.field_type.to_json(value),
            Style::Decimal(_) | Style::Date(..) => self.to_text(value).into(),
        }
    }

    /// Formats a value as `key_as_string` shows it. A date may be given as a double, such as an
    /// average, in the unit in which it is stored.
    pub fn to_text(&self, value: &Scalar) -> String {
        match (&self.style, value) {
            (Style::Raw, _) | (_, Scalar::Bytes(_)) => self.field_type.to_text(value),
            (Style::Decimal(format), Scalar::Long(stored)) => {
                format.format_integer(self.field_type.decode_integer(*stored))
            }
            (Style::Decimal(format), Scalar::Double(number)) => format.format_double(*number),
            (Style::Date(format, zone), Scalar::Long(time)) => {
                format.format(Nanos::from(*time) * self.date_unit(), zone)
            }
            (Style::Date(..), Scalar::Double(time)) => self.to_text(&Scalar::Long(*time as i64)),
        }
    }

    /// Parses a value in a request, such as a bound of a range.
    ///
    /// A date may use date math. With `round_up`, the missing parts of its time get their largest
    /// values, and date math rounds to the end of a unit. A floating-point number is not rounded to
    /// the precision of the field; [`FieldType::round`] does that.
    pub fn parse(&self, value: &Value, now_millis: i64, round_up: bool) -> Result<Scalar> {
        let text = String::from_json("value", value)?;
        match &self.style {
            Style::Raw => self.field_type.parse(&text, value.is_number()),
            Style::Decimal(format) => {
                let plain = value.as_str().and_then(|text| format.unformat(text));
                self.field_type
                    .parse(&plain.unwrap_or(text), value.is_number())
            }
            Style::Date(format, zone) => {
                let time = if value.is_number() {
                    format.parse_number(&text, zone, round_up)?
                } else {
                    format.parse_math(&text, now_millis, zone, round_up)?
                };
                // A date that the type cannot store is still valid as a bound, so it is clamped.
                let time = time
                    .div_euclid(self.date_unit())
                    .clamp(i64::MIN.into(), i64::MAX.into());
                Ok(Scalar::Long(time as i64))
            }
        }
    }

    fn date_unit(&self) -> Nanos {
        self.field_type.nanos_per_unit().map_or(1, Nanos::from)
    }
}
