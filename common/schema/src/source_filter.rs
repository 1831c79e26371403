//! Source filtering, which selects the parts of a document's `_source` that a client asked for.

use reckon_base::json::{FromJson, Object};
use reckon_base::{Result, wildcard};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::source::{self, Entries, Node};

/// The patterns of fields to include in a `_source` and to exclude from it. The default filter
/// keeps everything.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct SourceFilter {
    includes: Vec<String>,
    excludes: Vec<String>,
    nothing: bool,
}

impl SourceFilter {
    /// An empty `includes` includes all fields. A field that matches both lists is excluded.
    pub fn new(includes: Vec<String>, excludes: Vec<String>) -> Self {
        Self {
            includes,
            excludes,
            nothing: false,
        }
    }

    pub fn nothing() -> Self {
        Self {
            nothing: true,
            ..Self::default()
        }
    }

    pub fn is_nothing(&self) -> bool {
        self.nothing
    }

    pub fn is_everything(&self) -> bool {
        !self.nothing && self.includes.is_empty() && self.excludes.is_empty()
    }

    /// Returns the filter in the syntax of a request's `_source` option.
    pub fn to_json(&self) -> Value {
        if self.nothing {
            return Value::Bool(false);
        }
        serde_json::json!({"includes": self.includes, "excludes": self.excludes})
    }

    pub fn includes(&self) -> &[String] {
        &self.includes
    }

    pub fn excludes(&self) -> &[String] {
        &self.excludes
    }

    /// Returns the filtered source as compact JSON. Numbers keep their original text.
    pub fn apply(&self, source: &[u8]) -> Result<Vec<u8>> {
        if self.nothing {
            return Ok(b"{}".to_vec());
        }
        let mut entries = source::parse(source)?;
        if !self.is_everything() {
            self.prune_entries(&mut entries, &mut String::new(), self.includes.is_empty());
        }
        let mut out = Vec::with_capacity(source.len());
        Node::Object(entries).write(&mut out)?;
        Ok(out)
    }

    /// Removes the entries that the filter does not keep. `path` is empty or ends with a dot.
    /// `included` is true if an include pattern matched an enclosing object.
    fn prune_entries(&self, entries: &mut Entries<'_>, path: &mut String, included: bool) {
        let parent_length = path.len();
        entries.retain_mut(|(key, node)| {
            path.truncate(parent_length);
            path.push_str(key);
            if any_matches(&self.excludes, path, parent_length) {
                return false;
            }
            let included = included || any_matches(&self.includes, path, parent_length);
            path.push('.');
            self.prune(node, path, included) || included
        });
        path.truncate(parent_length);
    }

    /// Filters the contents of `node`, and returns true if any of them should be kept. If the
    /// result is false, `node` may be left unfiltered.
    fn prune(&self, node: &mut Node<'_>, path: &mut String, included: bool) -> bool {
        let may_match = |pattern: &String| wildcard::may_match_after(pattern, path);
        if included && !self.excludes.iter().any(may_match) {
            return true;
        }
        if !included && !self.includes.iter().any(may_match) {
            return false;
        }
        match node {
            Node::Object(entries) => {
                self.prune_entries(entries, path, included);
                !entries.is_empty()
            }
            Node::List(items) => {
                items.retain_mut(|item| self.prune(item, path, included));
                !items.is_empty()
            }
            _ => included,
        }
    }
}

/// True if a pattern matches `path`, whose last JSON key starts at the byte `key_start`. If that
/// key has dots, a pattern may also match the path up to one of them. For example, the pattern `x`
/// matches the key `x.y`.
fn any_matches(patterns: &[String], path: &str, key_start: usize) -> bool {
    let dots = path[key_start..]
        .match_indices('.')
        .map(|(at, _)| key_start + at);
    dots.chain([path.len()]).any(|end| {
        patterns
            .iter()
            .any(|pattern| wildcard::matches(pattern, &path[..end]))
    })
}

impl FromJson<'_> for SourceFilter {
    fn from_json(name: &str, value: &Value) -> Result<Self> {
        if let Ok(wanted) = bool::from_json(name, value) {
            return Ok(if wanted {
                Self::default()
            } else {
                Self::nothing()
            });
        }
        if !value.is_object() {
            return Ok(Self::new(Vec::from_json(name, value)?, Vec::new()));
        }
        let mut object = Object::new(name, value)?;
        let includes = object.get_or("includes", Vec::new())?;
        let excludes = object.get_or("excludes", Vec::new())?;
        // Elasticsearch 9 clients send this option. It has no effect, because Reckon has no vector
        // fields.
        object.get::<bool>("exclude_vectors")?;
        object.finish()?;
        Ok(Self::new(includes, excludes))
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn source_filters_keep_the_fields_that_they_name() {
        let source = br#"{"a": {"b": 1.50, "c": [{"d": 1}, {"e": "\n"}]}, "x.y": 1e3}"#;
        for (filter, expected) in [
            (
                json!(true),
                r#"{"a":{"b":1.50,"c":[{"d":1},{"e":"\n"}]},"x.y":1e3}"#,
            ),
            (json!(false), "{}"),
            (json!("a.b"), r#"{"a":{"b":1.50}}"#),
            (json!(["*.d", "x"]), r#"{"a":{"c":[{"d":1}]},"x.y":1e3}"#),
            (json!("a.none"), "{}"),
            (
                json!({"includes": "a", "excludes": "a.c"}),
                r#"{"a":{"b":1.50}}"#,
            ),
            (json!({"excludes": ["a.*", "x"]}), r#"{"a":{}}"#),
        ] {
            let kept = SourceFilter::from_json("_source", &filter)
                .unwrap()
                .apply(source);
            assert_eq!(
                String::from_utf8(kept.unwrap()).unwrap(),
                expected,
                "{filter}"
            );
        }
    }
}
