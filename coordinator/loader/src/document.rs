//! Converts a record into an item of a bulk request, with values of the types that the mapping
//! calls for.

use std::collections::HashMap;

use serde_json::value::RawValue;
use serde_json::{Map, Value};

use crate::field_path::{for_each_leaf, is_at_or_inside};
use crate::infer::{FieldFormat, FieldFormats};
use crate::mapping::{FieldKind, TargetMapping};
use crate::options::{DecimalMark, Options};
use crate::record::{Action, Content, Record};
use crate::syntax::{
    LocalDate, boolean, date_of_number, is_iso_date, is_placeholder, plain_number,
};

/// The key under which exports from Elasticsearch and MongoDB store their ids. No field may have
/// this name.
pub const ID_FIELD: &str = "_id";

/// The one or two lines of JSON that a row adds to a bulk request, without their line ends.
pub struct BulkItem {
    /// The action line, such as `{"index":{}}`.
    pub action: String,
    /// The document line. A `delete` action has none.
    pub document: Option<String>,
}

/// Converts the records of one source.
pub struct Writer<'a> {
    pub mapping: &'a TargetMapping,
    pub formats: &'a FieldFormats,
    pub options: &'a Options,
}

impl Writer<'_> {
    /// Returns the record's bulk item, or the reason why the record cannot be stored.
    pub fn item(&self, record: &mut Record) -> Result<BulkItem, String> {
        let mut action = record.action.take().unwrap_or_else(|| Action {
            name: "index".to_owned(),
            options: Map::new(),
        });
        let content = record.content.as_mut().map_err(|reason| reason.clone())?;
        let id_field = self.options.id_field.as_deref();
        if let Some(field) = id_field.filter(|_| !action.options.contains_key(ID_FIELD)) {
            let id = id_in(content, field).ok_or_else(|| {
                format!("the row needs exactly one value in [{field}] for its id")
            })?;
            action.options.insert(ID_FIELD.to_owned(), id.into());
        }
        let document = match content {
            Content::Cells { columns, cells } => Some(self.of_cells(columns, cells)?),
            Content::Json(object) => Some(self.of_json(object, &record.text)?),
            Content::UpdateOrDelete => (action.name != "delete").then(|| record.text.clone()),
        };
        Ok(BulkItem {
            action: format!("{{\"{}\":{}}}", action.name, Value::Object(action.options)),
            document,
        })
    }

    fn of_cells(&self, columns: &[String], cells: &[String]) -> Result<String, String> {
        let mut document = Map::with_capacity(columns.len());
        for (column, cell) in columns.iter().zip(cells) {
            let kind = self.mapping.kind(column);
            let is_absent = self.options.missing.includes(cell)
                || (kind != FieldKind::Other && is_placeholder(cell));
            if !is_absent && column != ID_FIELD {
                document.insert(column.clone(), self.convert(column, cell, kind)?);
            }
        }
        Ok(Value::Object(document).to_string())
    }

    /// Converts a cell to its field's type. A cell that does not look like that type stays a
    /// string, so that the cluster accepts it or explains what is wrong.
    fn convert(&self, column: &str, cell: &str, kind: FieldKind) -> Result<Value, String> {
        let value = match kind {
            FieldKind::Integer | FieldKind::Float => number(column, cell, self.format(column))?,
            FieldKind::Boolean => boolean(cell).map(Value::Bool),
            FieldKind::IsoDate if let Ok(number) = cell.parse() => {
                date_of_number(cell, number)?.map(Value::String)
            }
            FieldKind::IsoDate => self.iso_date(column, cell).map(Value::String),
            FieldKind::FormattedDate | FieldKind::Other => None,
        };
        let value = value.unwrap_or_else(|| cell.into());
        if kind == FieldKind::Integer {
            check_integer(column, &value)?;
        }
        Ok(value)
    }

    /// Returns the document for a JSON row. If no value has to change, the document is the row's
    /// original `text`.
    fn of_json(&self, object: &mut Map<String, Value>, text: &str) -> Result<String, String> {
        let id_field = self.options.id_field.as_deref();
        let mut is_changed = id_field == Some(ID_FIELD) && object.shift_remove(ID_FIELD).is_some();
        for (name, value) in object.iter_mut() {
            is_changed |= self.normalize(name, value)?;
        }
        if !is_changed {
            return Ok(text.to_owned());
        }
        let normalized = Value::Object(std::mem::take(object));
        with_numbers_of(text, &normalized).map_err(|error| error.to_string())
    }

    /// Rewrites the dates in `value` in ISO 8601, and turns an empty string into null if its field
    /// is a number, a date or a boolean. Returns true if anything changed. Fails if an integer
    /// field has a fraction.
    fn normalize(&self, path: &str, value: &mut Value) -> Result<bool, String> {
        let kind = self.mapping.kind(path);
        if kind != FieldKind::Other && value.as_str() == Some("") {
            *value = Value::Null;
            return Ok(true);
        }
        let mut is_changed = false;
        match (value, kind) {
            (Value::Array(items), _) => {
                for item in items {
                    is_changed |= self.normalize(path, item)?;
                }
            }
            (Value::Object(members), _) => {
                for (name, member) in members {
                    is_changed |= self.normalize(&format!("{path}.{name}"), member)?;
                }
            }
            (Value::String(text), FieldKind::IsoDate) => {
                if let Some(date) = self.iso_date(path, text) {
                    *text = date;
                    is_changed = true;
                }
            }
            (leaf, FieldKind::Integer) => check_integer(path, leaf)?,
            _ => {}
        }
        Ok(is_changed)
    }

    /// Returns `text` in ISO 8601, if it is a date that is written in some other way.
    fn iso_date(&self, path: &str, text: &str) -> Option<String> {
        if is_iso_date(text) {
            return None;
        }
        LocalDate::parse(text)?.to_iso(self.format(path).date_order)
    }

    fn format(&self, path: &str) -> FieldFormat {
        self.formats.get(path).copied().unwrap_or_default()
    }
}

/// Serializes `normalized`, but copies each number's text from `original`. Parsing a number as a
/// double and printing it again would round some numbers.
fn with_numbers_of(original: &str, normalized: &Value) -> serde_json::Result<String> {
    let mut parts = Vec::new();
    Ok(match normalized {
        Value::Number(_) => original.to_owned(),
        Value::Array(items) => {
            let originals: Vec<&RawValue> = serde_json::from_str(original)?;
            for (original, item) in originals.iter().zip(items) {
                parts.push(with_numbers_of(original.get(), item)?);
            }
            format!("[{}]", parts.join(","))
        }
        Value::Object(members) => {
            let originals: HashMap<String, &RawValue> = serde_json::from_str(original)?;
            for (name, member) in members {
                let original = originals.get(name).map_or("null", |raw| raw.get());
                parts.push(format!(
                    "{}:{}",
                    Value::from(name.as_str()),
                    with_numbers_of(original, member)?
                ));
            }
            format!("{{{}}}", parts.join(","))
        }
        other => other.to_string(),
    })
}

/// Parses a cell of a numeric field. Returns `None` if the cell is left for the cluster to judge,
/// and an error if the cluster might misread it.
fn number(column: &str, cell: &str, format: FieldFormat) -> Result<Option<Value>, String> {
    let parse = |digits: &str| {
        let integer = digits.parse().ok().and_then(serde_json::Number::from_i128);
        let number = integer.or_else(|| serde_json::Number::from_f64(digits.parse().ok()?));
        number.map(Value::Number)
    };
    if format.are_points_ambiguous
        && cell.contains('.')
        && plain_number(cell, DecimalMark::Comma).is_some()
    {
        return Err(format!(
            "the point in [{cell}] may be a decimal mark or a thousands separator; give --decimal"
        ));
    }
    let Some(mark) = format.decimal.filter(|_| cell.parse::<i128>().is_err()) else {
        return Ok(parse(cell));
    };
    match plain_number(cell, mark) {
        Some(number) if number.unit.is_none() || number.unit == format.currency => {
            Ok(parse(&number.digits))
        }
        None if mark == DecimalMark::Point => Ok(parse(cell)),
        _ => Err(format!(
            "[{cell}] has a different format from the other numbers in [{column}]"
        )),
    }
}

/// Returns the value of `field`, if the row has exactly one and it is not empty.
fn id_in(content: &Content, field: &str) -> Option<String> {
    let mut ids = Vec::new();
    match content {
        Content::Cells { columns, cells } => {
            ids.push(cells[columns.iter().position(|column| column == field)?].clone());
        }
        Content::Json(object) => for_each_leaf(object, &mut |path, value| {
            // A value inside the field counts too, because MongoDB writes ids as `{"$oid": "..."}`.
            if is_at_or_inside(path, field) {
                ids.push(
                    value
                        .as_str()
                        .map_or_else(|| value.to_string(), str::to_owned),
                );
            }
        }),
        Content::UpdateOrDelete => {}
    }
    ids.pop().filter(|id| ids.is_empty() && !id.is_empty())
}

/// Rejects a fraction in an integer field. The cluster would cut the fraction off, as Elasticsearch
/// does, and sums would be too small without any warning.
fn check_integer(path: &str, value: &Value) -> Result<(), String> {
    let number = value.as_f64().or_else(|| value.as_str()?.parse().ok());
    match number {
        Some(number) if number.fract() != 0.0 => Err(format!(
            "[{path}] holds integers, but this is {value}; map the field as double"
        )),
        _ => Ok(()),
    }
}
