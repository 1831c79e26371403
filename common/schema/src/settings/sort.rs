//! The `index.sort.*` settings, which define the order of an index's documents.

use reckon_base::{Error, Result};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::Reader;
use crate::mapping::Mapping;

pub(super) const PREFIX: &str = "index.sort.";

/// The sort keys of an index. Without keys, documents are in the order in which they were indexed.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct IndexSort(Vec<Key>);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Key {
    field: String,
    order: Option<String>,
    mode: Option<String>,
    missing: Option<String>,
}

impl IndexSort {
    pub(super) fn read(reader: &mut Reader<'_>) -> Result<Self> {
        let fields: Vec<String> = reader.get("index.sort.field")?.unwrap_or_default();
        let mut words =
            |name, allowed| read_words(reader, name, allowed, fields.len()).map(Vec::into_iter);
        let mut orders = words("index.sort.order", ["asc", "desc"])?;
        let mut modes = words("index.sort.mode", ["min", "max"])?;
        let mut missing = words("index.sort.missing", ["_first", "_last"])?;
        let key = |field| Key {
            field,
            order: orders.next(),
            mode: modes.next(),
            missing: missing.next(),
        };
        Ok(Self(fields.into_iter().map(key).collect()))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Returns the keys in the syntax of a search's `sort` option.
    pub fn to_json(&self) -> Value {
        let key = |key: &Key| json!({&key.field: {"order": key.order, "mode": key.mode, "missing": key.missing}});
        self.0.iter().map(key).collect()
    }

    pub fn check_mapping(&self, mapping: &Mapping) -> Result<()> {
        for Key { field: name, .. } in &self.0 {
            let problem = match mapping.fields().find(|field| field.name == *name) {
                None => "is not a mapped field",
                Some(field) if !field.doc_values => "has no [doc_values]",
                Some(field) if !field.field_type.supports().index_sorting => {
                    "has a type without an order"
                }
                Some(_) if mapping.nested_above(name).next().is_some() => "is in a nested object",
                Some(_) => continue,
            };
            let reason = format!("[index.sort.field] names [{name}], which {problem}");
            return Err(Error::illegal_argument(reason));
        }
        Ok(())
    }
}

/// Reads a setting that is either absent or lists one of the `allowed` words for each sort field.
fn read_words(
    reader: &mut Reader<'_>,
    name: &'static str,
    allowed: [&str; 2],
    fields: usize,
) -> Result<Vec<String>> {
    let words: Vec<String> = reader.get(name)?.unwrap_or_default();
    let is_allowed = |word: &String| allowed.contains(&word.as_str());
    if words.is_empty() || (words.len() == fields && words.iter().all(is_allowed)) {
        return Ok(words);
    }
    let [one, other] = allowed;
    Err(Error::illegal_argument(format!(
        "[{name}] must have [{one}] or [{other}] for each of the {fields} fields of [index.sort.field]"
    )))
}
