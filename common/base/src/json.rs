//! Reads the JSON of a request into Rust types. Reading is strict, so an unknown key is an error.
//!
//! A type implements [`FromJson`], usually by wrapping the value in an [`Object`], reading each of
//! its options, and calling [`Object::finish`].

use serde_json::{Map, Value};

use crate::{Error, ErrorKind, Result};

/// A known name is suggested if it is at least this similar to an unknown name.
const HINT_SIMILARITY: f64 = 0.5;
/// An unread key counts as a typo of a missing key if the two are at least this similar.
const TYPO_SIMILARITY: f64 = 0.75;

/// Parses a request body.
pub fn parse(bytes: &[u8]) -> Result<Value> {
    serde_json::from_slice(bytes).map_err(|error| {
        let reason = format!("the body is not valid JSON: {error}");
        Error::new(ErrorKind::MalformedContent, reason)
    })
}

/// A type that can be read from JSON. `name` is the key that holds the value, for error messages.
pub trait FromJson<'a>: Sized {
    fn from_json(name: &str, value: &'a Value) -> Result<Self>;
}

/// A JSON object that remembers which keys have been read, so that [`Object::finish`] can refuse
/// the others.
pub struct Object<'a> {
    name: String,
    entries: &'a Map<String, Value>,
    known: Vec<&'a str>,
}

impl<'a> Object<'a> {
    pub fn new(name: &str, value: &'a Value) -> Result<Self> {
        Ok(Self {
            name: name.to_owned(),
            entries: FromJson::from_json(name, value)?,
            known: Vec::new(),
        })
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// Reads an optional key. A `null` value counts as absent.
    pub fn get<T: FromJson<'a>>(&mut self, key: &'static str) -> Result<Option<T>> {
        let value = self.raw(key);
        value.map(|value| T::from_json(key, value)).transpose()
    }

    pub fn get_or<T: FromJson<'a>>(&mut self, key: &'static str, default: T) -> Result<T> {
        Ok(self.get(key)?.unwrap_or(default))
    }

    /// Reads an optional key whose value must be one of `choices`, ignoring case.
    pub fn choice<T: Copy>(
        &mut self,
        key: &'static str,
        choices: &[(&str, T)],
    ) -> Result<Option<T>> {
        let value = self.raw(key);
        value.map(|value| choice(key, value, choices)).transpose()
    }

    pub fn require<T: FromJson<'a>>(&mut self, key: &'static str) -> Result<T> {
        self.get(key)?.ok_or_else(|| self.lacks(key))
    }

    /// Returns the error for a missing required key. If an unread key looks like a typo of the
    /// required key, the error says so.
    pub fn lacks(&self, key: &str) -> Error {
        let name = &self.name;
        let mut unread = self.rest().into_iter().map(|(unread, _)| unread);
        match unread.find(|unread| similarity(unread, key) >= TYPO_SIMILARITY) {
            Some(typo) => Error::parsing(format!(
                "[{name}] has no option [{typo}]; did you mean [{key}]?"
            )),
            None => Error::illegal_argument(format!("[{name}] needs [{key}]")),
        }
    }

    /// Returns the JSON value of an optional key, and marks the key as read.
    pub fn raw(&mut self, key: &'static str) -> Option<&'a Value> {
        self.known.push(key);
        self.entries.get(key).filter(|value| !value.is_null())
    }

    /// Returns the entries that have not been read yet. This suits objects whose keys are field
    /// names.
    pub fn rest(&self) -> Vec<(&'a str, &'a Value)> {
        let entries = self
            .entries
            .iter()
            .map(|(key, value)| (key.as_str(), value));
        entries
            .filter(|(key, _)| !self.known.contains(key))
            .collect()
    }

    /// Like [`Object::rest`], but also marks the entries as read.
    pub fn take_rest(&mut self) -> Vec<(&'a str, &'a Value)> {
        let rest = self.rest();
        self.known.extend(rest.iter().map(|(key, _)| *key));
        rest
    }

    /// Fails if the object has a key that was not read, and suggests a similar known key.
    pub fn finish(self) -> Result<()> {
        match self.rest().first() {
            None => Ok(()),
            Some((key, _)) => Err(Error::parsing(format!(
                "[{}] has no option [{key}]{}",
                self.name,
                suggestion(key, self.known.iter().copied())
            ))),
        }
    }
}

/// Returns `; did you mean [x]?` with the known name that is most similar to `name`. Returns an
/// empty string if no known name is similar.
pub fn suggestion<'k>(name: &str, known: impl IntoIterator<Item = &'k str>) -> String {
    let scored = known
        .into_iter()
        .map(|known| (similarity(name, known), known));
    match scored.max_by(|a, b| a.0.total_cmp(&b.0)) {
        Some((score, nearest)) if score >= HINT_SIMILARITY => {
            format!("; did you mean [{nearest}]?")
        }
        _ => String::new(),
    }
}

/// Returns how similar two names are, from 0 (nothing in common) to 1 (equal).
fn similarity(name: &str, known: &str) -> f64 {
    const LONGEST_NAME: usize = 256;
    if name.len() > LONGEST_NAME {
        return 0.0;
    }
    strsim::normalized_damerau_levenshtein(name, known)
}

/// Returns the error for a key `name` whose value has the wrong type or form.
pub fn mismatch(name: &str, expected: &str, found: &Value) -> Error {
    let found = match found {
        Value::Object(_) => "an object".to_owned(),
        Value::Array(_) => "a list".to_owned(),
        scalar => format!("{:.100}", scalar.to_string()),
    };
    Error::parsing(format!("[{name}] must be {expected}, but is {found}"))
}

/// Returns the only entry of an object such as `{"term": {...}}`, or an error if there is not
/// exactly one.
pub fn single_entry<'a>(name: &str, value: &'a Value) -> Result<(&'a str, &'a Value)> {
    match Object::new(name, value)?.rest().as_slice() {
        [entry] => Ok(*entry),
        [] => Err(Error::parsing(format!(
            "[{name}] is empty; it takes one key"
        ))),
        [(first, _), (second, _), ..] => Err(Error::parsing(format!(
            "[{name}] takes one key, but has both [{first}] and [{second}]"
        ))),
    }
}

/// Reads a word that must be one of `choices`, ignoring case.
pub fn choice<T: Copy>(name: &str, value: &Value, choices: &[(&str, T)]) -> Result<T> {
    let word = String::from_json(name, value)?;
    match choices
        .iter()
        .find(|(known, _)| known.eq_ignore_ascii_case(&word))
    {
        Some((_, chosen)) => Ok(*chosen),
        None => {
            let known: Vec<&str> = choices.iter().map(|(known, _)| *known).collect();
            Err(Error::illegal_argument(format!(
                "[{name}] must be one of [{}], but is [{word}]",
                known.join(", ")
            )))
        }
    }
}

impl<'a> FromJson<'a> for &'a Value {
    fn from_json(_: &str, value: &'a Value) -> Result<Self> {
        Ok(value)
    }
}

impl FromJson<'_> for Value {
    fn from_json(_: &str, value: &Value) -> Result<Self> {
        Ok(value.clone())
    }
}

impl<'a> FromJson<'a> for &'a Map<String, Value> {
    fn from_json(name: &str, value: &'a Value) -> Result<Self> {
        value
            .as_object()
            .ok_or_else(|| mismatch(name, "an object", value))
    }
}

impl<'a> FromJson<'a> for Object<'a> {
    fn from_json(name: &str, value: &'a Value) -> Result<Self> {
        Self::new(name, value)
    }
}

/// Reads a list. A single item is read as a list of one.
impl<'a, T: FromJson<'a>> FromJson<'a> for Vec<T> {
    fn from_json(name: &str, value: &'a Value) -> Result<Self> {
        match value {
            Value::Array(items) => items.iter().map(|item| T::from_json(name, item)).collect(),
            item => Ok(vec![T::from_json(name, item)?]),
        }
    }
}

/// Reads a string. A number or a boolean is converted to its text.
impl FromJson<'_> for String {
    fn from_json(name: &str, value: &Value) -> Result<Self> {
        match value {
            Value::String(text) => Ok(text.clone()),
            Value::Number(_) | Value::Bool(_) => Ok(value.to_string()),
            _ => Err(mismatch(name, "a string", value)),
        }
    }
}

impl FromJson<'_> for bool {
    fn from_json(name: &str, value: &Value) -> Result<Self> {
        let flag = value.as_bool().or_else(|| value.as_str()?.parse().ok());
        flag.ok_or_else(|| mismatch(name, "true or false", value))
    }
}

impl FromJson<'_> for f64 {
    fn from_json(name: &str, value: &Value) -> Result<Self> {
        let number = value
            .as_f64()
            .or_else(|| value.as_str()?.trim().parse().ok());
        let number = number.filter(|number| !number.is_nan());
        number.ok_or_else(|| mismatch(name, "a number", value))
    }
}

impl FromJson<'_> for f32 {
    fn from_json(name: &str, value: &Value) -> Result<Self> {
        Ok(f64::from_json(name, value)? as f32)
    }
}

fn integer(name: &str, value: &Value) -> Result<i128> {
    let exact = match value {
        Value::Number(number) => number.as_i128(),
        Value::String(text) => text.trim().parse().ok(),
        _ => None,
    };
    let written_as_float = || {
        let number = f64::from_json(name, value).ok()?;
        (number.fract() == 0.0).then_some(number as i128)
    };
    exact
        .or_else(written_as_float)
        .ok_or_else(|| mismatch(name, "an integer", value))
}

macro_rules! impl_for_integers {
    ($($number:ty),*) => {$(
        impl FromJson<'_> for $number {
            fn from_json(name: &str, value: &Value) -> Result<Self> {
                let number = integer(name, value)?;
                Self::try_from(number).map_err(|_| {
                    Error::illegal_argument(if number < 0 && Self::MIN == 0 {
                        format!("[{name}] cannot be negative, but is [{number}]")
                    } else {
                        format!("[{name}] is out of range: [{number}]")
                    })
                })
            }
        }
    )*};
}

impl_for_integers!(u8, u32, u64, usize, i32, i64);

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn an_unknown_key_is_refused_with_the_nearest_known_one() {
        let body = json!({"sise": 3});
        let mut object = Object::new("terms", &body).unwrap();
        assert_eq!(object.get::<u32>("size").unwrap(), None);
        assert_eq!(
            object.finish().unwrap_err().reason(),
            "[terms] has no option [sise]; did you mean [size]?"
        );
    }

    #[test]
    fn numbers_and_booleans_may_be_written_as_strings() {
        assert_eq!(u32::from_json("size", &json!("12")), Ok(12));
        assert_eq!(bool::from_json("keyed", &json!("true")), Ok(true));
        assert!(u32::from_json("size", &json!(1.5)).is_err());
        assert!(u32::from_json("size", &json!(-1)).is_err());
    }
}
