//! Field names and wildcard patterns, with the options that a request or a setting gives them.

use reckon_base::Result;
use reckon_base::json::{FromJson, Object, mismatch};
use serde::{Deserialize, Serialize};
use serde_json::Value;

/// One entry of the `fields` or `docvalue_fields` option: a name or a wildcard pattern, with
/// options.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct FieldPattern {
    pub pattern: String,
    pub format: Option<String>,
    pub include_unmapped: bool,
}

impl FromJson<'_> for FieldPattern {
    fn from_json(name: &str, value: &Value) -> Result<Self> {
        if !value.is_object() {
            return Ok(Self {
                pattern: String::from_json(name, value)?,
                format: None,
                include_unmapped: false,
            });
        }
        let mut options = Object::new(name, value)?;
        let pattern = Self {
            pattern: options.require("field")?,
            format: options.get("format")?,
            include_unmapped: options.get_or("include_unmapped", false)?,
        };
        options.finish()?;
        Ok(pattern)
    }
}

/// A field or a pattern of fields, with a boost: `title^2`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct WeightedField {
    pub name: String,
    pub boost: f32,
}

impl WeightedField {
    pub fn plain(name: impl Into<String>) -> Self {
        let name = name.into();
        Self { name, boost: 1.0 }
    }
}

impl FromJson<'_> for WeightedField {
    fn from_json(name: &str, value: &Value) -> Result<Self> {
        let text = String::from_json(name, value)?;
        let (field, boost) = text.split_once('^').unwrap_or((&text, "1"));
        match boost.parse() {
            Ok(boost @ 0.0..=f32::MAX) => Ok(Self {
                name: field.to_owned(),
                boost,
            }),
            _ => Err(mismatch(
                name,
                "a field with an optional boost, like title^2",
                value,
            )),
        }
    }
}
