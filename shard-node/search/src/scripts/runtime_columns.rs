//! The columns of runtime fields. A search works out each document's values once, and only when
//! something reads them, so a script never meets a document that was filtered out before.

use std::sync::Arc;

use hashbrown::HashMap;
use parking_lot::Mutex;
use reckon_columns::doc_set::DocSet;
use reckon_columns::{Column, ColumnBuilder};
use reckon_common::Result;
use reckon_common::budget::Charge;
use reckon_common::mapping::{Field, FieldId};
use reckon_common::request::Environment;
use reckon_store::IndexDefinition;

use super::RuntimeReader;
use crate::searcher::Searcher;

const DOCS_PER_CHECK: usize = 256;

/// The index as a search sees it.
pub fn with_runtime_mappings(
    definition: Arc<IndexDefinition>,
    environment: &Environment,
) -> Result<Arc<IndexDefinition>> {
    if environment.runtime_mappings.is_empty() {
        return Ok(definition);
    }
    Ok(Arc::new(IndexDefinition {
        mapping: definition
            .mapping
            .with_runtime(&environment.runtime_mappings)?,
        ..IndexDefinition::clone(&definition)
    }))
}

type Cell = Arc<Mutex<Option<Computed>>>;

#[derive(Default)]
pub struct RuntimeColumns {
    /// By field and segment.
    cells: Mutex<HashMap<(FieldId, usize), Cell>>,
}

struct Computed {
    covered: DocSet,
    column: Arc<Column>,
    _charge: Charge,
}

impl RuntimeColumns {
    /// A column that has the values of `docs`, and perhaps of others.
    pub fn column(
        &self,
        searcher: &Searcher,
        field: &Field,
        segment: usize,
        docs: &DocSet,
    ) -> Result<Arc<Column>> {
        let cell = Arc::clone(self.cells.lock().entry((field.id, segment)).or_default());
        let mut cell = cell.lock();
        let mut covered = docs.clone();
        if let Some(known) = cell.as_ref() {
            covered.union(&known.covered);
            if covered.count() == known.covered.count() {
                return Ok(Arc::clone(&known.column));
            }
        }
        let computed = compute(searcher, field, segment, covered, cell.as_ref())?;
        Ok(Arc::clone(&cell.insert(computed).column))
    }
}

fn compute(
    searcher: &Searcher,
    field: &Field,
    segment: usize,
    covered: DocSet,
    known: Option<&Computed>,
) -> Result<Computed> {
    let mut reader = RuntimeReader::new(searcher, &field.name)?;
    let mut builder = ColumnBuilder::new(field.field_type.kind());
    let mut charge = searcher.limits.memory.charge(0)?;
    for (position, doc) in covered.iter().enumerate() {
        match known.filter(|known| known.covered.contains(doc)) {
            Some(Computed { column, .. }) => column
                .rows(doc)
                .for_each(|row| builder.push(doc, &column.scalar(row))),
            None => reader
                .values(segment, doc)?
                .iter()
                .for_each(|value| builder.push(doc, value)),
        }
        if position % DOCS_PER_CHECK == 0 {
            searcher.limits.check()?;
            charge.resize(builder.heap_bytes())?;
        }
    }
    let column = Arc::new(builder.finish(covered.max_doc()));
    charge.resize(column.heap_bytes() + covered.heap_bytes())?;
    Ok(Computed {
        covered,
        column,
        _charge: charge,
    })
}

/// A field's columns for a query, which learns only as it runs which documents it looks at.
pub enum FieldColumns {
    Ready(Vec<Arc<Column>>),
    Runtime(Box<Field>),
}

impl FieldColumns {
    pub fn new(searcher: &Searcher, field: &Field) -> Result<Self> {
        match field.runtime() {
            Some(_) => Ok(Self::Runtime(Box::new(field.clone()))),
            None => searcher.columns(field).map(Self::Ready),
        }
    }

    pub fn is_costly(&self) -> bool {
        matches!(self, Self::Runtime(_))
    }

    pub fn within(
        &self,
        searcher: &Searcher,
        segment: usize,
        docs: &DocSet,
    ) -> Result<Arc<Column>> {
        match self {
            Self::Ready(columns) => Ok(Arc::clone(&columns[segment])),
            Self::Runtime(field) => searcher.runtime.column(searcher, field, segment, docs),
        }
    }
}
