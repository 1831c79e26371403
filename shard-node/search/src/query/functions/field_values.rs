//! Reads the values of the field that a score function works on.

use std::sync::Arc;

use reckon_base::Result;
use reckon_columns::Column;
use reckon_columns::doc_set::DocId;
use reckon_schema::mapping::Field;
use reckon_values::FieldType;
use reckon_values::field_type::Family;
use reckon_values::value::Scalar;

use crate::scripts::all_columns;
use crate::searcher::Searcher;

pub(crate) struct FieldValues {
    field_type: FieldType,
    columns: Vec<Arc<Column>>,
}

impl FieldValues {
    pub(crate) fn open(searcher: &Searcher, field: &Field) -> Result<Self> {
        searcher.require_doc_values(field)?;
        Ok(Self {
            field_type: field.field_type.clone(),
            columns: all_columns(searcher, field)?,
        })
    }

    pub(crate) fn numbers(searcher: &Searcher, field: &Field) -> Result<Self> {
        if field.field_type.family() != Family::Numbers {
            return Err(searcher.query_error(format!(
                "cannot score by the field [{}], since it is [{}]",
                field.name,
                field.field_type.name()
            )));
        }
        Self::open(searcher, field)
    }

    pub(crate) fn of(&self, segment: usize, doc: DocId) -> impl Iterator<Item = Scalar> {
        let column = &self.columns[segment];
        column.rows(doc).map(|row| column.scalar(row))
    }

    pub(crate) fn numbers_of(&self, segment: usize, doc: DocId) -> impl Iterator<Item = f64> {
        self.of(segment, doc).map(|value| self.number(&value))
    }

    /// Returns a stored value as a number. Dates are returned in milliseconds.
    pub(crate) fn number(&self, value: &Scalar) -> f64 {
        self.field_type.to_number(value)
    }
}
