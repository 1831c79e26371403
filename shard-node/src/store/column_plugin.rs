//! Makes our columns a file of each tantivy segment, written and merged along with the others.

use std::{any::Any, collections::BTreeSet};

use hashbrown::{HashMap, HashSet};
use reckon_common::{Error, Result, mapping::FieldId, value::ValueKind};
use tantivy::{
    DocId, SegmentReader, TantivyError,
    directory::TerminatingWrite,
    index::SegmentComponent,
    indexer::DocIdMapping,
    plugin::{PluginMergeContext, PluginWriter, PluginWriterContext, SegmentPlugin},
    schema::{Schema, document::ErasedDocument},
};

use super::{
    document::{ColumnValue, PreparedDocument, inverse_column, inverted_field},
    schema::storage_error,
    segment::alive_docs,
    versions::version_columns,
};
use crate::columns::{self, Column, ColumnBuilder, ColumnFile};

const EXTENSION: &str = "columns";

fn component() -> SegmentComponent {
    SegmentComponent::Custom(EXTENSION.to_owned())
}

pub fn read_columns(reader: &SegmentReader) -> Result<ColumnFile> {
    let file = reader.open_read(component()).map_err(storage_error)?;
    ColumnFile::open(file.read_bytes()?)
}

fn write_columns(segment: &tantivy::Segment, columns: &[(FieldId, Column)]) -> Result<()> {
    let mut file = segment.open_write(component()).map_err(storage_error)?;
    ColumnFile::write(columns.iter().map(|(id, column)| (*id, column)), &mut file)?;
    Ok(file.terminate()?)
}

fn plugin_error(error: Error) -> TantivyError {
    std::io::Error::other(error).into()
}

pub struct ColumnPlugin;

impl SegmentPlugin for ColumnPlugin {
    fn extensions(&self) -> &[&str] {
        &[EXTENSION]
    }

    fn create_writer(&self, _: &PluginWriterContext) -> tantivy::Result<Box<dyn PluginWriter>> {
        Ok(Box::new(ColumnWriter {
            fields: HashMap::new(),
            indexed: HashSet::new(),
            versions: version_columns().map(|id| (id, ColumnBuilder::new(ValueKind::Long))),
            max_doc: 0,
        }))
    }

    fn merge(&self, context: PluginMergeContext) -> tantivy::Result<()> {
        merge_columns(context.readers)
            .and_then(|columns| write_columns(context.target_segment, &columns))
            .map_err(plugin_error)
    }
}

/// The index is not sorted, so tantivy stacks the living documents of `readers` in order.
fn merge_columns(readers: &[SegmentReader]) -> Result<Vec<(FieldId, Column)>> {
    let files: Vec<_> = readers.iter().map(read_columns).collect::<Result<_>>()?;
    let alive: Vec<_> = readers.iter().map(alive_docs).collect();
    let ids: BTreeSet<FieldId> = files.iter().flat_map(ColumnFile::ids).collect();
    let merge_one = |id| {
        let columns = files.iter().map(|file| file.get(id).map(AsRef::as_ref));
        let parts: Vec<_> = columns.zip(&alive).collect();
        Ok((id, columns::merge(&parts)?))
    };
    let own_ids = ids
        .iter()
        .copied()
        .filter(|id| inverted_field(*id).is_none());
    let merged = own_ids.map(merge_one).collect::<Result<_>>()?;
    Ok(with_inverses(merged, |id| {
        ids.contains(&inverse_column(id))
    }))
}

fn with_inverses(
    mut columns: Vec<(FieldId, Column)>,
    is_indexed: impl Fn(FieldId) -> bool,
) -> Vec<(FieldId, Column)> {
    let indexed = columns.iter().filter(|(id, _)| is_indexed(*id));
    let inverses: Vec<_> = indexed
        .map(|(id, column)| (inverse_column(*id), column.inverse()))
        .collect();
    columns.extend(inverses);
    columns
}

struct ColumnWriter {
    fields: HashMap<FieldId, ColumnBuilder>,
    indexed: HashSet<FieldId>,
    versions: [(FieldId, ColumnBuilder); 3],
    max_doc: u32,
}

impl ColumnWriter {
    fn builder(&mut self, field: FieldId, kind: ValueKind) -> &mut ColumnBuilder {
        let entry = self.fields.entry(field);
        entry.or_insert_with(|| ColumnBuilder::new(kind))
    }
}

impl PluginWriter for ColumnWriter {
    fn add_document(
        &mut self,
        doc: DocId,
        document: &dyn ErasedDocument,
        _: &Schema,
    ) -> tantivy::Result<()> {
        let document: &PreparedDocument = document
            .as_any()
            .downcast_ref()
            .ok_or_else(|| plugin_error(Error::internal("a document was not prepared")))?;
        for (field, value) in &document.content.values {
            match value {
                ColumnValue::Long(value) => {
                    self.builder(*field, ValueKind::Long).push_long(doc, *value);
                }
                ColumnValue::Double(value) => {
                    let builder = self.builder(*field, ValueKind::Double);
                    builder.push_double(doc, *value);
                }
                ColumnValue::Bytes(range) | ColumnValue::Term(range) => {
                    if matches!(value, ColumnValue::Term(_)) {
                        self.indexed.insert(*field);
                    }
                    let builder = self.builder(*field, ValueKind::Bytes);
                    builder.push_bytes(doc, &document.content.bytes[range.clone()]);
                }
            }
        }
        let versions = document.change.versions().to_columns();
        for ((_, builder), value) in self.versions.iter_mut().zip(versions) {
            builder.push_long(doc, value);
        }
        self.max_doc = doc + 1;
        Ok(())
    }

    fn serialize(
        self: Box<Self>,
        segment: &tantivy::Segment,
        _: Option<&DocIdMapping>,
    ) -> tantivy::Result<()> {
        let builders = self.fields.into_iter().chain(self.versions);
        let columns: Vec<_> = builders
            .map(|(id, builder)| (id, builder.finish(self.max_doc)))
            .collect();
        let columns = with_inverses(columns, |id| self.indexed.contains(&id));
        write_columns(segment, &columns).map_err(plugin_error)
    }

    fn mem_usage(&self) -> usize {
        let versions = self.versions.iter().map(|(_, builder)| builder);
        let builders = self.fields.values().chain(versions);
        builders.map(ColumnBuilder::heap_bytes).sum()
    }

    fn as_any(&self) -> &dyn Any {
        self
    }

    fn as_any_mut(&mut self) -> &mut dyn Any {
        self
    }
}
