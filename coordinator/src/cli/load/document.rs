//! Writes a record as the JSON document that the mapping calls for.

use serde::Serializer;
use serde::ser::SerializeMap;
use serde_json::{Map, Value};

use super::index::{Fields, Kind};
use super::source::Content;
use super::spelling::{boolean, is_missing, is_placeholder, iso_date};

/// Appends the document to `out`, or says why the row cannot be stored as it is written.
pub fn write(content: &Content, fields: &Fields, out: &mut Vec<u8>) -> Result<(), String> {
    match content {
        Content::Cells { columns, cells } => {
            write_cells(columns, cells, fields, out).map_err(|error| error.to_string())
        }
        Content::Json { text, object } => {
            let mut fault = None;
            for_each_leaf(object, &mut |path, value| {
                if fault.is_none() && fields.kind(path) == Kind::Whole {
                    fault = check_whole(path, value).err();
                }
            });
            out.extend_from_slice(text.as_bytes());
            fault.map_or(Ok(()), Err)
        }
    }
}

fn write_cells(
    columns: &[String],
    cells: &[String],
    fields: &Fields,
    out: &mut Vec<u8>,
) -> serde_json::Result<()> {
    let mut serializer = serde_json::Serializer::new(out);
    let mut document = serializer.serialize_map(None)?;
    for (column, cell) in columns.iter().zip(cells) {
        let kind = fields.kind(column);
        if is_missing(cell) || (kind != Kind::Words && is_placeholder(cell)) {
            continue;
        }
        match typed(cell, kind) {
            Some(value) => {
                if kind == Kind::Whole {
                    check_whole(column, &value).map_err(serde::ser::Error::custom)?;
                }
                document.serialize_entry(column, &value)?;
            }
            // The cluster judges what does not look like its type, and names the fault.
            None => document.serialize_entry(column, cell)?,
        }
    }
    document.end()
}

fn typed(cell: &str, kind: Kind) -> Option<Value> {
    match kind {
        Kind::Whole | Kind::Fraction => {
            let whole = cell
                .parse::<i128>()
                .ok()
                .and_then(serde_json::Number::from_i128);
            let number = whole.or_else(|| serde_json::Number::from_f64(cell.parse().ok()?));
            number.map(Value::Number)
        }
        Kind::Boolean => boolean(cell).map(Value::Bool),
        Kind::IsoDate => Some(iso_date(cell).into()),
        Kind::FormattedDate | Kind::Words => None,
    }
}

/// The cluster would cut the fraction off, as Elasticsearch does, and sums would be silently short.
fn check_whole(path: &str, value: &Value) -> Result<(), String> {
    let number = value.as_f64().or_else(|| value.as_str()?.parse().ok());
    match number {
        Some(number) if number.fract() != 0.0 => Err(format!(
            "[{path}] holds whole numbers, but this is {value}; map the field as double"
        )),
        _ => Ok(()),
    }
}

/// Visits each string, number and boolean with its dotted path.
pub fn for_each_leaf(object: &Map<String, Value>, visit: &mut impl FnMut(&str, &Value)) {
    for (name, value) in object {
        visit_leaves(name, value, visit);
    }
}

fn visit_leaves(path: &str, value: &Value, visit: &mut impl FnMut(&str, &Value)) {
    match value {
        Value::Null => {}
        Value::Array(items) => items
            .iter()
            .for_each(|item| visit_leaves(path, item, visit)),
        Value::Object(members) => {
            for (name, member) in members {
                visit_leaves(&format!("{path}.{name}"), member, visit);
            }
        }
        leaf => visit(path, leaf),
    }
}
