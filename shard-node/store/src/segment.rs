//! Reads one immutable segment. A [`Segment`] also knows which of its documents had been deleted
//! at the time of one commit.

use std::any::Any;
use std::sync::{Arc, Weak};

use hashbrown::HashMap;
use parking_lot::Mutex;
use reckon_base::{Error, ErrorKind, Result};
use reckon_columns::{Column, ColumnFile, DocId, KeywordPostings, doc_set::DocSet};
use reckon_schema::mapping::{Field, Variant};
use reckon_values::value::ValueKind;
use reckon_values::{FieldId, FieldType};
use tantivy::{
    InvertedIndexReader, SegmentReader, TantivyDocument, index::SegmentId, schema::Value,
    store::StoreReader,
};

use crate::blocks::Blocks;
use crate::column_ids::{
    inverse_column, keyed_column, lengths_column, overlaps_column, path_column, version_columns,
};
use crate::column_plugin::{alive_docs, read_columns};
use crate::error::storage_error;
use crate::ids::{self, IdIndex};
use crate::schema;
use crate::terms::FieldTerms;
use crate::versions::Versions;

/// The number of decompressed blocks to cache. With two, fetching documents in ascending order
/// decompresses each block only once.
const CACHED_STORE_BLOCKS: usize = 2;

#[derive(Clone, Debug, PartialEq)]
pub struct StoredDocument {
    pub id: String,
    pub routing: Option<String>,
    pub source: Vec<u8>,
}

/// The statistics of a text field that BM25 needs. They include deleted documents.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct FieldStatistics {
    /// The number of documents that have at least one token in the field.
    pub documents: u64,
    pub tokens: u64,
}

pub struct Segment {
    core: Arc<Core>,
    /// The live root documents.
    alive: DocSet,
    /// The number of live documents, including nested documents.
    alive_count: u32,
    /// The size of `alive`. Heartbeats ask for it, and must not have to count the bits.
    alive_root_count: u64,
}

/// The part of a segment that deletes do not change. Successive commits share it.
struct Core {
    id: SegmentId,
    bytes_on_disk: u64,
    columns: ColumnFile,
    blocks: Option<Blocks>,
    root_count: u64,
    versions: [Arc<Column>; 3],
    ids: IdIndex,
    keywords: Arc<InvertedIndexReader>,
    text: Arc<InvertedIndexReader>,
    store: StoreReader,
    statistics: Mutex<HashMap<FieldId, FieldStatistics>>,
}

impl Core {
    fn open(reader: &SegmentReader) -> Result<Self> {
        let id = reader.segment_id();
        let columns = read_columns(reader)?;
        let [version, seq_no, primary_term] = version_columns().map(|field| {
            let column = columns
                .get(field)
                .filter(|column| column.is_full())
                .cloned();
            column.ok_or_else(|| damaged(id, "its versions"))
        });
        let blocks = columns.get(path_column()).map(|paths| Blocks::read(paths));
        let postings = |field| reader.inverted_index(field).map_err(storage_error);
        Ok(Self {
            id,
            bytes_on_disk: reader.space_usage()?.total().get_bytes(),
            versions: [version?, seq_no?, primary_term?],
            root_count: blocks.as_ref().map_or(reader.max_doc().into(), |blocks| {
                blocks.roots().docs.count()
            }),
            blocks,
            columns,
            ids: IdIndex(postings(schema::ID)?),
            keywords: postings(schema::KEYWORDS)?,
            text: postings(schema::TEXT)?,
            store: reader.get_store_reader(CACHED_STORE_BLOCKS)?,
            statistics: Mutex::default(),
        })
    }
}

impl Segment {
    /// Opens a segment. `earlier` is the same segment in an earlier commit, if there was one.
    /// Everything except new deletes is reused from it.
    pub(crate) fn open(files: &tantivy::Segment, earlier: Option<&Arc<Self>>) -> Result<Arc<Self>> {
        let alive_count = files.meta().num_docs();
        if let Some(same) = earlier.filter(|earlier| earlier.alive_count == alive_count) {
            return Ok(same.clone());
        }
        let reader = SegmentReader::open(files).map_err(storage_error)?;
        let core = match earlier {
            Some(earlier) => earlier.core.clone(),
            None => Arc::new(Core::open(&reader)?),
        };
        let mut alive = alive_docs(&reader);
        if let Some(blocks) = &core.blocks {
            alive.intersect(&blocks.roots().docs);
        }
        Ok(Arc::new(Self {
            core,
            alive_root_count: alive.count(),
            alive,
            alive_count,
        }))
    }

    /// Returns a weak reference that stays valid as long as any snapshot contains this segment.
    /// Caches use it to notice that the segment is gone.
    pub fn lifetime(&self) -> Weak<dyn Any + Send + Sync> {
        Arc::<Core>::downgrade(&self.core)
    }

    pub fn id(&self) -> SegmentId {
        self.core.id
    }

    #[inline]
    pub fn max_doc(&self) -> u32 {
        self.alive.max_doc()
    }

    /// Returns the live root documents.
    #[inline]
    pub fn alive(&self) -> &DocSet {
        &self.alive
    }

    /// Returns the levels of nesting, or `None` if the segment has no nested documents.
    #[inline]
    pub fn blocks(&self) -> Option<&Blocks> {
        self.core.blocks.as_ref()
    }

    /// Returns the descendants of `parents` at the nested `path`. All of `parents` must belong to
    /// one level.
    pub fn children_of(&self, parents: &DocSet, path: &str) -> DocSet {
        match self.blocks() {
            Some(blocks) => blocks.children_of(parents, path),
            None => DocSet::empty(self.max_doc()),
        }
    }

    /// Returns the root document of a nested document, or `doc` itself if it is a root.
    #[inline]
    pub fn root_of(&self, doc: DocId) -> DocId {
        self.blocks()
            .map_or(doc, |blocks| blocks.roots().parent_of(doc))
    }

    /// Returns the number of root documents, including deleted ones.
    pub fn root_count(&self) -> u64 {
        self.core.root_count
    }

    /// Returns the number of root documents that have not been deleted.
    pub fn alive_root_count(&self) -> u64 {
        self.alive_root_count
    }

    /// Returns the number of deleted documents, including nested documents.
    pub fn deleted_count(&self) -> u32 {
        self.max_doc() - self.alive_count
    }

    pub fn bytes_on_disk(&self) -> u64 {
        self.core.bytes_on_disk
    }

    /// Returns the field's column, or an empty column if no document in this segment has the field.
    pub fn column(&self, field: FieldId, kind: ValueKind) -> Arc<Column> {
        match self.core.columns.get(field) {
            Some(column) if column.kind() == kind => column.clone(),
            _ => Arc::new(Column::empty(kind, self.max_doc())),
        }
    }

    pub fn has_column(&self, field: FieldId) -> bool {
        self.core.columns.get(field).is_some()
    }

    /// Returns the column of a flattened field. Each entry is a key, a zero byte and a value.
    pub fn keyed_values(&self, field: FieldId) -> Arc<Column> {
        self.column(keyed_column(field), ValueKind::Bytes)
    }

    /// Returns every document with its id, in document order.
    pub fn ids(&self) -> Result<Vec<(DocId, Vec<u8>)>> {
        Ok((0..).zip(self.core.ids.all(self.max_doc())?).collect())
    }

    /// Returns a column with the number of tokens that each document has in a text field.
    pub fn lengths(&self, field: FieldId) -> Arc<Column> {
        self.column(lengths_column(field), ValueKind::Long)
    }

    pub fn text_statistics(&self, field: FieldId) -> FieldStatistics {
        let count = || {
            let lengths = self.lengths(field);
            let mut statistics = FieldStatistics::default();
            for row in 0..lengths.row_count() {
                let tokens = lengths.long(row) as u64;
                statistics.documents += u64::from(tokens > 0);
                statistics.tokens = statistics.tokens.wrapping_add(tokens);
            }
            let overlaps = self.column(overlaps_column(field), ValueKind::Long);
            let rows = 0..overlaps.row_count();
            let counts = rows.map(|row| overlaps.long(row) as u64);
            statistics.tokens = counts.fold(statistics.tokens, u64::wrapping_add);
            statistics
        };
        let mut cache = self.core.statistics.lock();
        *cache.entry(field).or_insert_with(count)
    }

    /// Returns the terms of a keyword or text field. Other types have no terms, and return an
    /// error.
    pub fn terms(&self, field: &Field) -> Result<FieldTerms> {
        if !field.field_type.is_string() {
            let reason = format!("the field [{}] has no postings", field.name);
            return Err(Error::internal(reason));
        }
        let shared = if field.field_type == FieldType::Text {
            &self.core.text
        } else if matches!(field.variant, Variant::FlattenedKey { .. }) {
            &self.core.keywords
        } else {
            return self.keywords(field);
        };
        Ok(FieldTerms::in_postings(shared.clone(), field.id))
    }

    fn keywords(&self, field: &Field) -> Result<FieldTerms> {
        let columns = &self.core.columns;
        let Some(terms) = columns.get(field.id) else {
            return Ok(FieldTerms::Absent);
        };
        let inverse = columns.get(inverse_column(field.id));
        let keywords =
            inverse.and_then(|inverse| KeywordPostings::new(terms.clone(), inverse.clone()));
        keywords.map(FieldTerms::Keywords).ok_or_else(|| {
            let reason = format!(
                "a segment's postings for the field [{}] do not match its column",
                field.name
            );
            Error::new(ErrorKind::Corrupt, reason)
        })
    }

    /// Returns the live document with this id.
    pub fn find_id(&self, id: &str) -> Result<Option<DocId>> {
        self.core
            .ids
            .find(id.as_bytes(), |doc| self.alive.contains(doc))
    }

    /// Returns a document's id, routing value and source. For a nested document, returns those of
    /// its root document.
    pub fn stored(&self, doc: DocId) -> Result<StoredDocument> {
        let doc = self.root_of(doc);
        let stored: TantivyDocument = self.core.store.get(doc).map_err(storage_error)?;
        let mut id = Vec::new();
        let terms = stored
            .get_all(schema::ID)
            .filter_map(|term| term.as_bytes());
        terms.for_each(|term| ids::join(&mut id, term));
        let source = stored
            .get_first(schema::SOURCE)
            .and_then(|value| value.as_bytes());
        let Some(source) = source.filter(|_| !id.is_empty()) else {
            return Err(damaged(self.id(), "a stored document"));
        };
        let routing = stored.get_first(schema::ROUTING);
        Ok(StoredDocument {
            id: String::from_utf8_lossy(&id).into_owned(),
            routing: routing.and_then(|value| value.as_str()).map(str::to_owned),
            source: source.to_vec(),
        })
    }

    #[inline]
    pub fn versions(&self, doc: DocId) -> Versions {
        let columns = self.core.versions.each_ref();
        Versions::from_columns(columns.map(|column| column.long(doc as usize)))
    }
}

fn damaged(segment: SegmentId, lost: &str) -> Error {
    let reason = format!("the segment [{}] has lost {lost}", segment.uuid_string());
    Error::new(ErrorKind::Corrupt, reason)
}
