//! Parses a `buckets_path`, which leads from a bucket to a number in one of its sub-aggregations.

use reckon_base::Result;
use reckon_base::json::FromJson;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::request::aggregation::path::split_property;

/// A path such as `sales.avg`, `types['hat']>sales`, `latest[_source.price]` or `_count`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct BucketsPath {
    pub text: String,
    /// The parts of the path between the `>` separators. There is at least one.
    pub elements: Vec<String>,
}

impl BucketsPath {
    pub fn new(text: String) -> Self {
        let mut is_in_brackets = false;
        let is_separator = |symbol| {
            is_in_brackets = symbol == '[' || is_in_brackets && symbol != ']';
            symbol == '>' && !is_in_brackets
        };
        let elements = text
            .split(is_separator)
            .map(|element| element.trim().to_owned())
            .collect();
        Self { text, elements }
    }

    /// Matches one element of a path against the aggregation `name`. Returns `None` if the element
    /// names another aggregation, `Some(None)` if it is just the name, and otherwise the property
    /// that follows the name.
    pub fn property_of<'a>(element: &'a str, name: &str) -> Option<Option<&'a str>> {
        match element.strip_prefix(name)? {
            "" => Some(None),
            rest => Some(split_property(rest))
                .filter(|(before, _)| before.is_empty())
                .map(|(_, property)| property),
        }
    }
}

/// Returns the bucket key in a quoted property such as `'hat'`, or `None` if the property is not
/// quoted.
pub fn key_in(property: &str) -> Option<&str> {
    property.strip_prefix('\'')?.strip_suffix('\'')
}

impl FromJson<'_> for BucketsPath {
    fn from_json(name: &str, value: &Value) -> Result<Self> {
        match value {
            Value::Array(paths) if paths.len() == 1 => Self::from_json(name, &paths[0]),
            path => String::from_json(name, path).map(Self::new),
        }
    }
}
