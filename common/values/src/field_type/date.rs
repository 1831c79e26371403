//! `date` and `date_nanos`, which are stored as longs.

use std::borrow::Cow;

use reckon_base::Result;
use reckon_base::json::Object;
use serde_json::Value;

use super::FieldType;
use super::codec::{Codec, EncodeOptions, Encoded};
use super::properties::{Category, Properties, ScriptType, Supports};
use crate::date::DateFormat;
use crate::value::{FieldValue, ValueKind};

/// The unit in which a date type counts the time since the epoch.
#[derive(Clone, Copy)]
enum Resolution {
    Millis,
    Nanos,
}

pub(super) struct Date<'t> {
    resolution: Resolution,
    /// The `format` in the mapping, unless it is the default format.
    format: Option<&'t str>,
}

impl<'t> Date<'t> {
    #[inline]
    pub(super) fn millis(format: &'t Option<String>) -> Self {
        Self {
            resolution: Resolution::Millis,
            format: format.as_deref(),
        }
    }

    #[inline]
    pub(super) fn nanos(format: &'t Option<String>) -> Self {
        Self {
            resolution: Resolution::Nanos,
            format: format.as_deref(),
        }
    }
}

impl Codec for Date<'_> {
    #[inline]
    fn properties(&self) -> Properties {
        match self.resolution {
            Resolution::Millis => Properties {
                name: "date",
                kind: ValueKind::Long,
                category: Category::Date {
                    nanos_per_unit: 1_000_000,
                },
                script_type: Some(ScriptType::Date),
                supports: Supports::SIMPLE_AND_RUNTIME,
            },
            Resolution::Nanos => Properties {
                name: "date_nanos",
                kind: ValueKind::Long,
                category: Category::Date { nanos_per_unit: 1 },
                script_type: Some(ScriptType::DateNanos),
                supports: Supports::SIMPLE,
            },
        }
    }

    fn read_parameters(&self, definition: &mut Object<'_>) -> Result<Option<FieldType>> {
        // The default format becomes `None`, so that `GET _mapping` omits it.
        let default = self.default_date_format().map(DateFormat::as_str);
        let format = definition.get::<String>("format")?;
        let format = format.filter(|format| Some(format.as_str()) != default);
        Ok(Some(match self.resolution {
            Resolution::Millis => FieldType::Date { format },
            Resolution::Nanos => FieldType::DateNanos { format },
        }))
    }

    fn parameters(&self) -> Vec<(&'static str, Value)> {
        Vec::from_iter(self.format.map(|format| ("format", format.into())))
    }

    #[inline]
    fn encode_text<'a>(&self, text: Cow<'a, str>, options: &EncodeOptions<'_>) -> Encoded<'a> {
        // The default formats of both types read the same dates. They differ only in what they
        // print.
        let format = options
            .date_format
            .unwrap_or_else(|| DateFormat::standard());
        Ok(Some(FieldValue::Long(match self.resolution {
            Resolution::Millis => format.parse_millis(&text)?,
            Resolution::Nanos => format.parse_nanos(&text)?,
        })))
    }

    fn default_date_format(&self) -> Option<&'static DateFormat> {
        Some(match self.resolution {
            Resolution::Millis => DateFormat::standard(),
            Resolution::Nanos => DateFormat::standard_nanos(),
        })
    }
}
