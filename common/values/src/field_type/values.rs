//! The `FieldType` methods that encode, convert and format values. Most forward to the codec.

use std::borrow::Cow;

use reckon_base::Result;
use serde_json::Value;

use super::{EncodeOptions, Encoded, FieldType};
use crate::date::DateFormat;
use crate::value::{Scalar, ValueKind};

const NANOS_PER_MILLI: i64 = 1_000_000;

impl FieldType {
    /// Encodes a string, a number or a boolean from a document, given as its text. `is_quoted` is
    /// true for a JSON string.
    #[inline]
    pub fn encode_text<'a>(
        &self,
        text: Cow<'a, str>,
        is_quoted: bool,
        options: &EncodeOptions<'_>,
    ) -> Encoded<'a> {
        if is_quoted {
            options.check_quoted(&text)?;
        }
        self.with_codec(|codec| codec.encode_text(text, options))
    }

    /// Encodes a value from a document, given as JSON. Compound values are encoded this way.
    pub fn encode_json(&self, value: &Value, options: &EncodeOptions<'_>) -> Encoded<'static> {
        if let Some(text) = value.as_str().filter(|_| self.is_number()) {
            options.check_quoted(text)?;
        }
        self.with_codec(|codec| codec.encode_json(value, options))
    }

    /// True if a list of numbers is one value, as `[lon, lat]` is, and not a list of values.
    #[inline]
    pub fn takes_list_of_numbers(&self) -> bool {
        self.with_codec(|codec| codec.takes_list_of_numbers())
    }

    /// Returns the stored form of an integer, or `None` if a column cannot hold it. The integer
    /// need not be within [`FieldType::integer_range`].
    #[inline]
    pub fn encode_integer(&self, value: i128) -> Option<i64> {
        self.with_codec(|codec| codec.encode_integer(value))
    }

    /// Reverses [`FieldType::encode_integer`].
    #[inline]
    pub fn decode_integer(&self, stored: i64) -> i128 {
        self.with_codec(|codec| codec.decode_integer(stored))
    }

    /// True if [`FieldType::encode_integer`] changes integers, as it does for `unsigned_long`.
    #[inline]
    pub fn shifts_integers(&self) -> bool {
        self.decode_integer(0) != 0
    }

    /// Rounds a number to the precision that the type stores.
    #[inline]
    pub fn round(&self, value: f64) -> f64 {
        self.with_codec(|codec| codec.round(value))
    }

    /// Returns the number that a stored value stands for. A date becomes milliseconds since the
    /// epoch, and bytes become 0.
    #[inline]
    pub fn to_number(&self, stored: &Scalar) -> f64 {
        match (stored, self.nanos_per_unit()) {
            (Scalar::Long(time), Some(unit)) => *time as f64 / (NANOS_PER_MILLI / unit) as f64,
            (Scalar::Long(stored), None) => self.decode_integer(*stored) as f64,
            (Scalar::Double(number), _) => *number,
            (Scalar::Bytes(_), _) => 0.0,
        }
    }

    /// True if a stored value of this type can be read as a value of `other` without conversion.
    pub fn is_stored_like(&self, other: &Self) -> bool {
        let units = self.nanos_per_unit().zip(other.nanos_per_unit());
        self.kind() == other.kind()
            && self.shifts_integers() == other.shifts_integers()
            && units.is_none_or(|(own, others)| own == others)
    }

    /// Converts a stored value of this type to the stored form of `target`, as from `date` to
    /// `date_nanos`. Both types must be of the same [family](FieldType::family), and
    /// [`FieldType::is_stored_like`] must be false for them. A date that is converted to a number
    /// type becomes milliseconds since the epoch.
    #[inline]
    pub fn convert(&self, stored: Scalar, target: &Self) -> Scalar {
        let value = match (stored, self.nanos_per_unit()) {
            (Scalar::Long(time), Some(unit)) => {
                let target_unit = target.nanos_per_unit().unwrap_or(NANOS_PER_MILLI);
                Scalar::Long(if unit < target_unit {
                    time.div_euclid(target_unit / unit)
                } else {
                    time.saturating_mul(unit / target_unit)
                })
            }
            (Scalar::Long(stored), None) if self.shifts_integers() => {
                Scalar::Double(self.decode_integer(stored) as f64)
            }
            (value, _) => value,
        };
        match (value, target.kind()) {
            (Scalar::Long(value), ValueKind::Double) => Scalar::Double(value as f64),
            (Scalar::Double(value), ValueKind::Long) => Scalar::Long(value as i64),
            (value, _) => value,
        }
    }

    // Other crates reach the methods below through `ValueFormat` and `FetchFormat`.

    pub(crate) fn default_date_format(&self) -> Option<&'static DateFormat> {
        self.with_codec(|codec| codec.default_date_format())
    }

    pub(crate) fn parse(&self, text: &str, is_number: bool) -> Result<Scalar> {
        self.with_codec(|codec| codec.parse(text, is_number))
    }

    pub(crate) fn to_text(&self, stored: &Scalar) -> String {
        self.with_codec(|codec| codec.to_text(stored))
    }

    pub(crate) fn to_json(&self, stored: &Scalar) -> Value {
        self.with_codec(|codec| codec.to_json(stored))
    }

    pub(crate) fn named_formats(&self) -> &'static [&'static str] {
        self.with_codec(|codec| codec.named_formats())
    }

    pub(crate) fn to_named_format(&self, stored: &Scalar, name: &str) -> Value {
        self.with_codec(|codec| codec.to_named_format(stored, name))
    }

    pub(crate) fn format_source(
        &self,
        source: Value,
        options: &EncodeOptions<'_>,
        name: Option<&str>,
        format_part: &dyn Fn(&Scalar) -> Value,
    ) -> Option<Value> {
        self.with_codec(|codec| codec.format_source(source, options, name, format_part))
    }
}
