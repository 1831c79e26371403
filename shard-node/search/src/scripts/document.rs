//! Gives a script access to the fields and the source of a shard's documents.

use std::sync::Arc;

use reckon_base::{Error, Result, json};
use reckon_columns::Column;
use reckon_columns::doc_set::DocId;
use reckon_schema::mapping::Field;
use reckon_script::{Document, DocumentValue};
use reckon_values::FieldType;
use reckon_values::value::{Scalar, ValueKind};

use super::RuntimeReader;
use crate::searcher::Searcher;

/// A script can compute field names at run time, so the number of fields that it reads and the
/// length of their names need limits.
const MAX_FIELDS: usize = 1_000;
const MAX_NAME_BYTES: usize = 4_096;

/// The document that a script is running on.
pub(crate) struct ShardDocument<'a> {
    searcher: &'a Searcher,
    slots: Vec<Slot<'a>>,
    /// The chain of runtime fields whose evaluation led to this script.
    callers: Vec<&'a str>,
    pub segment: usize,
    pub doc: DocId,
}

/// A field that the script reads. The field's position in the list of slots is the number by which
/// the script asks for it.
struct Slot<'a> {
    name: String,
    field: Option<&'a Field>,
    /// The values are opened on first use, because a script may first test whether the field
    /// exists.
    values: Option<FieldValues<'a>>,
}

enum FieldValues<'a> {
    Stored(&'a FieldType, Vec<Arc<Column>>),
    Runtime(&'a FieldType, Box<RuntimeReader<'a>>),
}

impl<'a> ShardDocument<'a> {
    pub(crate) fn new(searcher: &'a Searcher, fields: &[String], callers: Vec<&'a str>) -> Self {
        Self {
            searcher,
            slots: fields
                .iter()
                .map(|name| Slot::new(searcher, name))
                .collect(),
            callers,
            segment: 0,
            doc: 0,
        }
    }

    #[inline]
    fn values(&mut self, slot: usize) -> Result<&mut FieldValues<'a>> {
        let Slot {
            name,
            field,
            values,
        } = &mut self.slots[slot];
        match values {
            Some(values) => Ok(values),
            unopened => {
                let field = field.ok_or_else(|| unmapped(self.searcher, name))?;
                Ok(unopened.insert(FieldValues::open(self.searcher, field, &self.callers)?))
            }
        }
    }
}

impl<'a> Slot<'a> {
    fn new(searcher: &'a Searcher, name: &str) -> Self {
        Self {
            name: name.to_owned(),
            field: searcher.field(name),
            values: None,
        }
    }
}

impl<'a> FieldValues<'a> {
    #[cold]
    fn open(searcher: &'a Searcher, field: &'a Field, callers: &[&'a str]) -> Result<Self> {
        let field_type = &field.field_type;
        if field.runtime().is_some() {
            let reader = RuntimeReader::called_from(searcher, &field.name, callers)?;
            return Ok(Self::Runtime(field_type, Box::new(reader)));
        }
        if field_type.script_type().is_none() {
            return Err(Error::illegal_argument(format!(
                "scripts cannot read the [{}] field [{}]",
                field_type.name(),
                field.name
            )));
        }
        searcher.require_doc_values(field)?;
        Ok(Self::Stored(field_type, searcher.stored_columns(field)?))
    }
}

#[cold]
fn unmapped(searcher: &Searcher, name: &str) -> Error {
    let known = searcher
        .definition
        .mapping
        .named_fields()
        .map(|(known, _)| known);
    Error::illegal_argument(format!(
        "the index [{}] has no field [{name:.200}]{}",
        searcher.definition.name,
        json::suggestion(name, known)
    ))
}

impl Document for ShardDocument<'_> {
    fn slot(&mut self, name: &str) -> Result<usize> {
        if let Some(slot) = self.slots.iter().position(|slot| slot.name == name) {
            return Ok(slot);
        }
        if self.slots.len() >= MAX_FIELDS || name.len() > MAX_NAME_BYTES {
            return Err(Error::illegal_argument(format!(
                "a script reads at most {MAX_FIELDS} fields, with names of at most {MAX_NAME_BYTES} bytes"
            )));
        }
        self.slots.push(Slot::new(self.searcher, name));
        Ok(self.slots.len() - 1)
    }

    fn name(&self, slot: usize) -> &str {
        &self.slots[slot].name
    }

    fn is_mapped(&self, slot: usize) -> bool {
        self.slots[slot].field.is_some()
    }

    fn count(&mut self, slot: usize) -> Result<usize> {
        let (segment, doc) = (self.segment, self.doc);
        Ok(match self.values(slot)? {
            FieldValues::Stored(_, columns) => columns[segment].rows(doc).len(),
            FieldValues::Runtime(_, reader) => reader.values(segment, doc)?.len(),
        })
    }

    fn value(&mut self, slot: usize, index: usize) -> Result<Option<DocumentValue<'_>>> {
        let (segment, doc) = (self.segment, self.doc);
        Ok(match self.values(slot)? {
            FieldValues::Stored(field_type, columns) => {
                let column = &columns[segment];
                column
                    .rows(doc)
                    .nth(index)
                    .map(|row| read_row(field_type, column, row))
            }
            FieldValues::Runtime(field_type, reader) => {
                let values = reader.values(segment, doc)?;
                values.sort_by(Scalar::compare);
                values.get(index).map(|value| match value {
                    Scalar::Long(stored) => DocumentValue::from_long(field_type, *stored),
                    Scalar::Double(number) => DocumentValue::Double(*number),
                    Scalar::Bytes(bytes) => DocumentValue::from_bytes(field_type, bytes),
                })
            }
        })
    }

    fn source(&mut self) -> Result<serde_json::Value> {
        json::parse(&self.searcher.visible_source(self.segment, self.doc)?)
    }
}

#[inline]
pub(crate) fn read_row<'c>(
    field_type: &FieldType,
    column: &'c Column,
    row: usize,
) -> DocumentValue<'c> {
    match column.dictionary() {
        Some(terms) => DocumentValue::from_bytes(field_type, terms.term(column.code(row) as u32)),
        None if column.kind() == ValueKind::Double => DocumentValue::Double(column.double(row)),
        None => DocumentValue::from_long(field_type, column.long(row)),
    }
}
