//! `index.sort.*`: the order of an index's documents.

use reckon_base::{Error, Result};
use reckon_values::FieldType;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::Reader;
use crate::mapping::Mapping;

pub(super) const PREFIX: &str = "index.sort.";

/// Empty if documents are in the order of their indexing.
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

    /// As the `sort` of a search.
    pub fn to_json(&self) -> Value {
        let key = |key: &Key| json!({&key.field: {"order": key.order, "mode": key.mode, "missing": key.missing}});
        self.0.iter().map(key).collect()
    }

    pub fn check_mapping(&self, mapping: &Mapping) -> Result<()> {
        for Key { field: name, .. } in &self.0 {
            let fault = match mapping.fields().find(|field| field.name == *name) {
                None => "is not a mapped field",
                Some(field) if !field.doc_values => "has no [doc_values]",
                Some(field)
                    if field.field_type.is_compound() || field.field_type == FieldType::Binary =>
                {
                    "has a type without an order"
                }
                Some(_) if mapping.nested_above(name).next().is_some() => "is in a nested object",
                Some(_) => continue,
            };
            let reason = format!("[index.sort.field] names [{name}], which {fault}");
            return Err(Error::illegal_argument(reason));
        }
        Ok(())
    }
}

/// One word for each field, or none at all.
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
