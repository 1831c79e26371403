//! Reads settings with dotted names into typed values.

use reckon_base::json::FromJson;
use reckon_base::{Error, Result, json};
use serde_json::{Map, Value};

/// Reads flat settings into Rust types, and remembers their names so that `finish` can refuse
/// unknown settings.
pub struct Reader<'a> {
    flat: &'a Map<String, Value>,
    known: Vec<&'a str>,
}

impl<'a> Reader<'a> {
    pub fn new(flat: &'a Map<String, Value>) -> Self {
        Self {
            flat,
            known: Vec::new(),
        }
    }

    pub fn get<T: FromJson<'a>>(&mut self, name: &'static str) -> Result<Option<T>> {
        self.known.push(name);
        let value = self.flat.get(name).filter(|value| !value.is_null());
        let value = value.map(|value| T::from_json(name, value)).transpose();
        value.map_err(|error| Error::illegal_argument(error.reason()))
    }

    /// Returns the settings whose names start with `prefix`, with the prefix removed.
    pub fn group(&mut self, prefix: &str) -> Map<String, Value> {
        let mut group = Map::new();
        for (name, value) in self.flat {
            if let Some(rest) = name.strip_prefix(prefix) {
                self.known.push(name);
                group.insert(rest.to_owned(), value.clone());
            }
        }
        group
    }

    /// Reads an integer that must be between `min` and `max`, inclusive.
    pub fn bounded(&mut self, name: &'static str, min: u32, max: u32) -> Result<Option<u32>> {
        match self.get::<u32>(name)? {
            Some(number) if !(min..=max).contains(&number) => Err(Error::illegal_argument(
                format!("[{name}] must be from {min} to {max}, but is [{number}]"),
            )),
            number => Ok(number),
        }
    }

    /// Reads an integer from `min` to `i32::MAX`. Returns `default` if the setting is absent.
    pub fn limit(&mut self, name: &'static str, min: u32, default: usize) -> Result<usize> {
        let limit = self.bounded(name, min, i32::MAX as u32)?;
        Ok(limit.map_or(default, |limit| limit as usize))
    }

    /// Reads a limit whose default, `ceiling`, is also its highest allowed value.
    pub fn below_ceiling(&mut self, name: &'static str, min: u32, ceiling: usize) -> Result<usize> {
        let limit = self.bounded(name, min, ceiling as u32)?;
        Ok(limit.map_or(ceiling, |limit| limit as usize))
    }

    /// Reads a string and converts it with `parse`, which receives the name and the string.
    pub fn text<T>(
        &mut self,
        name: &'static str,
        parse: fn(&str, &str) -> Result<T>,
    ) -> Result<Option<T>> {
        self.get::<String>(name)?
            .map(|text| parse(name, &text))
            .transpose()
    }

    /// Fails if a setting was given that no call asked for. The error suggests a similar known
    /// name.
    pub fn finish(self) -> Result<()> {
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
