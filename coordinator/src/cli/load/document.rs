//! Writes a record as the lines of a bulk request, with the values that the mapping calls for.

use std::collections::HashMap;

use serde_json::value::RawValue;
use serde_json::{Map, Value};

use super::index::{Fields, Kind};
use super::read::{Action, Content, Record};
use super::types::{
    DecimalMark, LocalDate, Missing, Notation, Notations, boolean, date_of_number, is_at_or_inside,
    is_iso_date, is_placeholder, plain_number,
};

/// The name under which an export of Elasticsearch or MongoDB has its ids. No field may have it.
pub const ID_FIELD: &str = "_id";

pub struct Item {
    /// Neither holds a line end.
    pub action: String,
    pub document: Option<String>,
}

/// Writes the records of one source.
pub struct Writer<'a> {
    pub fields: &'a Fields,
    pub notations: &'a Notations,
    pub missing: &'a Missing,
    /// The field that holds each document's id.
    pub id: Option<&'a str>,
}

impl Writer<'_> {
    /// Fails with the reason why the row cannot be stored as it is written.
    pub fn item(&self, record: &mut Record) -> Result<Item, String> {
        let mut action = record.action.take().unwrap_or_else(|| Action {
            name: "index".to_owned(),
            options: Map::new(),
        });
        let content = record.content.as_mut().map_err(|reason| reason.clone())?;
        if let Some(field) = self.id.filter(|_| !action.options.contains_key(ID_FIELD)) {
            let id = id_in(content, field)
                .ok_or_else(|| format!("it has no single [{field}] for its id"))?;
            action.options.insert(ID_FIELD.to_owned(), id.into());
        }
        let document = match content {
            Content::Cells { columns, cells } => Some(self.of_cells(columns, cells)?),
            Content::Json(object) => Some(self.of_json(object, &record.text)?),
            Content::Instruction => (action.name != "delete").then(|| record.text.clone()),
        };
        Ok(Item {
            action: format!("{{\"{}\":{}}}", action.name, Value::Object(action.options)),
            document,
        })
    }

    fn of_cells(&self, columns: &[String], cells: &[String]) -> Result<String, String> {
        let mut document = Map::with_capacity(columns.len());
        for (column, cell) in columns.iter().zip(cells) {
            let kind = self.fields.kind(column);
            let is_absent =
                self.missing.includes(cell) || (kind != Kind::Words && is_placeholder(cell));
            if !is_absent && column != ID_FIELD {
                document.insert(column.clone(), self.typed(column, cell, kind)?);
            }
        }
        Ok(Value::Object(document).to_string())
    }

    /// The cluster judges what does not look like its type, and names the fault.
    fn typed(&self, column: &str, cell: &str, kind: Kind) -> Result<Value, String> {
        let value = match kind {
            Kind::Whole | Kind::Fraction => number(column, cell, self.notation(column))?,
            Kind::Boolean => boolean(cell).map(Value::Bool),
            Kind::IsoDate if let Ok(number) = cell.parse() => {
                date_of_number(cell, number)?.map(Value::String)
            }
            Kind::IsoDate => self.respelt_date(column, cell).map(Value::String),
            Kind::FormattedDate | Kind::Words => None,
        };
        let value = value.unwrap_or_else(|| cell.into());
        if kind == Kind::Whole {
            check_whole(column, &value)?;
        }
        Ok(value)
    }

    fn of_json(&self, object: &mut Map<String, Value>, text: &str) -> Result<String, String> {
        let mut is_changed = self.id == Some(ID_FIELD) && object.shift_remove(ID_FIELD).is_some();
        for (name, value) in object.iter_mut() {
            is_changed |= self.mend(name, value)?;
        }
        if !is_changed {
            return Ok(text.to_owned());
        }
        let mended = Value::Object(std::mem::take(object));
        with_numbers_of(text, &mended).map_err(|error| error.to_string())
    }

    /// Respells the dates in `value`, empties its blank figures, and says whether there were any.
    fn mend(&self, path: &str, value: &mut Value) -> Result<bool, String> {
        let kind = self.fields.kind(path);
        if kind != Kind::Words && value.as_str() == Some("") {
            *value = Value::Null;
            return Ok(true);
        }
        let mut is_changed = false;
        match (value, kind) {
            (Value::Array(items), _) => {
                for item in items {
                    is_changed |= self.mend(path, item)?;
                }
            }
            (Value::Object(members), _) => {
                for (name, member) in members {
                    is_changed |= self.mend(&format!("{path}.{name}"), member)?;
                }
            }
            (Value::String(text), Kind::IsoDate) => {
                if let Some(date) = self.respelt_date(path, text) {
                    *text = date;
                    is_changed = true;
                }
            }
            (leaf, Kind::Whole) => check_whole(path, leaf)?,
            _ => {}
        }
        Ok(is_changed)
    }

    fn respelt_date(&self, path: &str, text: &str) -> Option<String> {
        if is_iso_date(text) {
            return None;
        }
        LocalDate::parse(text)?.to_iso(self.notation(path).date_order)
    }

    fn notation(&self, path: &str) -> Notation {
        self.notations.get(path).copied().unwrap_or_default()
    }
}

/// Writes a mended value with its numbers as `original` spells them, since doubles would round some.
fn with_numbers_of(original: &str, mended: &Value) -> serde_json::Result<String> {
    let mut parts = Vec::new();
    Ok(match mended {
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

fn number(column: &str, cell: &str, notation: Notation) -> Result<Option<Value>, String> {
    let parse = |digits: &str| {
        let whole = digits.parse().ok().and_then(serde_json::Number::from_i128);
        let number = whole.or_else(|| serde_json::Number::from_f64(digits.parse().ok()?));
        number.map(Value::Number)
    };
    if notation.doubts_points
        && cell.contains('.')
        && plain_number(cell, DecimalMark::Comma).is_some()
    {
        return Err(format!(
            "the mark in [{cell}] may be decimal or may group thousands; give --decimal"
        ));
    }
    let Some(mark) = notation.decimal.filter(|_| cell.parse::<i128>().is_err()) else {
        return Ok(parse(cell));
    };
    match plain_number(cell, mark) {
        Some(number) if number.unit.is_none() || number.unit == notation.currency => {
            Ok(parse(&number.digits))
        }
        None if mark == DecimalMark::Point => Ok(parse(cell)),
        _ => Err(format!(
            "[{cell}] is not written as the other numbers of [{column}] are"
        )),
    }
}

fn id_in(content: &Content, field: &str) -> Option<String> {
    let mut ids = Vec::new();
    match content {
        Content::Cells { columns, cells } => {
            ids.push(cells[columns.iter().position(|column| column == field)?].clone());
        }
        Content::Json(object) => for_each_leaf(object, &mut |path, value| {
            // MongoDB writes an id as `{"$oid": "..."}`.
            if is_at_or_inside(path, field) {
                ids.push(
                    value
                        .as_str()
                        .map_or_else(|| value.to_string(), str::to_owned),
                );
            }
        }),
        Content::Instruction => {}
    }
    ids.pop().filter(|id| ids.is_empty() && !id.is_empty())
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
