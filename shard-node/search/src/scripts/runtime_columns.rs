//! Computes the columns of runtime fields.
//!
//! A search computes a document's values once, and only when something reads them. A script
//! therefore never runs on a document that an earlier filter excluded.

use std::sync::Arc;

use reckon_base::Result;
use reckon_columns::doc_set::DocSet;
use reckon_columns::{Column, ColumnBuilder};
use reckon_schema::mapping::Field;

use super::RuntimeReader;
use crate::searcher::{RuntimeColumn, Searcher};

const DOCS_PER_CHECK: usize = 256;

/// Returns a column of a runtime field that has the values of `docs`, and perhaps of other
/// documents.
pub(crate) fn runtime_column(
    searcher: &Searcher,
    field: &Field,
    segment: usize,
    docs: &DocSet,
) -> Result<Arc<Column>> {
    let entry = searcher.runtime_cache.entry(field.id, segment);
    let mut cached = entry.lock();
    let mut covered = docs.clone();
    if let Some(known) = cached.as_ref() {
        covered.union(&known.covered);
        if covered.count() == known.covered.count() {
            return Ok(Arc::clone(&known.column));
        }
    }
    let computed = compute(searcher, field, segment, covered, cached.as_ref())?;
    Ok(Arc::clone(&cached.insert(computed).column))
}

/// Returns a field's column in each segment. A runtime field is computed for every live document.
pub(crate) fn all_columns(searcher: &Searcher, field: &Field) -> Result<Vec<Arc<Column>>> {
    if field.runtime().is_none() {
        return searcher.stored_columns(field);
    }
    let column =
        |segment| runtime_column(searcher, field, segment, searcher.segment(segment).alive());
    (0..searcher.segments().len()).map(column).collect()
}

/// Builds a column for the `covered` documents. Values that the `known` column already has are
/// copied, so that no script runs twice on a document.
fn compute(
    searcher: &Searcher,
    field: &Field,
    segment: usize,
    covered: DocSet,
    known: Option<&RuntimeColumn>,
) -> Result<RuntimeColumn> {
    let mut reader = RuntimeReader::new(searcher, &field.name)?;
    let mut builder = ColumnBuilder::new(field.field_type.kind());
    let mut charge = searcher.memory().charge(0)?;
    for (position, doc) in covered.iter().enumerate() {
        match known.filter(|known| known.covered.contains(doc)) {
            Some(RuntimeColumn { column, .. }) => column
                .rows(doc)
                .for_each(|row| builder.push(doc, &column.scalar(row))),
            None => reader
                .values(segment, doc)?
                .iter()
                .for_each(|value| builder.push(doc, value)),
        }
        if position % DOCS_PER_CHECK == 0 {
            searcher.limits().check()?;
            charge.resize(builder.heap_bytes())?;
        }
    }
    let column = Arc::new(builder.finish(covered.max_doc()));
    charge.resize(column.heap_bytes() + covered.heap_bytes())?;
    Ok(RuntimeColumn::new(covered, column, charge))
}

/// The columns of a field for a query. A query learns which documents it has to test only when it
/// runs, so the values of a runtime field are not computed before that.
pub(crate) enum FieldColumns {
    Ready(Vec<Arc<Column>>),
    Runtime(Box<Field>),
}

impl FieldColumns {
    pub(crate) fn new(searcher: &Searcher, field: &Field) -> Result<Self> {
        match field.runtime() {
            Some(_) => Ok(Self::Runtime(Box::new(field.clone()))),
            None => searcher.stored_columns(field).map(Self::Ready),
        }
    }

    pub(crate) fn is_expensive(&self) -> bool {
        matches!(self, Self::Runtime(_))
    }

    /// Returns a column that has the values of at least `docs`.
    pub(crate) fn within(
        &self,
        searcher: &Searcher,
        segment: usize,
        docs: &DocSet,
    ) -> Result<Arc<Column>> {
        match self {
            Self::Ready(columns) => Ok(Arc::clone(&columns[segment])),
            Self::Runtime(field) => runtime_column(searcher, field, segment, docs),
        }
    }
}
