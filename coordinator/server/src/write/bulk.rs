//! Splits the body of a bulk request into items.
//!
//! A bad document or bad metadata fails only its own item. An action line that cannot be read fails
//! the entire request before anything is written. After such a line we cannot tell actions from
//! documents, and a document could be run as an action.

use std::sync::Arc;

use bytes::Bytes;
use reckon_base::json::{self, Object};
use reckon_base::{Error, ErrorKind, Result};
use reckon_proto::shard::operation::Kind;
use serde_json::Value;

use super::{Item, Metadata, VERSION_TYPES};

const ACTIONS: [Kind; 4] = [Kind::Index, Kind::Create, Kind::Update, Kind::Delete];
/// The list of items is preallocated with one item for this many bytes of the body, so the list
/// takes about as much memory as the body.
const USUAL_ITEM_BYTES: usize = size_of::<Item>();

pub fn action_name(kind: Kind) -> &'static str {
    match kind {
        Kind::Index => "index",
        Kind::Create => "create",
        Kind::Update => "update",
        Kind::Delete => "delete",
    }
}

/// Parses a bulk body. `defaults` holds the options from the URL, which apply unless an action
/// overrides them.
pub fn parse(body: &Bytes, defaults: &Metadata) -> Result<Vec<Item>> {
    let mut items = Vec::with_capacity(body.len() / USUAL_ITEM_BYTES);
    let mut lines = lines(body).zip(1u64..);
    // Loaders often repeat the same action line, so the previous line's result is reused.
    let mut previous: Option<(&[u8], Item)> = None;
    while let Some((line, number)) = lines.next() {
        if line.is_empty() {
            continue;
        }
        let action = match previous.take() {
            Some((same, action)) if same == line => action,
            _ => parse_action(line, defaults).map_err(|error| not_an_action(number, &error))?,
        };
        let mut item = action.clone();
        previous = Some((line, action));
        if item.operation.kind() != Kind::Delete {
            match lines.next() {
                Some((source, _)) if !source.is_empty() => {
                    item = item.with_source(body.slice_ref(source))
                }
                _ => {
                    let reason = format!("the action on line {number} has no document after it");
                    item.refuse(Error::new(ErrorKind::Validation, reason));
                }
            }
        }
        items.push(item);
    }
    Ok(items)
}

fn lines(body: &[u8]) -> impl Iterator<Item = &[u8]> {
    let body = body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(body);
    let mut start = 0;
    memchr::memchr_iter(b'\n', body)
        .chain([body.len()])
        .map(move |end| {
            let line = &body[start..end];
            start = end + 1;
            line.trim_ascii()
        })
}

fn parse_action(line: &[u8], defaults: &Metadata) -> Result<Item> {
    let line: Value = serde_json::from_slice(line).map_err(|error| {
        Error::parsing(format!(
            "it is not valid JSON, at column {}",
            error.column()
        ))
    })?;
    let (name, fields) = json::single_entry("action", &line)?;
    let kind = json::choice(
        "action",
        &name.into(),
        &ACTIONS.map(|kind| (action_name(kind), kind)),
    )?;
    let mut metadata = defaults.clone();
    let read = Object::new(name, fields).and_then(|fields| read_metadata(fields, &mut metadata));
    let mut item = Item::new(kind, metadata);
    if let Err(error) = read {
        item.refuse(Error::illegal_argument(error.reason()));
    }
    Ok(item)
}

fn read_metadata(mut fields: Object<'_>, metadata: &mut Metadata) -> Result<()> {
    if let Some(index) = fields.get::<String>("_index")? {
        metadata.index = Some(index.into());
    }
    metadata.id = fields.get("_id")?;
    if let Some(routing) = fields.get("routing")? {
        metadata.routing = Some(routing);
    }
    metadata.requires_alias = fields.get_or("require_alias", metadata.requires_alias)?;
    metadata.if_seq_no = fields.get("if_seq_no")?;
    metadata.if_primary_term = fields.get("if_primary_term")?;
    metadata.version = fields.get("version")?;
    if let Some(name) = fields.raw("version_type") {
        metadata.version_type = json::choice("version_type", name, &VERSION_TYPES)?;
    }
    if let Some(filter) = fields.get("_source")? {
        metadata.source_filter = Some(Arc::new(filter));
    }
    // This option is accepted and ignored. A shard reads and writes an updated document in one
    // step, so there is no conflict to retry.
    fields.get::<u32>("retry_on_conflict")?;
    fields.finish()
}

fn not_an_action(line: u64, error: &Error) -> Error {
    Error::illegal_argument(format!(
        "line {line} should be an action such as {{\"index\":{{}}}}, so nothing was written: {error}"
    ))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mutation::mutations;

    fn summaries(body: &'static str) -> Result<Vec<String>> {
        let defaults = Metadata {
            index: Some("sales".into()),
            ..Metadata::default()
        };
        let summary = |item: Item| match &item.refusal {
            Some(error) => error.kind().name().to_owned(),
            None => {
                let source = String::from_utf8_lossy(&item.operation.source);
                format!(
                    "{} {}/{} {source}",
                    action_name(item.operation.kind()),
                    item.index,
                    item.id()
                )
            }
        };
        Ok(parse(&body.into(), &defaults)?
            .into_iter()
            .map(summary)
            .collect())
    }

    #[test]
    fn actions_pair_with_their_documents() {
        let body = "{\"index\":{}}\r\n{\"a\":1}\r\n{\"index\":{}}\n{\"a\":2}\n\n\
            {\"delete\":{\"_index\":\"old\",\"_id\":7}}\n{\"update\":{\"_id\":\"x\"}}\n{\"doc\":{}}";
        let expected = [
            r#"index sales/ {"a":1}"#,
            r#"index sales/ {"a":2}"#,
            "delete old/7 ",
            r#"update sales/x {"doc":{}}"#,
        ];
        assert_eq!(summaries(body).unwrap(), expected);
    }

    #[test]
    fn bad_metadata_fails_alone() {
        let body = r#"{"index":{"_idd":"1"}}
            {}
            {"delete":{}}
            {"index":{"_id":"2","if_seq_no":3}}
            {}
            {"create":{"_id":"3"}}
            {}
            {"index":{}}"#;
        let invalid = "action_request_validation_exception";
        let expected = [
            "illegal_argument_exception",
            invalid,
            invalid,
            "create sales/3 {}",
            invalid,
        ];
        assert_eq!(summaries(body).unwrap(), expected);
    }

    #[test]
    fn a_line_without_an_action_is_named() {
        for body in ["\n{}", "\n{\"indx\":{}}", "\n{\"index\":", "\n[]"] {
            assert!(summaries(body).unwrap_err().reason().starts_with("line 2 "));
        }
    }

    #[test]
    fn a_damaged_body_has_at_most_one_item_for_each_line() {
        let sample = r#"{"index":{"_index":"a","_id":"1","version":2,"version_type":"external"}}
            {"n":1}
            {"delete":{"_index":"a","_id":"2"}}
            {"update":{"_index":"a","_id":"3","_source":["n"]}}
            {"script":{"id":"s"},"_source":true}"#;
        for body in mutations(sample, 3000).map(Bytes::from) {
            match parse(&body, &Metadata::default()) {
                Ok(items) => assert!(items.len() <= lines(&body).count()),
                Err(error) => assert_eq!(error.http_status(), 400),
            }
        }
    }
}
