//! One shard as one search sees it: a snapshot, its mapping and the search's limits.

use std::sync::Arc;

use reckon_columns::doc_set::{DocId, DocSet};
use reckon_columns::{Column, GlobalOrdinals};
use reckon_common::mapping::{Field, FieldType};
use reckon_common::request::Environment;
use reckon_common::{Error, ErrorKind, Result};
use reckon_proto::shard::Target;
use reckon_store::Fielddata;
use reckon_store::{IndexDefinition, Segment, Snapshot};

use super::alias::AliasFilter;
use super::implied::{ImpliedFields, is_implied};
use super::limits::Limits;
use super::pins::Pinned;
use super::scripts::{RuntimeColumns, with_runtime_mappings};
use super::statistics::Statistics;
use crate::host::Host;

pub struct Searcher {
    pub definition: Arc<IndexDefinition>,
    pub snapshot: Arc<Snapshot>,
    pub limits: Arc<Limits>,
    pub now_millis: i64,
    /// The shard's number in its index.
    pub shard: u32,
    pub statistics: Statistics,
    pub alias_filter: AliasFilter,
    /// The factor that `indices_boost` gives to this index's scores.
    pub boost: f32,
    pub runtime: RuntimeColumns,
    fielddata: Arc<Fielddata>,
    implied: ImpliedFields,
}

impl Searcher {
    pub fn open(
        host: &Host,
        target: &Target,
        pinned: Option<Pinned>,
        environment: &Environment,
        limits: &Arc<Limits>,
    ) -> Result<Self> {
        let id = target
            .shard
            .as_ref()
            .ok_or_else(|| Error::internal("a search names no shard"))?;
        let Pinned {
            snapshot,
            definition,
        } = pinned.map_or_else(|| Pinned::of(host, id), Ok)?;
        // The request was read with the latest mapping, which a pin may be older than.
        let definition = host
            .shard(id)
            .map_or(definition, |shard| shard.definition());
        Ok(Self {
            definition: with_runtime_mappings(definition, environment)?,
            snapshot,
            limits: Arc::clone(limits),
            now_millis: environment.now_millis,
            shard: id.number,
            statistics: Statistics::default(),
            alias_filter: AliasFilter::parse(&target.filters_json, environment)?,
            boost: target.boost.unwrap_or(1.0),
            runtime: RuntimeColumns::default(),
            fielddata: host.fielddata.clone(),
            implied: ImpliedFields::default(),
        })
    }

    pub fn segments(&self) -> &[Arc<Segment>] {
        self.snapshot.segments()
    }

    pub fn segment(&self, segment: usize) -> &Segment {
        &self.segments()[segment]
    }

    /// The documents of a segment that a search can find.
    pub fn documents(&self, segment: usize) -> &DocSet {
        let passing = self.alias_filter.passing(segment);
        passing.unwrap_or_else(|| self.segment(segment).alive())
    }

    pub fn field(&self, name: &str) -> Option<&Field> {
        let mapping = &self.definition.mapping;
        mapping
            .field(name)
            .or_else(|| self.implied.flattened_key(mapping, name))
    }

    /// A document's source, without what the mapping hides of it.
    pub fn visible_source(&self, segment: usize, doc: DocId) -> Result<Vec<u8>> {
        let stored = self.segment(segment).stored(doc)?;
        Ok(self
            .definition
            .mapping
            .metadata()
            .visible(&stored.source)?
            .to_vec())
    }

    /// A field's values in every segment.
    pub fn columns(&self, field: &Field) -> Result<Vec<Arc<Column>>> {
        if field.runtime().is_some() {
            let column = |segment| {
                self.runtime
                    .column(self, field, segment, self.segment(segment).alive())
            };
            return (0..self.segments().len()).map(column).collect();
        }
        if field.text.fielddata {
            return self
                .fielddata
                .columns(self.segments(), field, &self.limits.memory);
        }
        if is_implied(field) {
            return self.implied.columns(self, field);
        }
        let column = |segment: &Arc<Segment>| segment.column(field.id, field.field_type.kind());
        Ok(self.segments().iter().map(column).collect())
    }

    /// The cached numbering of the terms in a field's own `columns`.
    pub fn ordinals(&self, field: &Field, columns: &[Arc<Column>]) -> Result<Arc<GlobalOrdinals>> {
        if field.text.fielddata {
            return Ok(self.fielddata.ordinals(self.segments(), field, columns));
        }
        if is_implied(field) || field.runtime().is_some() {
            return Ok(Arc::new(GlobalOrdinals::build(columns.to_vec())));
        }
        self.snapshot.global_ordinals(field.id)
    }

    pub fn require_searchable(&self, field: &Field) -> Result<()> {
        if field.is_searchable() {
            return Ok(());
        }
        Err(self.query_error(format!(
            "the field [{}] cannot be searched, since it has neither [index] nor [doc_values]",
            field.name
        )))
    }

    /// Refuses a field that sorts and aggregations cannot read.
    pub fn require_doc_values(&self, field: &Field) -> Result<()> {
        if field.text.fielddata {
            return Ok(());
        }
        let name = &field.name;
        if field.field_type == FieldType::Text {
            let prefix = format!("{name}.");
            let is_twin = |other: &&Field| {
                other.field_type == FieldType::Keyword && other.name.starts_with(&prefix)
            };
            let advice = match self.definition.mapping.fields().find(is_twin) {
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

    pub fn require_nested(&self, path: &str) -> Result<()> {
        match self.definition.mapping.is_nested(path) {
            true => Ok(()),
            false => Err(self.query_error(format!("the index has no nested field [{path}]"))),
        }
    }

    /// An error in a query that only this index's mapping reveals.
    pub fn query_error(&self, reason: impl Into<String>) -> Error {
        Error::new(ErrorKind::QueryShard, reason).with_text("index", &self.definition.name)
    }
}
