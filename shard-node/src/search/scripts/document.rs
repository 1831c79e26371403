//! A shard's documents as a script reads them.

use std::sync::Arc;

use reckon_common::mapping::FieldType;
use reckon_common::script::{Document, DocumentValue};
use reckon_common::value::ValueKind;
use reckon_common::{Error, Result, json};

use crate::columns::Column;
use crate::doc_set::DocId;
use crate::search::searcher::Searcher;

const NANOS_PER_MILLI: i128 = 1_000_000;
/// A script can make up names without end.
const MAX_FIELDS: usize = 10_000;

pub struct ShardDocument<'a> {
    searcher: &'a Searcher,
    slots: Vec<Slot>,
    pub segment: usize,
    pub doc: DocId,
}

struct Slot {
    name: String,
    /// An error counts only once the script reads the field.
    values: Result<FieldValues>,
}

struct FieldValues {
    field_type: FieldType,
    columns: Vec<Arc<Column>>,
}

impl<'a> ShardDocument<'a> {
    pub fn new(searcher: &'a Searcher, fields: &[String]) -> Self {
        Self {
            searcher,
            slots: fields
                .iter()
                .map(|name| Slot::open(searcher, name))
                .collect(),
            segment: 0,
            doc: 0,
        }
    }

    #[inline]
    fn values(&self, slot: usize) -> Result<&FieldValues> {
        self.slots[slot].values.as_ref().map_err(Error::clone)
    }
}

impl Slot {
    fn open(searcher: &Searcher, name: &str) -> Self {
        Self {
            name: name.to_owned(),
            values: FieldValues::open(searcher, name),
        }
    }
}

impl FieldValues {
    fn open(searcher: &Searcher, name: &str) -> Result<Self> {
        let field = searcher.field(name).ok_or_else(|| {
            let known = searcher
                .definition
                .mapping
                .fields()
                .map(|field| field.name.as_str());
            Error::illegal_argument(format!(
                "the index [{}] has no field [{name:.200}]{}",
                searcher.definition.name,
                json::suggestion(name, known)
            ))
        })?;
        searcher.require_doc_values(field)?;
        if matches!(
            field.field_type,
            FieldType::Range(_) | FieldType::Histogram | FieldType::Binary
        ) {
            return Err(Error::illegal_argument(format!(
                "scripts cannot read the [{}] field [{name}]",
                field.field_type.name()
            )));
        }
        Ok(Self {
            field_type: field.field_type.clone(),
            columns: searcher.columns(field)?,
        })
    }
}

impl Document for ShardDocument<'_> {
    fn slot(&mut self, name: &str) -> Result<usize> {
        if let Some(slot) = self.slots.iter().position(|slot| slot.name == name) {
            return Ok(slot);
        }
        if self.slots.len() >= MAX_FIELDS {
            return Err(Error::illegal_argument(format!(
                "a script reads at most {MAX_FIELDS} fields"
            )));
        }
        self.slots.push(Slot::open(self.searcher, name));
        Ok(self.slots.len() - 1)
    }

    fn name(&self, slot: usize) -> &str {
        &self.slots[slot].name
    }

    fn is_mapped(&self, slot: usize) -> bool {
        self.slots[slot].values.is_ok() || self.searcher.field(self.name(slot)).is_some()
    }

    fn count(&mut self, slot: usize) -> Result<usize> {
        Ok(self.values(slot)?.columns[self.segment]
            .rows(self.doc)
            .len())
    }

    fn value(&mut self, slot: usize, index: usize) -> Result<Option<DocumentValue<'_>>> {
        let values = self.values(slot)?;
        let column = &values.columns[self.segment];
        let row = column.rows(self.doc).nth(index);
        Ok(row.map(|row| read_row(&values.field_type, column, row)))
    }

    fn source(&mut self) -> Result<serde_json::Value> {
        json::parse(&self.searcher.segment(self.segment).stored(self.doc)?.source)
    }
}

#[inline]
pub fn read_row<'c>(field_type: &FieldType, column: &'c Column, row: usize) -> DocumentValue<'c> {
    match column.dictionary() {
        Some(terms) => of_bytes(field_type, terms.term(column.code(row) as u32)),
        None if column.kind() == ValueKind::Double => DocumentValue::Double(column.double(row)),
        None => of_long(field_type, column.long(row)),
    }
}

fn of_bytes<'b>(field_type: &FieldType, bytes: &'b [u8]) -> DocumentValue<'b> {
    match (field_type, bytes.try_into()) {
        (FieldType::Ip, Ok(address)) => DocumentValue::Ip(address),
        _ => DocumentValue::Text(bytes),
    }
}

#[inline]
fn of_long(field_type: &FieldType, stored: i64) -> DocumentValue<'static> {
    match field_type {
        FieldType::Boolean => DocumentValue::Bool(stored != 0),
        FieldType::Date { .. } => DocumentValue::Date(i128::from(stored) * NANOS_PER_MILLI),
        FieldType::DateNanos { .. } => DocumentValue::Date(stored.into()),
        FieldType::GeoPoint => DocumentValue::Point(stored),
        _ => DocumentValue::Long(field_type.load_whole(stored) as i64),
    }
}
