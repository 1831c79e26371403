//! Index and cluster settings: dotted names with text values.

mod cluster;
mod index;
mod sort;
mod units;

use serde_json::{Map, Value};

pub use self::cluster::ClusterSettings;
pub use self::index::{IndexSettings, RefreshInterval, full_names};
pub use self::sort::IndexSort;
pub use self::units::{parse_bytes, parse_duration};
use crate::json::{self, FromJson};
use crate::{Error, Result};

const MAX_NAME_PARTS: usize = 32;

/// Gives nested settings dotted names. Numbers and booleans become text; `null` stays.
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

/// Nests dotted names. A name that continues another setting's name keeps its dots from there.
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

/// Reads flat settings into types, and refuses the names that nobody asked for.
struct Reader<'a> {
    flat: &'a Map<String, Value>,
    known: Vec<&'a str>,
}

impl<'a> Reader<'a> {
    fn new(flat: &'a Map<String, Value>) -> Self {
        Self {
            flat,
            known: Vec::new(),
        }
    }

    fn get<T: FromJson<'a>>(&mut self, name: &'static str) -> Result<Option<T>> {
        self.known.push(name);
        let value = self.flat.get(name).filter(|value| !value.is_null());
        let value = value.map(|value| T::from_json(name, value)).transpose();
        value.map_err(|error| Error::illegal_argument(error.reason()))
    }

    /// The settings whose names start with `prefix`, without it.
    fn group(&mut self, prefix: &str) -> Map<String, Value> {
        let mut group = Map::new();
        for (name, value) in self.flat {
            if let Some(rest) = name.strip_prefix(prefix) {
                self.known.push(name);
                group.insert(rest.to_owned(), value.clone());
            }
        }
        group
    }

    /// A whole number from `least` to `most`.
    fn bounded(&mut self, name: &'static str, least: u32, most: u32) -> Result<Option<u32>> {
        match self.get::<u32>(name)? {
            Some(number) if !(least..=most).contains(&number) => Err(Error::illegal_argument(
                format!("[{name}] must be from {least} to {most}, but is [{number}]"),
            )),
            number => Ok(number),
        }
    }

    fn limit(&mut self, name: &'static str, least: u32, default: usize) -> Result<usize> {
        let limit = self.bounded(name, least, i32::MAX as u32)?;
        Ok(limit.map_or(default, |limit| limit as usize))
    }

    /// A limit that can only be lowered.
    fn below_ceiling(&mut self, name: &'static str, least: u32, ceiling: usize) -> Result<usize> {
        let limit = self.bounded(name, least, ceiling as u32)?;
        Ok(limit.map_or(ceiling, |limit| limit as usize))
    }

    fn text<T>(
        &mut self,
        name: &'static str,
        parse: fn(&str, &str) -> Result<T>,
    ) -> Result<Option<T>> {
        self.get::<String>(name)?
            .map(|text| parse(name, &text))
            .transpose()
    }

    fn finish(self) -> Result<()> {
        let mut set = self.flat.iter().filter(|(_, value)| !value.is_null());
        match set.find(|(name, _)| !self.known.contains(&name.as_str())) {
            None => Ok(()),
            Some((name, _)) => Err(Error::illegal_argument(format!(
                "there is no setting [{name}]{}",
                json::suggestion(name, self.known)
            ))),
        }
    }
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
