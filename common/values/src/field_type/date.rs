//! `date` and `date_nanos`, which are stored as longs.

use std::borrow::Cow;

use reckon_base::Result;
use reckon_base::json::Object;
use serde_json::Value;

use super::FieldType;
use super::codec::{Codec, EncodeOptions};
use super::properties::{Category, Properties, ScriptType, Supports};
use crate::date::DateFormat;
use crate::value::{FieldValue, ValueKind};

/// Values are stored as milliseconds since the epoch.
pub(super) struct Date<'t> {
    pub format: &'t Option<String>,
}

impl Codec for Date<'_> {
    #[inline]
    fn properties(&self) -> Properties {
        Properties {
            name: "date",
            kind: ValueKind::Long,
            category: Category::Date {
                nanos_per_unit: 1_000_000,
            },
            script_type: Some(ScriptType::Date),
            supports: Supports::SIMPLE_AND_RUNTIME,
        }
    }

    fn read_parameters(&self, definition: &mut Object<'_>) -> Result<Option<FieldType>> {
        let format = read_format(definition, DateFormat::standard())?;
        Ok(Some(FieldType::Date { format }))
    }

    fn parameters(&self) -> Vec<(&'static str, Value)> {
        parameters(self.format)
    }

    #[inline]
    fn encode_text<'a>(
        &self,
        text: Cow<'a, str>,
        options: &EncodeOptions<'_>,
    ) -> Result<Option<FieldValue<'a>>> {
        Ok(Some(FieldValue::Long(
            input_format(options).parse_millis(&text)?,
        )))
    }

    fn default_date_format(&self) -> Option<&'static DateFormat> {
        Some(DateFormat::standard())
    }
}

/// Values are stored as nanoseconds since the epoch.
pub(super) struct DateNanos<'t> {
    pub format: &'t Option<String>,
}

impl Codec for DateNanos<'_> {
    #[inline]
    fn properties(&self) -> Properties {
        Properties {
            name: "date_nanos",
            kind: ValueKind::Long,
            category: Category::Date { nanos_per_unit: 1 },
            script_type: Some(ScriptType::DateNanos),
            supports: Supports::SIMPLE,
        }
    }

    fn read_parameters(&self, definition: &mut Object<'_>) -> Result<Option<FieldType>> {
        let format = read_format(definition, DateFormat::standard_nanos())?;
        Ok(Some(FieldType::DateNanos { format }))
    }

    fn parameters(&self) -> Vec<(&'static str, Value)> {
        parameters(self.format)
    }

    #[inline]
    fn encode_text<'a>(
        &self,
        text: Cow<'a, str>,
        options: &EncodeOptions<'_>,
    ) -> Result<Option<FieldValue<'a>>> {
        Ok(Some(FieldValue::Long(
            input_format(options).parse_nanos(&text)?,
        )))
    }

    fn default_date_format(&self) -> Option<&'static DateFormat> {
        Some(DateFormat::standard_nanos())
    }
}

/// Reads `format`. The default format becomes `None`, so that `GET _mapping` omits it.
fn read_format(definition: &mut Object<'_>, default: &DateFormat) -> Result<Option<String>> {
    let format = definition.get::<String>("format")?;
    Ok(format.filter(|format| format != default.as_str()))
}

fn parameters(format: &Option<String>) -> Vec<(&'static str, Value)> {
    Vec::from_iter(format.as_deref().map(|format| ("format", format.into())))
}

/// The default formats of both types read the same dates. They differ only in what they print.
#[inline]
fn input_format<'o>(options: &EncodeOptions<'o>) -> &'o DateFormat {
    options
        .date_format
        .unwrap_or_else(|| DateFormat::standard())
}
