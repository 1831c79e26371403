//! Reads one document by its id.

use std::sync::Arc;

use axum::extract::State;
use axum::http::StatusCode;
use reckon_base::{Error, ErrorKind, Result};
use reckon_query::request::fields::FieldsRequest;
use reckon_schema::document::{FieldValues, Retrieval};
use reckon_schema::source_filter::SourceFilter;
use serde::Serialize;
use serde_json::json;
use serde_json::value::RawValue;

use super::{ApiResult, Params, Reply};
use crate::cluster::{Cluster, CopyChoice, DocumentName};
use crate::offload;

#[derive(Serialize)]
pub(super) struct Found {
    _index: String,
    _id: String,
    _version: u64,
    _seq_no: u64,
    _primary_term: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    _routing: Option<String>,
    found: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    _source: Option<Box<RawValue>>,
    #[serde(skip_serializing_if = "FieldValues::is_empty")]
    fields: FieldValues,
}

pub async fn get(State(cluster): State<Arc<Cluster>>, params: Params) -> ApiResult {
    let (mut lookup, reply) = Lookup::read(params)?;
    Ok(match lookup.run(&cluster).await? {
        Some(found) => reply.json(found),
        None => {
            let missing =
                json!({"_index": lookup.name.index, "_id": lookup.name.id, "found": false});
            reply.status(StatusCode::NOT_FOUND).json(missing)
        }
    })
}

pub async fn get_source(State(cluster): State<Arc<Cluster>>, params: Params) -> ApiResult {
    let (mut lookup, reply) = Lookup::read(params)?;
    if lookup.source_filter.is_nothing() {
        return Err(Error::new(ErrorKind::Validation, "[_source] cannot be false here").into());
    }
    let found = lookup.run(&cluster).await?.ok_or_else(|| {
        let reason = format!(
            "index [{}] has no document [{}]",
            lookup.name.index, lookup.name.id
        );
        Error::new(ErrorKind::NotFound, reason)
    })?;
    let source = found
        ._source
        .ok_or_else(|| Error::new(ErrorKind::NotFound, "the mapping has turned [_source] off"))?;
    Ok(reply.json(source))
}

/// A request to read one document, from `GET` or from an entry of `_mget`.
pub(super) struct Lookup {
    pub name: DocumentName,
    realtime: bool,
    refresh: bool,
    copies: CopyChoice,
    version: Option<u64>,
    pub source_filter: SourceFilter,
    stored_fields: Vec<String>,
}

impl Lookup {
    pub fn read(mut params: Params) -> Result<(Self, Reply)> {
        let fields = FieldsRequest {
            stored: params.list("stored_fields"),
            ..FieldsRequest::default()
        };
        let lookup = Self {
            name: DocumentName {
                index: params.index(),
                id: params.segment("id").unwrap_or_default().to_owned(),
                routing: params.text("routing").filter(|routing| !routing.is_empty()),
            },
            realtime: params.flag("realtime")?.unwrap_or(true),
            refresh: params.flag("refresh")?.unwrap_or(false),
            copies: params.preference(CopyChoice::default())?,
            version: params.get("version")?,
            source_filter: params
                .source_filter()?
                .unwrap_or_else(|| fields.default_source()),
            stored_fields: fields.stored.unwrap_or_default(),
        };
        // `version_type` is ignored, because a read always checks that the versions are equal.
        params.hints(&["version_type"]);
        Ok((lookup, params.finish()?))
    }

    pub async fn run(&mut self, cluster: &Cluster) -> Result<Option<Found>> {
        self.name = cluster.documents.locate(&self.name)?;
        let Some(document) = cluster
            .documents
            .read(&self.name, self.realtime, self.refresh, self.copies.clone())
            .await?
        else {
            return Ok(None);
        };
        if let Some(wanted) = self.version.filter(|wanted| *wanted != document.version) {
            let reason = format!(
                "document [{}] has version [{}], not [{wanted}]",
                self.name.id, document.version
            );
            return Err(Error::new(ErrorKind::VersionConflict, reason));
        }
        let (source, filter) = (document.source, self.source_filter.clone());
        let mapping = Arc::clone(&cluster.state().index(&self.name.index)?.mapping);
        let stored = self.stored_fields.clone();
        let (source, fields) = offload::sized(source.len(), move || {
            let fields = Retrieval::of_stored(&mapping, &stored)?.read_stored(&source)?;
            let shown = mapping.metadata().filter_source(&source, &filter)?;
            Ok((shown.as_deref().map(raw_json).transpose()?, fields))
        })
        .await?;
        Ok(Some(Found {
            _index: self.name.index.clone(),
            _id: self.name.id.clone(),
            _version: document.version,
            _seq_no: document.seq_no,
            _primary_term: document.primary_term,
            _routing: document.routing,
            found: true,
            _source: source,
            fields,
        }))
    }
}

/// Applies `filter` to `source`, and returns JSON that can be embedded in a reply.
pub fn shown_source(source: &[u8], filter: &SourceFilter) -> Result<Option<Box<RawValue>>> {
    if filter.is_nothing() {
        return Ok(None);
    }
    raw_json(&filter.apply(source)?).map(Some)
}

fn raw_json(source: &[u8]) -> Result<Box<RawValue>> {
    serde_json::from_slice(source).map_err(|error| {
        Error::new(
            ErrorKind::Corrupt,
            format!("a stored document is not JSON: {error}"),
        )
    })
}
