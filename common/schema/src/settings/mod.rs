//! Index settings, and the helpers that cluster settings share with them. A setting has a dotted
//! name and a string value.

mod index;
mod reader;
mod sort;

use reckon_base::json::FromJson;
use reckon_base::{Error, Result};
use serde_json::{Map, Value};

pub use self::index::{IndexSettings, RefreshInterval, full_names};
pub use self::reader::Reader;
pub use self::sort::IndexSort;

const MAX_NAME_PARTS: usize = 32;

/// Flattens nested settings to dotted names. Numbers and booleans become strings, and `null` is
/// kept.
pub fn flatten(json: &Value) -> Result<Map<String, Value>> {
    let mut flat = Map::new();
    for (name, value) in <&Map<_, _>>::from_json("settings", json)? {
        flatten_into(&mut flat, name.clone(), value)?;
    }
    Ok(flat)
}

fn flatten_into(flat: &mut Map<String, Value>, name: String, value: &Value) -> Result<()> {
    let value = match value {
        Value::Object(entries) => {
            return entries
                .iter()
                .try_for_each(|(key, value)| flatten_into(flat, format!("{name}.{key}"), value));
        }
        Value::Null => Value::Null,
        Value::Array(_) => Vec::<String>::from_json(&name, value)?.into(),
        _ => String::from_json(&name, value)?.into(),
    };
    insert_once(flat, name, value)
}

fn insert_once(flat: &mut Map<String, Value>, name: String, value: Value) -> Result<()> {
    if flat.contains_key(&name) {
        return Err(Error::illegal_argument(format!(
            "the setting [{name}] is given twice"
        )));
    }
    flat.insert(name, value);
    Ok(())
}

/// Turns dotted names into nested objects. A name cannot be both a value and an object, so if both
/// `a.b` and `a.b.c` are set, the result is `{"a": {"b": ..., "b.c": ...}}`.
pub fn unflatten(flat: &Map<String, Value>) -> Value {
    let mut entries: Vec<_> = flat.iter().collect();
    entries.sort_by_key(|(name, _)| *name);
    let mut root = Map::new();
    for (name, value) in entries {
        insert_nested(&mut root, name, value, MAX_NAME_PARTS);
    }
    Value::Object(root)
}

fn insert_nested(object: &mut Map<String, Value>, name: &str, value: &Value, depth: usize) {
    if depth > 0
        && let Some((head, rest)) = name.split_once('.')
        && let Value::Object(child) = object.entry(head).or_insert_with(|| Map::new().into())
    {
        return insert_nested(child, rest, value, depth - 1);
    }
    object.insert(name.to_owned(), value.clone());
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn names_flatten_and_nest_again() {
        let flat = flatten(&json!({"a": {"b.c": 1, "d": [true]}, "a.b.c.e": "x"})).unwrap();
        assert_eq!(flat["a.b.c"], "1");
        assert_eq!(
            unflatten(&flat),
            json!({"a": {"b": {"c": "1", "c.e": "x"}, "d": ["true"]}})
        );
        assert!(flatten(&json!({"a": {"b": 1}, "a.b": 2})).is_err());
    }
}
