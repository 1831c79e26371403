//! The values that sorts and aggregations read.
//!
//! Values are always columns. If they are not stored in the form that is needed, for example
//! because a script produces them, they are computed once into columns in memory.

mod block_values;
pub(crate) mod histogram_field;
mod scaled;
mod scripted;

use std::sync::Arc;

use reckon_base::budget::Charge;
use reckon_base::{Error, Result};
use reckon_columns::doc_set::DocId;
use reckon_columns::{Column, ColumnBuilder, GlobalOrdinals};
use reckon_query::request::values::ValuesSource;
use reckon_schema::mapping::Field;
use reckon_values::FieldType;
use reckon_values::geo::Point;
use reckon_values::value::{Scalar, ValueKind};

pub(crate) use self::block_values::BlockValues;
use self::scripted::script_values;
use crate::matches::Matches;
use crate::scan::{DocSets, Input, ScanOrder};
use crate::scripts::runtime_column;
use crate::searcher::Searcher;

/// The values of one field or script, for the documents of one shard.
pub(crate) struct Values {
    /// The column of each segment.
    pub columns: Vec<Arc<Column>>,
    pub kind: ValueKind,
    /// The value that the request substitutes for a document without values.
    pub missing: Option<Scalar>,
    /// The field that the columns belong to, or `None` if the columns were computed or converted.
    pub stored_field: Option<Field>,
    _charge: Option<Charge>,
}

impl Values {
    /// Opens the values of an aggregation. They are only guaranteed to cover the documents of
    /// `input`.
    pub(crate) fn open(
        matches: &Matches,
        source: &ValuesSource,
        input: &dyn Input,
    ) -> Result<Self> {
        let values = match (&source.script, &source.field) {
            (Some(script), _) => script_values(matches, source, script, input)?,
            (None, Some(field)) => {
                Self::of_field(&matches.searcher, field, &source.value_type, input)?
            }
            (None, None) => {
                return Err(Error::internal("values have neither a field nor a script"));
            }
        };
        let values = Self {
            missing: source.missing.clone(),
            ..values
        };
        let Some(grid) = &source.grid else {
            return Ok(values);
        };
        values.map(&matches.searcher, input, ValueKind::Long, |stored| {
            let point = stored.as_i64().map(Point::decode);
            Ok(point
                .and_then(|point| grid.cell_of(point))
                .map(Scalar::Long))
        })
    }

    /// Opens the values of a field, converted to the type `wanted`. An unmapped field has no
    /// values.
    pub(crate) fn of_field(
        searcher: &Searcher,
        name: &str,
        wanted: &FieldType,
        input: &dyn Input,
    ) -> Result<Self> {
        let Some(field) = searcher.field(name) else {
            let segments = searcher.segments().iter();
            let columns =
                segments.map(|segment| Arc::new(Column::empty(wanted.kind(), segment.max_doc())));
            return Ok(Self::of_columns(columns.collect(), wanted.kind()));
        };
        searcher.require_doc_values(field)?;
        if field.field_type.family() != wanted.family() {
            return Err(Error::illegal_argument(format!(
                "the field [{name}] is [{}] in the index [{}], but is read as [{}]",
                field.field_type.name(),
                searcher.definition.name,
                wanted.name()
            )));
        }
        let stored = Self {
            stored_field: Some(field.clone()),
            ..Self::of_columns(
                columns_for(searcher, field, input)?,
                field.field_type.kind(),
            )
        };
        if field.field_type.is_stored_like(wanted) {
            return Ok(stored);
        }
        stored.map(searcher, input, wanted.kind(), |value| {
            Ok(Some(field.field_type.convert(value, wanted)))
        })
    }

    pub(crate) fn of_columns(columns: Vec<Arc<Column>>, kind: ValueKind) -> Self {
        Self {
            columns,
            kind,
            missing: None,
            stored_field: None,
            _charge: None,
        }
    }

    /// Computes values for the documents of `input`. `fill` is called with each block's segment and
    /// documents, and adds their values to the builder.
    pub(crate) fn derive(
        searcher: &Searcher,
        input: &dyn Input,
        kind: ValueKind,
        mut fill: impl FnMut(usize, &[DocId], &mut ColumnBuilder) -> Result<()>,
    ) -> Result<Self> {
        let docs = DocSets::of_input(&searcher.reader, input)?;
        let mut charge = searcher.memory().charge(0)?;
        let mut columns = Vec::new();
        for (position, segment) in searcher.segments().iter().enumerate() {
            let mut builder = ColumnBuilder::new(kind);
            let mut building = searcher.memory().charge(0)?;
            docs.scan_segment(position, ScanOrder::OldestFirst, &mut |block| {
                fill(position, block.docs, &mut builder)?;
                building.resize(builder.heap_bytes())
            })?;
            let column = builder.finish(segment.max_doc());
            charge.grow(column.heap_bytes())?;
            columns.push(Arc::new(column));
        }
        Ok(Self {
            _charge: Some(charge),
            ..Self::of_columns(columns, kind)
        })
    }

    /// Returns new values in which `change` has replaced or dropped each value, including the
    /// `missing` value.
    pub(crate) fn map(
        &self,
        searcher: &Searcher,
        input: &dyn Input,
        kind: ValueKind,
        mut change: impl FnMut(Scalar) -> Result<Option<Scalar>>,
    ) -> Result<Self> {
        Self::derive(searcher, input, kind, |segment, docs, builder| {
            for &doc in docs {
                for value in self.of_doc(segment, doc) {
                    if let Some(changed) = change(value)? {
                        builder.push(doc, &changed);
                    }
                }
            }
            Ok(())
        })
    }

    /// Returns the values of one document in ascending order, or the `missing` value if it has
    /// none.
    pub(crate) fn of_doc(&self, segment: usize, doc: DocId) -> impl Iterator<Item = Scalar> {
        let column = &self.columns[segment];
        let rows = column.rows(doc);
        let missing = self.missing.iter().filter({
            let is_absent = rows.is_empty();
            move |_| is_absent
        });
        rows.map(|row| column.scalar(row)).chain(missing.cloned())
    }

    pub(crate) fn read_doubles(&self, segment: usize, docs: &[DocId], out: &mut BlockValues<f64>) {
        out.read(&self.columns[segment], docs, Column::read_doubles);
        if let Some(missing) = &self.missing {
            out.fill_missing(docs.len(), missing.as_f64().unwrap_or_default());
        }
    }

    pub(crate) fn is_multi_valued(&self) -> bool {
        self.columns.iter().any(|column| column.is_multi_valued())
    }

    /// Returns the lowest and the highest value, or `None` if there are no values.
    pub(crate) fn bounds(&self) -> Option<(Scalar, Scalar)> {
        let stored = self.columns.iter().filter_map(|column| column.bounds());
        let values: Vec<Scalar> = stored
            .flat_map(<[Scalar; 2]>::from)
            .chain(self.missing.clone())
            .collect();
        let least = values.iter().min_by(|a, b| a.compare(b))?;
        let greatest = values.iter().max_by(|a, b| a.compare(b))?;
        Some((least.clone(), greatest.clone()))
    }

    /// Returns the global ordinals, which number the terms of all segments in order. The values
    /// must be bytes.
    pub(crate) fn ordinals(&self, searcher: &Searcher) -> Result<Arc<GlobalOrdinals>> {
        match &self.stored_field {
            Some(field) => searcher.ordinals(field, &self.columns),
            None => Ok(Arc::new(GlobalOrdinals::build(self.columns.clone()))),
        }
    }
}

/// Returns the columns of a field. A runtime field is computed only for the documents of `input`.
fn columns_for(searcher: &Searcher, field: &Field, input: &dyn Input) -> Result<Vec<Arc<Column>>> {
    if field.runtime().is_none() {
        return searcher.stored_columns(field);
    }
    let docs = DocSets::of_input(&searcher.reader, input)?;
    let column = |segment| runtime_column(searcher, field, segment, docs.set(segment));
    (0..searcher.segments().len()).map(column).collect()
}
