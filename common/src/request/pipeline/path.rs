//! `buckets_path`: the way from a bucket to a number under it.

use serde_json::Value;

use crate::Result;
use crate::json::{FromJson, suggestion};
use crate::request::aggregation::path::split_property;

/// Such as `sales.avg`, `types['hat']>sales`, `latest[_source.price]` or `_count`.
#[derive(Clone, Debug)]
pub struct BucketsPath {
    pub text: String,
    /// The parts between the `>`. Never empty.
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

    /// What an element asks of the aggregation `name`: `Some(None)` for the aggregation itself,
    /// and `None` if it names another.
    pub fn property_of<'a>(element: &'a str, name: &str) -> Option<Option<&'a str>> {
        match element.strip_prefix(name)? {
            "" => Some(None),
            rest => Some(split_property(rest))
                .filter(|(before, _)| before.is_empty())
                .map(|(_, property)| property),
        }
    }

    pub fn starts_with(&self, name: &str) -> bool {
        Self::property_of(&self.elements[0], name).is_some()
    }

    pub(super) fn check_start(&self, names: &[&str]) -> Result<()> {
        let first = self.elements[0].as_str();
        if matches!(first, "_count" | "_key") || names.iter().any(|name| self.starts_with(name)) {
            return Ok(());
        }
        let hint = suggestion(first, names.iter().copied());
        Err(super::invalid(format!(
            "the path [{}] starts at no aggregation beside its pipeline{hint}",
            self.text
        )))
    }
}

impl FromJson<'_> for BucketsPath {
    fn from_json(name: &str, value: &Value) -> Result<Self> {
        match value {
            Value::Array(paths) if paths.len() == 1 => Self::from_json(name, &paths[0]),
            path => String::from_json(name, path).map(Self::new),
        }
    }
}
