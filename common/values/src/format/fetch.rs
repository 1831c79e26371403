//! Formats values for the `fields` and `stored_fields` options of a search.

use reckon_base::Result;
use reckon_base::json::choice;
use serde_json::Value;

use super::ValueFormat;
use crate::field_type::{EncodeOptions, FieldType};
use crate::number::shortest_double;
use crate::value::Scalar;

/// The format in which a hit shows the values of one field.
#[derive(Clone, Debug)]
pub struct FetchFormat {
    field_type: FieldType,
    /// The format of simple values. For a range type, it formats the bounds of each range.
    simple: ValueFormat,
    /// The chosen format of a type that has named formats, such as `wkt` for points.
    named: Option<&'static str>,
}

impl FetchFormat {
    /// True if `fields` takes a `format` for this type.
    pub fn takes_format(field_type: &FieldType) -> bool {
        field_type.ends().is_date() || !field_type.named_formats().is_empty()
    }

    pub fn for_fields(field_type: &FieldType, format: Option<&str>) -> Result<Self> {
        let names = field_type.named_formats();
        let Some(default) = names.first() else {
            return Self::new(field_type, format, None);
        };
        let choices: Vec<_> = names.iter().map(|name| (*name, *name)).collect();
        let name = choice("format", &format.unwrap_or(default).into(), &choices)?;
        Self::new(field_type, None, Some(name))
    }

    pub fn for_stored_fields(field_type: &FieldType) -> Result<Self> {
        Self::new(field_type, None, None)
    }

    fn new(
        field_type: &FieldType,
        pattern: Option<&str>,
        named: Option<&'static str>,
    ) -> Result<Self> {
        Ok(Self {
            field_type: field_type.clone(),
            simple: ValueFormat::new(field_type.ends(), pattern, None)?,
            named,
        })
    }

    /// Formats a value in its stored form.
    pub fn format_stored(&self, stored: &Scalar) -> Value {
        match (self.named, stored) {
            (Some(name), _) => self.field_type.to_named_format(stored, name),
            (None, Scalar::Double(number)) if self.simple.field_type().is_single_precision() => {
                shortest_double(*number as f32).into()
            }
            (None, _) => self.simple.to_json(stored),
        }
    }

    /// Formats a valid compound value, such as a point or a range, from the source of a document.
    /// The stored form cannot be used, because it rounds points and makes the bounds of ranges
    /// inclusive.
    pub fn format_compound(&self, source: Value, options: &EncodeOptions<'_>) -> Option<Value> {
        let format_part = |part: &Scalar| self.format_stored(part);
        self.field_type
            .format_source(source, options, self.named, &format_part)
    }
}
