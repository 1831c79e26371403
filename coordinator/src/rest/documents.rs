//! Reads one document by its id.

use std::sync::Arc;

use axum::extract::State;
use axum::http::StatusCode;
use reckon_common::source_filter::SourceFilter;
use reckon_common::{Error, ErrorKind, Result};
use serde::Serialize;
use serde_json::json;
use serde_json::value::RawValue;

use super::{ApiResult, Params, Reply};
use crate::cluster::{Cluster, DocumentName};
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
    Ok(reply.json(found._source))
}

pub(super) struct Lookup {
    pub name: DocumentName,
    realtime: bool,
    refresh: bool,
    version: Option<u64>,
    pub source_filter: SourceFilter,
}

impl Lookup {
    pub fn read(mut params: Params) -> Result<(Self, Reply)> {
        let lookup = Self {
            name: DocumentName {
                index: params.index(),
                id: params.segment("id").unwrap_or_default().to_owned(),
                routing: params.text("routing").filter(|routing| !routing.is_empty()),
            },
            realtime: params.flag("realtime")?.unwrap_or(true),
            refresh: params.flag("refresh")?.unwrap_or(false),
            version: params.get("version")?,
            source_filter: params.source_filter()?.unwrap_or_default(),
        };
        // A read compares versions for equality, whatever their type.
        params.hints(&["preference", "version_type"]);
        Ok((lookup, params.finish()?))
    }

    pub async fn run(&mut self, cluster: &Cluster) -> Result<Option<Found>> {
        self.name = cluster.locate(&self.name)?;
        let Some(document) = cluster
            .read(&self.name, self.realtime, self.refresh)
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
        let source = offload::sized(source.len(), move || shown_source(&source, &filter)).await?;
        Ok(Some(Found {
            _index: self.name.index.clone(),
            _id: self.name.id.clone(),
            _version: document.version,
            _seq_no: document.seq_no,
            _primary_term: document.primary_term,
            _routing: document.routing,
            found: true,
            _source: source,
        }))
    }
}

/// What `filter` leaves of `source`, ready to stand in a reply.
pub fn shown_source(source: &[u8], filter: &SourceFilter) -> Result<Option<Box<RawValue>>> {
    if filter.is_nothing() {
        return Ok(None);
    }
    let shown = serde_json::from_slice(&filter.apply(source)?);
    shown.map_err(|error| {
        Error::new(
            ErrorKind::Corrupt,
            format!("a stored document is not JSON: {error}"),
        )
    })
}
