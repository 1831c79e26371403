//! The values of generated documents, and their JSON forms in requests and replies.

use std::cmp::Ordering;
use std::net::Ipv4Addr;

use serde_json::{Value, json};

#[derive(Clone, Debug, PartialEq)]
pub enum Scalar {
    Text(String),
    Long(i64),
    Double(f64),
    Flag(bool),
    /// Seconds into the first day of 1970.
    Date(u32),
    Address(Ipv4Addr),
}

impl Scalar {
    /// Returns the value as it appears in documents, requests and the keys of `multi_terms`.
    pub fn to_json(&self) -> Value {
        match self {
            Self::Text(text) => json!(text),
            Self::Long(number) => json!(number),
            Self::Double(number) => json!(number),
            Self::Flag(flag) => json!(flag),
            Self::Address(address) => json!(address.to_string()),
            Self::Date(time) => {
                let (hour, minute, second) = (time / 3600, time / 60 % 60, time % 60);
                json!(format!("1970-01-01T{hour:02}:{minute:02}:{second:02}.000Z"))
            }
        }
    }

    pub fn composite_key(&self) -> Value {
        match self {
            Self::Date(time) => json!(time * 1000),
            _ => self.to_json(),
        }
    }

    pub fn terms_key(&self) -> Value {
        match self {
            Self::Flag(flag) => json!(u8::from(*flag)),
            _ => self.composite_key(),
        }
    }

    pub fn number(&self) -> f64 {
        match self {
            Self::Long(number) => *number as f64,
            Self::Double(number) => *number,
            _ => panic!("{self:?} is not a number"),
        }
    }

    /// Parses `json` as a value of the same type as `self`. This is the inverse of
    /// [`Self::to_json`].
    pub fn parse_same_type(&self, json: &Value) -> Self {
        let read = || {
            Some(match self {
                Self::Text(_) => Self::Text(json.as_str()?.to_owned()),
                Self::Long(_) => Self::Long(json.as_i64()?),
                Self::Double(_) => Self::Double(json.as_f64()?),
                Self::Flag(_) => Self::Flag(json.as_bool()?),
                Self::Address(_) => Self::Address(json.as_str()?.parse().ok()?),
                Self::Date(_) => {
                    let part = |at: usize| text(json).get(at..at + 2)?.parse::<u32>().ok();
                    Self::Date(part(11)? * 3600 + part(14)? * 60 + part(17)?)
                }
            })
        };
        read().unwrap_or_else(|| panic!("{json} is not like {self:?}"))
    }
}

impl Eq for Scalar {}

impl Ord for Scalar {
    fn cmp(&self, other: &Self) -> Ordering {
        match (self, other) {
            (Self::Text(a), Self::Text(b)) => a.cmp(b),
            (Self::Long(a), Self::Long(b)) => a.cmp(b),
            (Self::Double(a), Self::Double(b)) => a.total_cmp(b),
            (Self::Flag(a), Self::Flag(b)) => a.cmp(b),
            (Self::Date(a), Self::Date(b)) => a.cmp(b),
            (Self::Address(a), Self::Address(b)) => a.cmp(b),
            _ => panic!("{self:?} and {other:?} are of different types"),
        }
    }
}

impl PartialOrd for Scalar {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

pub fn text(json: &Value) -> &str {
    json.as_str().unwrap_or_default()
}

pub fn items(json: &Value) -> &[Value] {
    json.as_array().map_or(&[], Vec::as_slice)
}

pub fn entries(json: &Value) -> impl Iterator<Item = (&str, &Value)> {
    let members = json.as_object().into_iter().flatten();
    members.map(|(name, member)| (name.as_str(), member))
}

/// Returns the first entry of an object, such as the type of an aggregation or of a query.
pub fn first_entry(json: &Value) -> (&str, &Value) {
    let first = entries(json).next();
    first.unwrap_or_else(|| panic!("{json} has no members"))
}
