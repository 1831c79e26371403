//! Replaces the id of a stored script in an update with the script's text, because shards do not
//! have stored scripts.

use std::collections::BTreeMap;

use bytes::Bytes;
use reckon_base::{Error, Result};
use reckon_script::{ScriptSource, unknown_script};
use serde_json::value::{RawValue, to_raw_value};
use serde_json::{Map, Value, json};

use super::Item;

pub fn insert_texts(items: &mut [Item], scripts: &BTreeMap<String, ScriptSource>) {
    for item in items {
        let Some(id) = item.stored_script.take() else {
            continue;
        };
        let script = scripts.get(&id).ok_or_else(|| unknown_script(&id));
        match script.and_then(|script| with_text(&item.operation.source, script)) {
            Ok(body) => item.operation.source = body,
            Err(error) => item.refuse(error),
        }
    }
}

fn with_text(body: &[u8], stored: &ScriptSource) -> Result<Bytes> {
    let unreadable = |error| Error::parsing(format!("the update cannot be read: {error}"));
    let mut body: BTreeMap<String, Box<RawValue>> =
        serde_json::from_slice(body).map_err(unreadable)?;
    if let Some(raw) = body.get_mut("script") {
        let mut script: Map<String, Value> = serde_json::from_str(raw.get()).map_err(unreadable)?;
        if script.contains_key("source") {
            return Err(Error::parsing(
                "[script] takes [id] or [source], but not both",
            ));
        }
        script.remove("id");
        script.insert("source".into(), json!(stored.source));
        script.insert("lang".into(), json!(stored.lang));
        *raw = to_raw_value(&script).map_err(unreadable)?;
    }
    Ok(serde_json::to_vec(&body).map_err(unreadable)?.into())
}
