//! The body of an update, and what it makes of a document.

use bytes::Bytes;
use reckon_common::{
    Error, ErrorKind, Result,
    json::{self, Object},
};
use serde_json::{Map, Value};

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
        let Value::Object(mut members) = json::parse(source)? else {
            return Err(Error::internal("a stored document is not an object"));
        };
        let changed = merge(&mut members, self.doc);
        Ok((changed || !self.detect_noop).then(|| to_source(members)))
    }
}

/// Objects merge; anything else replaces. Returns whether `target` changed.
fn merge(target: &mut Members, changes: Members) -> bool {
    let mut changed = false;
    for (key, new) in changes {
        match (target.get_mut(&key), new) {
            (Some(Value::Object(old)), Value::Object(new)) => changed |= merge(old, new),
            (Some(old), new) if *old == new => {}
            (_, new) => {
                target.insert(key, new);
                changed = true;
            }
        }
    }
    changed
}

fn to_source(members: Members) -> Bytes {
    Value::Object(members).to_string().into()
}
