//! The parser of a request, and what it needs to know besides the request's text: the time, the
//! cluster's defaults and the types of the fields.

use std::collections::BTreeMap;
use std::sync::Arc;

use reckon_base::json::Object;
use reckon_base::{Error, Result};
use reckon_schema::mapping::{Mapping, RuntimeFields};
use reckon_schema::settings::IndexSort;
use reckon_script::{ScriptResolver, ScriptSource, unknown_script};
use reckon_values::FieldType;
use serde::{Deserialize, Serialize};

use super::aggregation::AggregationId;
use super::aggregation::terms::Accuracy;
use super::limits::RequestLimits;
use super::paging::Cursor;
use super::query::{NestedHits, Seen, TermsLookup};

/// The facts about the cluster and the time that a request is parsed with.
///
/// This type is serialisable because a coordinator of the first release sends it to the shards,
/// together with the request's JSON.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Environment {
    pub now_millis: i64,
    /// The accuracy of a `terms` aggregation that does not state its own.
    pub terms_accuracy: Accuracy,
    /// The index sort that all searched indices share. It is empty if their sorts differ.
    pub index_sort: IndexSort,
    pub is_scroll: bool,
    /// The last hit of the previous page, if the request is a later page of a scroll.
    pub cursor: Option<Cursor>,
    /// The lookups through which `terms` queries read their values from a document. Each is keyed
    /// by its JSON text in the request.
    pub lookups: BTreeMap<String, TermsLookup>,
    /// The types of the fields that a sort or an aggregation reads. A field has several types if
    /// the searched indices map it differently.
    field_types: BTreeMap<String, Vec<FieldType>>,
    /// All stored scripts of the cluster, by id. They are not sent to the shards.
    #[serde(skip)]
    pub stored_scripts: Arc<BTreeMap<String, ScriptSource>>,
    /// The stored scripts that the request names.
    used_scripts: BTreeMap<String, ScriptSource>,
    /// The limits on the request's size. Only the coordinator checks them, so they are not sent to
    /// the shards.
    #[serde(skip)]
    pub limits: RequestLimits,
    /// The definitions of the request's own runtime fields.
    pub runtime_mappings: serde_json::Map<String, serde_json::Value>,
}

impl Environment {
    pub fn at(now_millis: i64) -> Self {
        Self {
            now_millis,
            ..Self::default()
        }
    }

    pub fn to_json(&self) -> Result<String> {
        serde_json::to_string(self).map_err(|error| Error::internal(error.to_string()))
    }

    pub fn from_json(json: &str) -> Result<Self> {
        serde_json::from_str(json).map_err(|error| Error::internal(error.to_string()))
    }
}

/// The fields and scripts through which one part of a request reads documents.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Reads {
    pub has_script: bool,
    /// The fields whose types the parser looked up.
    pub fields: Vec<String>,
}

/// The state of parsing one request.
pub struct Parser<'a> {
    environment: &'a mut Environment,
    mappings: &'a [Arc<Mapping>],
    last_id: AggregationId,
    pub(crate) reads: Reads,
    pub(super) queries: Seen,
    /// The `inner_hits` of the `nested` queries that have been parsed so far.
    pub(super) nested_hits: Vec<NestedHits>,
}

impl<'a> Parser<'a> {
    /// `mappings` are those of the searched indices. The parser records the field types that it finds
    /// in `environment`, so a second parse with that environment needs no mappings.
    pub fn new(environment: &'a mut Environment, mappings: &'a [Arc<Mapping>]) -> Self {
        Self {
            environment,
            mappings,
            last_id: 0,
            reads: Reads::default(),
            queries: Seen::default(),
            nested_hits: Vec::new(),
        }
    }

    pub fn environment(&self) -> &Environment {
        self.environment
    }

    pub fn now_millis(&self) -> i64 {
        self.environment.now_millis
    }

    /// Returns the distinct types that the indices have for a field. The list is empty if no index
    /// maps the field.
    pub fn types_of(&mut self, field: &str) -> &[FieldType] {
        self.reads.fields.push(field.to_owned());
        let mappings = self.mappings;
        let known = self.environment.field_types.entry(field.to_owned());
        known.or_insert_with(|| {
            let mut types = Vec::new();
            for mapped in mappings.iter().filter_map(|mapping| mapping.type_of(field)) {
                if !types.contains(&mapped) {
                    types.push(mapped);
                }
            }
            types
        })
    }

    /// Reads `runtime_mappings`. Call this first, because a runtime field hides the mapped field of the
    /// same name.
    pub(super) fn read_runtime_mappings(&mut self, body: &mut Object<'_>) -> Result<()> {
        let Some(definitions) = body.get::<&serde_json::Map<_, _>>("runtime_mappings")? else {
            return Ok(());
        };
        let mut fields = RuntimeFields::default();
        fields.update(definitions)?;
        for (name, field) in fields.iter() {
            self.environment
                .field_types
                .insert(name.clone(), vec![field.field_type.clone()]);
        }
        self.environment.runtime_mappings = definitions.clone();
        Ok(())
    }

    pub fn stored_script(&mut self, id: &str) -> Result<ScriptSource> {
        let environment = &mut *self.environment;
        if let Some(stored) = environment.stored_scripts.get(id) {
            environment
                .used_scripts
                .insert(id.to_owned(), stored.clone());
        }
        let used = environment.used_scripts.get(id).cloned();
        used.ok_or_else(|| unknown_script(id))
    }

    pub(super) fn lookups(&mut self) -> &mut BTreeMap<String, TermsLookup> {
        &mut self.environment.lookups
    }

    pub(super) fn next_id(&mut self) -> AggregationId {
        self.last_id += 1;
        self.last_id
    }
}

impl ScriptResolver for Parser<'_> {
    fn stored_script(&mut self, id: &str) -> Result<ScriptSource> {
        Parser::stored_script(self, id)
    }

    fn note_script(&mut self) {
        self.reads.has_script = true;
    }
}
