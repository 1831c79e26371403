//! A tantivy plugin that adds a column file to each segment. tantivy writes and merges that file
//! together with its own files.

use std::{any::Any, collections::BTreeSet};

use hashbrown::HashMap;
use reckon_base::{Error, ErrorKind, Result};
use reckon_columns::{Column, ColumnBuilder, ColumnFile, doc_set::DocSet};
use reckon_schema::mapping::Metadata;
use reckon_values::FieldId;
use reckon_values::value::ValueKind;
use tantivy::{
    DocId, SegmentReader, TantivyError,
    directory::TerminatingWrite,
    index::SegmentComponent,
    indexer::DocIdMapping,
    plugin::{PluginMergeContext, PluginWriter, PluginWriterContext, SegmentPlugin},
    schema::{Schema, document::ErasedDocument},
};

use crate::batch::PreparedDocument;
use crate::column_ids::{inverse_column, is_inverse, version_columns};
use crate::document::ColumnValue;
use crate::error::storage_error;

const EXTENSION: &str = "columns";

pub(crate) fn component() -> SegmentComponent {
    SegmentComponent::Custom(EXTENSION.to_owned())
}

/// Opens the column file of a segment.
pub(crate) fn read_columns(reader: &SegmentReader) -> Result<ColumnFile> {
    let file = reader.open_read(component()).map_err(storage_error)?;
    let columns = ColumnFile::open(file.read_bytes()?)?;
    // Readers size their buffers by a column's number of documents. An inverse is exempt, because
    // it has one entry for each term, which `KeywordPostings::new` checks.
    let by_document = columns.ids().filter(|id| !is_inverse(*id));
    if by_document
        .filter_map(|id| columns.get(id))
        .any(|column| column.max_doc() != reader.max_doc())
    {
        let segment = reader.segment_id().uuid_string();
        let reason =
            format!("the segment [{segment}] and its columns differ in their number of documents");
        return Err(Error::new(ErrorKind::Corrupt, reason));
    }
    Ok(columns)
}

/// Returns the documents that have not been deleted, including nested documents.
pub(crate) fn alive_docs(reader: &SegmentReader) -> DocSet {
    let mut alive = DocSet::full(reader.max_doc());
    if let Some(bits) = reader.alive_bitset() {
        for doc in (0..reader.max_doc()).filter(|&doc| bits.is_deleted(doc)) {
            alive.remove(doc);
        }
    }
    alive
}

fn write_columns(segment: &tantivy::Segment, columns: &[(FieldId, Column)]) -> Result<()> {
    let mut file = segment.open_write(component()).map_err(storage_error)?;
    ColumnFile::write(columns.iter().map(|(id, column)| (*id, column)), &mut file)?;
    Ok(file.terminate()?)
}

fn plugin_error(error: Error) -> TantivyError {
    std::io::Error::other(error).into()
}

pub(crate) struct ColumnPlugin;

impl SegmentPlugin for ColumnPlugin {
    fn extensions(&self) -> &[&str] {
        &[EXTENSION]
    }

    fn create_writer(&self, _: &PluginWriterContext) -> tantivy::Result<Box<dyn PluginWriter>> {
        Ok(Box::new(ColumnWriter {
            fields: HashMap::new(),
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

/// Merges the columns of several segments. The index is not sorted, so tantivy concatenates the
/// live documents of `readers` in order, and the columns must use the same order.
fn merge_columns(readers: &[SegmentReader]) -> Result<Vec<(FieldId, Column)>> {
    let files: Vec<_> = readers.iter().map(read_columns).collect::<Result<_>>()?;
    let alive: Vec<_> = readers.iter().map(alive_docs).collect();
    let ids: BTreeSet<FieldId> = files.iter().flat_map(ColumnFile::ids).collect();
    let merge_one = |id| {
        let columns = files.iter().map(|file| file.get(id).map(AsRef::as_ref));
        let parts: Vec<_> = columns.zip(&alive).collect();
        Ok((id, reckon_columns::merge(&parts)?))
    };
    let own_ids = ids.iter().copied().filter(|id| !is_inverse(*id));
    let mut columns: Vec<_> = own_ids.map(merge_one).collect::<Result<_>>()?;
    let indexed = columns.iter().filter(|(id, column)| {
        column.kind() == ValueKind::Bytes && ids.contains(&inverse_column(*id))
    });
    let inverses: Vec<_> = indexed
        .map(|(id, column)| (inverse_column(*id), column.inverse()))
        .collect();
    columns.extend(inverses);
    Ok(columns)
}

struct ColumnWriter {
    fields: HashMap<FieldId, FieldWriter>,
    versions: [(FieldId, ColumnBuilder); 3],
    max_doc: u32,
}

struct FieldWriter {
    builder: ColumnBuilder,
    /// True if the column gets an inverse, which term queries use.
    is_indexed: bool,
}

impl ColumnWriter {
    #[inline]
    fn field(&mut self, field: FieldId, kind: ValueKind) -> &mut FieldWriter {
        self.fields.entry(field).or_insert_with(|| FieldWriter {
            builder: ColumnBuilder::new(kind),
            is_indexed: false,
        })
    }

    #[inline]
    fn push_term(&mut self, field: FieldId, doc: DocId, term: &[u8]) {
        let field = self.field(field, ValueKind::Bytes);
        field.is_indexed = true;
        field.builder.push_bytes(doc, term);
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
        let contents = document.contents();
        for (field, value) in contents.values_of(document.number as usize) {
            match *value {
                ColumnValue::Long(value) => {
                    let builder = &mut self.field(*field, ValueKind::Long).builder;
                    builder.push_long(doc, value);
                }
                ColumnValue::Double(value) => {
                    let builder = &mut self.field(*field, ValueKind::Double).builder;
                    builder.push_double(doc, value);
                }
                ColumnValue::Bytes(span) => {
                    let builder = &mut self.field(*field, ValueKind::Bytes).builder;
                    builder.push_bytes(doc, contents.bytes(span));
                }
                ColumnValue::Term(span) => self.push_term(*field, doc, contents.bytes(span)),
            }
        }
        // The routing value gets a column, because queries and aggregations read it like a field.
        if let Some(routing) = document
            .root_change()
            .and_then(|root| root.routing.as_ref())
        {
            self.push_term(Metadata::Routing.field().id, doc, routing.as_bytes());
        }
        let versions = document.change().versions().to_columns();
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
        let mut columns = Vec::new();
        for (id, builder) in self.versions {
            columns.push((id, builder.finish(self.max_doc)));
        }
        for (id, field) in self.fields {
            let column = field.builder.finish(self.max_doc);
            if field.is_indexed {
                columns.push((inverse_column(id), column.inverse()));
            }
            columns.push((id, column));
        }
        write_columns(segment, &columns).map_err(plugin_error)
    }

    fn mem_usage(&self) -> usize {
        let versions = self.versions.iter().map(|(_, builder)| builder);
        let fields = self.fields.values().map(|field| &field.builder);
        let builders = fields.chain(versions);
        builders.map(ColumnBuilder::heap_bytes).sum()
    }

    fn as_any(&self) -> &dyn Any {
        self
    }

    fn as_any_mut(&mut self) -> &mut dyn Any {
        self
    }
}
