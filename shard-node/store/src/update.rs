//! Parses the body of an update, and applies it to a document.

use std::collections::HashMap;
use std::fmt;

use bytes::Bytes;
use hashbrown::HashSet;
use reckon_base::json::{self, Object};
use reckon_base::{Error, ErrorKind, Result};
use serde::{
    Deserialize, Deserializer, Serialize, Serializer,
    de::{MapAccess, Visitor},
};
use serde_json::{
    Map, Value,
    value::{RawValue, to_raw_value},
};

use crate::update_script::{Decision, DocumentMetadata, UpdateScript};

type Members = Map<String, Value>;

pub(crate) struct Update {
    edit: Edit,
    upsert: Option<Members>,
}

enum Edit {
    Merge {
        doc: Members,
        detect_noop: bool,
    },
    Script {
        script: UpdateScript,
        runs_on_upsert: bool,
    },
}

/// The result of applying an update to a document.
pub(crate) enum Updated {
    Source(Bytes),
    Deleted,
    Unchanged,
}

impl Update {
    pub fn parse(body: &[u8]) -> Result<Self> {
        let body = json::parse(body)?;
        let mut object = Object::new("update", &body)?;
        let doc: Option<&Members> = object.get("doc")?;
        let upsert: Option<&Members> = object.get("upsert")?;
        let doc_as_upsert = object.get_or("doc_as_upsert", false)?;
        let detect_noop = object.get_or("detect_noop", true)?;
        let script = object.raw("script");
        let runs_on_upsert = object.get_or("scripted_upsert", false)?;
        // `_source` is accepted but ignored here. The coordinator sets `return_source` on the
        // operation, and filters the returned document itself.
        object.raw("_source");
        object.finish()?;
        let edit = match (doc, script) {
            (Some(doc), None) => Edit::Merge {
                doc: doc.clone(),
                detect_noop,
            },
            (None, Some(script)) if !doc_as_upsert => Edit::Script {
                script: UpdateScript::parse(script)?,
                runs_on_upsert,
            },
            _ => {
                let reason = "an update needs either a [doc] or a [script], and [doc_as_upsert] needs a [doc]";
                return Err(Error::new(ErrorKind::Validation, reason));
            }
        };
        Ok(Self {
            edit,
            upsert: if doc_as_upsert { doc } else { upsert }.cloned(),
        })
    }

    /// Returns the result for a document that does not exist, or `None` if the update has no
    /// upsert.
    pub fn upsert(self, metadata: &DocumentMetadata<'_>) -> Result<Option<Updated>> {
        let Some(source) = self.upsert.map(to_source) else {
            return Ok(None);
        };
        Ok(Some(match &self.edit {
            Edit::Script {
                script,
                runs_on_upsert: true,
            } => match by_script(script, metadata, &source)? {
                Updated::Deleted => Updated::Unchanged,
                updated => updated,
            },
            _ => Updated::Source(source),
        }))
    }

    pub fn apply(self, metadata: &DocumentMetadata<'_>, source: &[u8]) -> Result<Updated> {
        let (doc, detect_noop) = match &self.edit {
            Edit::Script { script, .. } => return by_script(script, metadata, source),
            Edit::Merge { doc, detect_noop } => (doc, *detect_noop),
        };
        let stored = serde_json::from_slice(source).map_err(unreadable)?;
        Ok(match merge(stored, doc).map_err(unreadable)? {
            Some(merged) => written(merged),
            None if detect_noop => Updated::Unchanged,
            None => Updated::Source(Bytes::copy_from_slice(source)),
        })
    }
}

fn written(source: Box<RawValue>) -> Updated {
    Updated::Source(Box::<str>::from(source).into_string().into())
}

fn by_script(
    script: &UpdateScript,
    metadata: &DocumentMetadata<'_>,
    source: &[u8],
) -> Result<Updated> {
    Ok(match script.run(metadata, json::parse(source)?)? {
        Decision::Nothing => Updated::Unchanged,
        Decision::Delete => Updated::Deleted,
        Decision::Write { before, after } => {
            let stored = serde_json::from_slice(source).map_err(unreadable)?;
            written(rewrite(stored, &before, &after).map_err(unreadable)?)
        }
    })
}

/// Serialises `after`, the document as a script left it. Values that are the same as in `before`
/// keep their exact text from `stored`, so `1.10` does not become `1.1`.
fn rewrite(stored: &RawValue, before: &Value, after: &Value) -> serde_json::Result<Box<RawValue>> {
    let (Value::Object(old), Value::Object(new)) = (before, after) else {
        return if before == after {
            Ok(stored.to_owned())
        } else {
            to_raw_value(after)
        };
    };
    let stored: HashMap<String, &RawValue> = serde_json::from_str(stored.get())?;
    let mut members = Vec::new();
    for (key, value) in new {
        let text = match stored.get(key).zip(old.get(key)) {
            Some((stored, before)) => rewrite(stored, before, value)?,
            None => to_raw_value(value)?,
        };
        members.push((key.clone(), text));
    }
    to_raw_value(&RawMembers(members))
}

fn unreadable(error: serde_json::Error) -> Error {
    Error::internal(format!("a stored document cannot be read: {error}"))
}

/// Merges `changes` into a stored object. Objects are merged recursively, and every other value is
/// replaced. Returns `None` if nothing changes.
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

/// The members of a JSON object, with each value as unparsed text. Parsing them into a [`Value`]
/// would round long numbers.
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
