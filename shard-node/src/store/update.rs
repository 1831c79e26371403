//! The body of an update, and what it makes of a document.

use std::fmt;

use bytes::Bytes;
use hashbrown::HashSet;
use reckon_common::{
    Error, ErrorKind, Result,
    json::{self, Object},
};
use serde::{
    Deserialize, Deserializer, Serialize, Serializer,
    de::{MapAccess, Visitor},
};
use serde_json::{
    Map, Value,
    value::{RawValue, to_raw_value},
};

type Members = Map<String, Value>;

pub struct Update {
    doc: Members,
    upsert: Option<Members>,
    detect_noop: bool,
}

impl Update {
    pub fn parse(body: &[u8]) -> Result<Self> {
        let body = json::parse(body)?;
        let mut object = Object::new("update", &body)?;
        let doc: Option<&Members> = object.get("doc")?;
        let upsert: Option<&Members> = object.get("upsert")?;
        let doc_as_upsert = object.get_or("doc_as_upsert", false)?;
        let detect_noop = object.get_or("detect_noop", true)?;
        // The coordinator filters the source that it asks for with `return_source`.
        object.raw("_source");
        if object.raw("script").is_some() {
            let reason = "an update by [script] is not supported; send a [doc]";
            return Err(Error::illegal_argument(reason));
        }
        object.finish()?;
        let doc =
            doc.ok_or_else(|| Error::new(ErrorKind::Validation, "an update needs a [doc]"))?;
        Ok(Self {
            upsert: if doc_as_upsert { Some(doc) } else { upsert }.cloned(),
            doc: doc.clone(),
            detect_noop,
        })
    }

    /// The document to create when there is none to update.
    pub fn into_upsert(self) -> Option<Bytes> {
        self.upsert.map(to_source)
    }

    /// `None` if there is nothing to write.
    pub fn apply(self, source: &[u8]) -> Result<Option<Bytes>> {
        let stored = serde_json::from_slice(source).map_err(unreadable)?;
        let merged = merge(stored, &self.doc).map_err(unreadable)?;
        Ok(match merged {
            Some(merged) => Some(Box::<str>::from(merged).into_string().into()),
            None => (!self.detect_noop).then(|| Bytes::copy_from_slice(source)),
        })
    }
}

fn unreadable(error: serde_json::Error) -> Error {
    Error::internal(format!("a stored document cannot be read: {error}"))
}

/// Objects merge; anything else replaces. `None` if nothing changes.
fn merge(object: &RawValue, changes: &Members) -> serde_json::Result<Option<Box<RawValue>>> {
    let RawMembers(mut members) = serde_json::from_str(object.get())?;
    let mut unmatched: HashSet<&str> = changes.keys().map(String::as_str).collect();
    let mut changed = false;
    for (key, old) in &mut members {
        unmatched.remove(key.as_str());
        let new = match changes.get(key) {
            None => None,
            Some(Value::Object(new)) if old.get().starts_with('{') => merge(old, new)?,
            Some(new) if serde_json::from_str(old.get()).is_ok_and(|old: Value| old == *new) => {
                None
            }
            Some(new) => Some(to_raw_value(new)?),
        };
        if let Some(new) = new {
            (*old, changed) = (new, true);
        }
    }
    for (key, new) in changes {
        if unmatched.contains(key.as_str()) {
            members.push((key.clone(), to_raw_value(new)?));
            changed = true;
        }
    }
    changed
        .then(|| to_raw_value(&RawMembers(members)))
        .transpose()
}

fn to_source(members: Members) -> Bytes {
    Value::Object(members).to_string().into()
}

/// An object's members as they were written, since a [`Value`] would round long numbers.
#[derive(Default)]
struct RawMembers(Vec<(String, Box<RawValue>)>);

impl Serialize for RawMembers {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(key, value)| (key, value)))
    }
}

impl<'de> Deserialize<'de> for RawMembers {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self::default())
    }
}

impl<'de> Visitor<'de> for RawMembers {
    type Value = Self;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(member) = map.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}
