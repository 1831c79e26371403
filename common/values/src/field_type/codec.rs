//! The trait that each field type implements once.

use std::borrow::Cow;

use reckon_base::json::{FromJson, Object};
use reckon_base::{Error, Result};
use serde_json::Value;

use super::FieldType;
use super::properties::Properties;
use crate::date::DateFormat;
use crate::number::{IntegerPart, java_double, parse_double};
use crate::value::{FieldValue, Scalar, ValueKind};

/// A value from a document in its stored form. It is `None` if the field's options leave the value
/// out, as `ignore_above` does.
pub type Encoded<'a> = Result<Option<FieldValue<'a>>>;

/// Describes one field type, and converts its values between JSON and their stored form.
///
/// Only [`Codec::properties`] and [`Codec::encode_text`] are required. The defaults of the other
/// methods suit a type without parameters that stores numbers and strings as they are.
pub(super) trait Codec {
    fn properties(&self) -> Properties;

    // Mappings

    /// Reads the type's parameters from a field's definition. Returns the type with those
    /// parameters, or `None` if it takes none.
    fn read_parameters(&self, _definition: &mut Object<'_>) -> Result<Option<FieldType>> {
        Ok(None)
    }

    /// Returns the parameters that differ from their defaults.
    fn parameters(&self) -> Vec<(&'static str, Value)> {
        Vec::new()
    }

    // Documents

    /// Encodes a string, a number or a boolean from a document, given as its text.
    fn encode_text<'a>(&self, text: Cow<'a, str>, options: &EncodeOptions<'_>) -> Encoded<'a>;

    /// Encodes a value from a document, given as JSON. A compound type must override this.
    fn encode_json(&self, value: &Value, options: &EncodeOptions<'_>) -> Encoded<'static> {
        self.encode_text(String::from_json(options.field, value)?.into(), options)
    }

    /// True if a list of numbers is one value, as `[lon, lat]` is, and not a list of values.
    fn takes_list_of_numbers(&self) -> bool {
        false
    }

    // Numbers

    /// Returns the stored form of an integer, or `None` if a column cannot hold it.
    #[inline]
    fn encode_integer(&self, value: i128) -> Option<i64> {
        value.try_into().ok()
    }

    /// Reverses [`Codec::encode_integer`].
    #[inline]
    fn decode_integer(&self, stored: i64) -> i128 {
        stored.into()
    }

    /// Rounds a number to the precision that the type stores.
    #[inline]
    fn round(&self, value: f64) -> f64 {
        value
    }

    /// For a date type, returns the format that applies if the mapping gives none.
    fn default_date_format(&self) -> Option<&'static DateFormat> {
        None
    }

    // Requests and replies

    /// Parses a value in a request that gives no `format`. `is_number` is true if the request has
    /// the value as a JSON number. Unlike a value in a document, the value is not rounded or
    /// truncated.
    fn parse(&self, text: &str, _is_number: bool) -> Result<Scalar> {
        let Properties { name, kind, .. } = self.properties();
        match kind {
            ValueKind::Bytes => Ok(Scalar::Bytes(text.into())),
            ValueKind::Double => parse_double(text).map(Scalar::Double),
            ValueKind::Long => {
                let number = IntegerPart::parse(text)?;
                let stored = self.encode_integer(number.value);
                let stored = stored.filter(|_| !number.has_fraction);
                stored.map(Scalar::Long).ok_or_else(|| {
                    Error::illegal_argument(format!(
                        "[{text:.100}] is not an integer that the type [{name}] can hold"
                    ))
                })
            }
        }
    }

    /// Formats a stored value as text, for a request that gives no `format`.
    fn to_text(&self, stored: &Scalar) -> String {
        plain_text(stored)
    }

    /// Formats a stored value as JSON, for a request that gives no `format`.
    fn to_json(&self, stored: &Scalar) -> Value {
        match stored {
            Scalar::Long(number) => (*number).into(),
            Scalar::Double(number) if number.is_finite() => (*number).into(),
            Scalar::Double(_) | Scalar::Bytes(_) => self.to_text(stored).into(),
        }
    }

    // The `fields` and `stored_fields` options of a search

    /// Returns the names that `fields` takes as a `format` for this type. The first is the default.
    fn named_formats(&self) -> &'static [&'static str] {
        &[]
    }

    /// Formats a stored value in one of the [`Codec::named_formats`].
    fn to_named_format(&self, stored: &Scalar, _name: &str) -> Value {
        self.to_json(stored)
    }

    /// Formats a valid compound value from the source of a document.
    ///
    /// `name` is one of the [`Codec::named_formats`], or `None` for `stored_fields`. `format_part`
    /// formats a simple value inside the compound value, such as a bound of a range.
    fn format_source(
        &self,
        source: Value,
        _options: &EncodeOptions<'_>,
        _name: Option<&str>,
        _format_part: &dyn Fn(&Scalar) -> Value,
    ) -> Option<Value> {
        Some(source)
    }
}

/// The mapping options of a field that affect how its values are encoded.
#[derive(Clone, Copy, Debug)]
pub struct EncodeOptions<'a> {
    /// The full name of the field, for error messages.
    pub field: &'a str,
    /// True if a number may be given as a string, and an integer may have a fraction.
    pub coerce: bool,
    /// Keywords with more UTF-16 code units than this are left out.
    pub ignore_above: Option<u32>,
    /// True if a point may have a third coordinate, which is dropped.
    pub ignore_z_value: bool,
    /// True if the field's own definition turns `ignore_malformed` on. The index setting does not
    /// count here. A point whose coordinates are out of range is then wrapped into the valid range.
    pub ignore_malformed: bool,
    /// The compiled `format` of a date field, unless it has the default format.
    pub date_format: Option<&'a DateFormat>,
}

impl EncodeOptions<'_> {
    /// Refuses a number that was given as a string, unless `coerce` is on.
    #[inline]
    pub(super) fn check_quoted(&self, text: &str) -> Result<()> {
        if self.coerce {
            return Ok(());
        }
        let reason = format!("[{text:.100}] is a string, and [coerce] is off");
        Err(Error::illegal_argument(reason))
    }
}

/// Formats a stored number as Java does, and stored bytes as UTF-8.
pub(super) fn plain_text(stored: &Scalar) -> String {
    match stored {
        Scalar::Long(number) => number.to_string(),
        Scalar::Double(number) => java_double(*number),
        Scalar::Bytes(bytes) => String::from_utf8_lossy(bytes).into_owned(),
    }
}

#[cold]
pub(super) fn out_of_range(text: &str) -> Error {
    Error::illegal_argument(format!("[{text:.100}] is out of range"))
}
