//! One shard as a search sees it: its segments, its mapping, and the columns of its fields.

mod runtime_cache;
mod statistics;
mod synthetic;

use std::sync::{Arc, OnceLock};

use reckon_base::budget::MemoryBudget;
use reckon_base::{Error, ErrorKind, Result};
use reckon_columns::doc_set::{DocId, DocSet};
use reckon_columns::{Column, GlobalOrdinals};
use reckon_schema::mapping::Field;
use reckon_store::{Fielddata, IndexDefinition, Segment};
use reckon_values::FieldType;
use serde_json::{Map, Value};

pub(crate) use self::runtime_cache::{RuntimeCache, RuntimeColumn};
pub(crate) use self::statistics::{Counts, Statistics};
use self::synthetic::{SyntheticFields, is_synthetic};
use crate::scan::{DocSets, Limits, ShardReader};

/// Resolves field names to columns on one shard. Queries, scripts and sorts all read through it.
pub(crate) struct Searcher {
    pub reader: ShardReader,
    /// The name, settings and mapping of the index. The mapping includes the search's runtime
    /// fields.
    pub definition: Arc<IndexDefinition>,
    /// The instant that `now` means in this search. It is the same on every shard.
    pub now_millis: i64,
    pub shard: ShardNumbers,
    pub statistics: Statistics,
    pub runtime_cache: RuntimeCache,
    /// The documents that pass the alias filters. The cell stays empty if the search has no alias
    /// filter.
    alias_docs: OnceLock<DocSets>,
    fielddata: Arc<Fielddata>,
    synthetic: SyntheticFields,
}

/// The two numbers that identify a shard.
#[derive(Clone, Copy)]
pub(crate) struct ShardNumbers {
    /// The number of the shard within its index.
    pub in_index: u32,
    /// The position of the shard among all shards of the search. Elsewhere this is called the shard
    /// index.
    pub in_search: u32,
}

impl Searcher {
    pub(crate) fn new(
        reader: ShardReader,
        definition: Arc<IndexDefinition>,
        shard: ShardNumbers,
        now_millis: i64,
        runtime_mappings: &Map<String, Value>,
        fielddata: Arc<Fielddata>,
    ) -> Result<Self> {
        Ok(Self {
            reader,
            definition: with_runtime_mappings(definition, runtime_mappings)?,
            now_millis,
            shard,
            statistics: Statistics::default(),
            runtime_cache: RuntimeCache::default(),
            alias_docs: OnceLock::new(),
            fielddata,
            synthetic: SyntheticFields::default(),
        })
    }

    pub(crate) fn limits(&self) -> &Limits {
        self.reader.limits()
    }

    pub(crate) fn memory(&self) -> &Arc<MemoryBudget> {
        self.reader.memory()
    }

    pub(crate) fn segments(&self) -> &[Arc<Segment>] {
        self.reader.segments()
    }

    pub(crate) fn segment(&self, segment: usize) -> &Segment {
        self.reader.segment(segment)
    }

    /// Hides every document outside `alias_docs` from the search. Call this before any query runs
    /// on the shard.
    pub(crate) fn restrict_to(&self, alias_docs: DocSets) {
        self.alias_docs.get_or_init(|| alias_docs);
    }

    /// Returns the live root documents of a segment that pass the alias filters.
    pub(crate) fn visible_docs(&self, segment: usize) -> &DocSet {
        match self.alias_docs.get() {
            Some(alias_docs) => alias_docs.set(segment),
            None => self.segment(segment).alive(),
        }
    }

    /// Returns the visible documents of all segments, together with their nested documents.
    pub(crate) fn visible_docs_with_nested(&self) -> Result<DocSets> {
        DocSets::build(&self.reader, |segment| {
            let (roots, blocks) = (self.visible_docs(segment), self.segment(segment).blocks());
            Ok(blocks.map_or_else(|| roots.clone(), |blocks| blocks.with_descendants(roots)))
        })
    }

    pub(crate) fn field(&self, name: &str) -> Option<&Field> {
        let mapping = &self.definition.mapping;
        mapping
            .field(name)
            .or_else(|| self.synthetic.flattened_key(mapping, name))
    }

    /// Returns a document's source without the parts that the mapping's `_source` options exclude.
    pub(crate) fn visible_source(&self, segment: usize, doc: DocId) -> Result<Vec<u8>> {
        let stored = self.segment(segment).stored(doc)?;
        Ok(self
            .definition
            .mapping
            .metadata()
            .visible(&stored.source)?
            .to_vec())
    }

    /// Returns a field's column in each segment. The field must not be a runtime field: the
    /// `scripts` module computes those.
    pub(crate) fn stored_columns(&self, field: &Field) -> Result<Vec<Arc<Column>>> {
        debug_assert!(field.runtime().is_none());
        if field.text.fielddata {
            return self
                .fielddata
                .columns(self.segments(), field, self.memory());
        }
        if is_synthetic(field) {
            return self
                .synthetic
                .columns(&self.reader, &self.definition.name, field);
        }
        let column = |segment: &Arc<Segment>| segment.column(field.id, field.field_type.kind());
        Ok(self.segments().iter().map(column).collect())
    }

    /// Returns the global ordinals of a field, from a cache where possible. `columns` must be the
    /// field's own columns.
    pub(crate) fn ordinals(
        &self,
        field: &Field,
        columns: &[Arc<Column>],
    ) -> Result<Arc<GlobalOrdinals>> {
        if field.text.fielddata {
            return Ok(self.fielddata.ordinals(self.segments(), field, columns));
        }
        if is_synthetic(field) || field.runtime().is_some() {
            return Ok(Arc::new(GlobalOrdinals::build(columns.to_vec())));
        }
        self.reader.snapshot.global_ordinals(field.id)
    }

    pub(crate) fn require_searchable(&self, field: &Field) -> Result<()> {
        if field.is_searchable() {
            return Ok(());
        }
        Err(self.query_error(format!(
            "the field [{}] cannot be searched, since it has neither [index] nor [doc_values]",
            field.name
        )))
    }

    /// Fails if sorts and aggregations cannot read the field.
    pub(crate) fn require_doc_values(&self, field: &Field) -> Result<()> {
        if field.text.fielddata {
            return Ok(());
        }
        let name = &field.name;
        if field.field_type == FieldType::Text {
            let prefix = format!("{name}.");
            let is_keyword_sub_field = |other: &&Field| {
                other.field_type == FieldType::Keyword && other.name.starts_with(&prefix)
            };
            let advice = match self.definition.mapping.fields().find(is_keyword_sub_field) {
                Some(keyword) => format!("use its keyword sub-field [{}]", keyword.name),
                None => "give it a keyword sub-field".to_owned(),
            };
            return Err(Error::illegal_argument(format!(
                "the text field [{name}] cannot be sorted or grouped on; {advice}, or set \
                 [fielddata] to true in its mapping to use its tokens"
            )));
        }
        if !field.doc_values {
            return Err(Error::illegal_argument(format!(
                "the field [{name}] cannot be sorted or grouped on, since it has [doc_values] off"
            )));
        }
        Ok(())
    }

    pub(crate) fn require_nested(&self, path: &str) -> Result<()> {
        match self.definition.mapping.is_nested(path) {
            true => Ok(()),
            false => Err(self.query_error(format!("the index has no nested field [{path}]"))),
        }
    }

    /// Returns an error for a query that is well formed, but does not fit the mapping of this
    /// index.
    pub(crate) fn query_error(&self, reason: impl Into<String>) -> Error {
        Error::new(ErrorKind::QueryShard, reason).with_text("index", &self.definition.name)
    }
}

/// Returns the index definition with the search's `runtime_mappings` added.
fn with_runtime_mappings(
    definition: Arc<IndexDefinition>,
    runtime_mappings: &Map<String, Value>,
) -> Result<Arc<IndexDefinition>> {
    if runtime_mappings.is_empty() {
        return Ok(definition);
    }
    Ok(Arc::new(IndexDefinition {
        mapping: definition.mapping.with_runtime(runtime_mappings)?,
        ..IndexDefinition::clone(&definition)
    }))
}
