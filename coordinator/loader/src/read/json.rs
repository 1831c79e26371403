//! Reads JSON files: one object on each line, an array of objects, or the body of a bulk request.

use std::sync::LazyLock;

use anyhow::{Context, Result, bail};
use regex::{Captures, Regex};
use serde_json::{Map, Value};

use super::json_values::Values;
use super::stream::Bytes;
use super::text::{Line, Lines};
use crate::record::{Action, Content, Record};
use crate::syntax::pattern;

/// The options that an action line of a bulk file may have, as `{"index": {"_id": "1"}}` has `_id`.
/// A line with any other key there is a document that happens to have a field called `index`.
const ACTION_OPTIONS: [&str; 14] = [
    "_id",
    "_index",
    "_routing",
    "_source",
    "_type",
    "dynamic_templates",
    "if_primary_term",
    "if_seq_no",
    "pipeline",
    "require_alias",
    "retry_on_conflict",
    "routing",
    "version",
    "version_type",
];

pub enum Json {
    Lines(Lines),
    Bulk(Lines),
    Values(Values),
}

/// A function that creates the reader for one kind of JSON file.
pub type Opener = fn(Bytes) -> Json;

impl Json {
    /// Returns the opener for a text that begins with `start`, or `None` if the text is not JSON.
    pub fn recognise(start: &str) -> Option<Opener> {
        let after_bracket = start.trim_start().strip_prefix('[').map(str::trim_start);
        if after_bracket.is_some_and(|rest| rest.starts_with(['{', ']'])) {
            return Some(|text| Self::Values(Values::new(text)));
        }
        // Comments or a Markdown code fence above the objects do not make the file a table, so they
        // are skipped here.
        let is_comment = |line: &&str| ["//", "#", "```"].iter().any(|mark| line.starts_with(mark));
        let lines = start.split(['\n', '\r']).map(str::trim);
        let mut lines = lines.filter(|line| !line.is_empty()).skip_while(is_comment);
        let first = lines.next()?;
        let spans_lines = serde_json::from_str::<Value>(first).is_err_and(|error| error.is_eof())
            && lines
                .next()
                .is_some_and(|second| second.starts_with(['"', '}', ',']) || first.ends_with('['));
        match first {
            _ if first.starts_with('{') && spans_lines => {
                Some(|text| Self::Values(Values::new(text)))
            }
            _ if action(first).is_some() => Some(|text| Self::Bulk(Lines::new(text))),
            _ if first.starts_with('{') => Some(|text| Self::Lines(Lines::new(text))),
            _ => None,
        }
    }

    pub fn read(&mut self) -> Result<Option<Record>> {
        match self {
            Self::Lines(lines) => Ok(lines.read_filled()?.map(record)),
            Self::Values(values) => Ok(values.read()?.map(record)),
            Self::Bulk(lines) => read_bulk(lines),
        }
    }
}

fn record(Line { number, mut text }: Line) -> Record {
    let mut parsed = serde_json::from_str(&text);
    if parsed.is_err() && text.contains("NaN") {
        text = without_nans(&text);
        parsed = serde_json::from_str(&text);
    }
    let content = match parsed {
        Ok(Value::Object(object)) => Ok(Content::Json(object)),
        Ok(_) => Err("the line is not a JSON object".to_owned()),
        Err(error) => {
            let cause = error.to_string().replace(" at line 1 column", " at column");
            let hint = if text.contains("Infinity") {
                "; JSON has no Infinity"
            } else {
                ""
            };
            Err(format!("the line is not valid JSON: {cause}{hint}"))
        }
    };
    Record {
        line: number,
        text: text.replace(['\n', '\r'], " "),
        action: None,
        content,
    }
}

/// Replaces each bare `NaN` with `null`. Python writes a missing number that way.
fn without_nans(text: &str) -> String {
    static STRING_OR_NAN: LazyLock<Regex> = LazyLock::new(|| pattern(r#""(\\.|[^"\\])*"|NaN"#));
    let replace = |found: &Captures<'_>| match &found[0] {
        "NaN" => "null".to_owned(),
        string => string.to_owned(),
    };
    STRING_OR_NAN.replace_all(text, replace).into_owned()
}

/// Parses the action line of a bulk file. Its `_index` and `_type` are dropped, because the caller
/// chooses the index.
fn action(line: &str) -> Option<Action> {
    let object: Map<String, Value> = serde_json::from_str(line).ok()?;
    let mut members = object.into_iter();
    let (Some((name, Value::Object(mut options))), None) = (members.next(), members.next()) else {
        return None;
    };
    let is_action = matches!(name.as_str(), "index" | "create" | "update" | "delete")
        && options
            .keys()
            .all(|key| ACTION_OPTIONS.contains(&key.as_str()));
    options.retain(|key, _| key != "_index" && key != "_type");
    is_action.then_some(Action { name, options })
}

fn read_bulk(lines: &mut Lines) -> Result<Option<Record>> {
    let Some(Line { number, text }) = lines.read_filled()? else {
        return Ok(None);
    };
    // After a bad action line there is no way to tell documents from actions, so reading stops.
    let Some(action) = action(&text) else {
        bail!("line {number} of this bulk file should be an action such as {{\"index\":{{}}}}");
    };
    if action.name == "delete" {
        return Ok(Some(Record {
            line: number,
            text,
            action: Some(action),
            content: Ok(Content::UpdateOrDelete),
        }));
    }
    let document = lines.read_filled()?;
    let document = document.with_context(|| format!("no document follows line {number}"))?;
    let mut record = record(document);
    if action.name == "update" {
        record.content = record.content.map(|_| Content::UpdateOrDelete);
    }
    record.action = Some(action);
    Ok(Some(record))
}
