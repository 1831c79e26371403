//! `_bulk`, and the writes of single documents, which run as a bulk request with one item.

use std::sync::Arc;
use std::time::Instant;

use axum::extract::State;
use axum::http::StatusCode;
use bytes::Bytes;
use reckon_base::{Error, Result};
use reckon_proto::shard::operation::Kind;
use serde::Serialize;

use super::legacy::TypedIndices;
use super::write_reply::{BulkReply, Written};
use super::{ApiResult, Body, Params, Reply};
use crate::offload;
use crate::write::{self, Item, MappingEdit, Metadata, Options, VERSION_TYPES, WriteService};

/// For each value of `refresh`: whether to refresh, and whether the reply says `forced_refresh`.
/// `wait_for` also refreshes at once.
const REFRESH_MODES: [(&str, (bool, bool)); 4] = [
    ("true", (true, true)),
    ("false", (false, false)),
    ("wait_for", (true, false)),
    ("", (true, true)),
];

pub async fn bulk(
    State(writes): State<Arc<WriteService>>,
    TypedIndices(edit): TypedIndices,
    mut params: Params,
    body: Body,
) -> ApiResult {
    let started = Instant::now();
    let defaults = Metadata {
        index: params.segment("index").map(Arc::from),
        routing: params.text("routing"),
        requires_alias: params.flag("require_alias")? == Some(true),
        source_filter: params.source_filter()?.map(Arc::new),
        ..Metadata::default()
    };
    let (options, forced_refresh) = read_options(&mut params)?;
    let reply = params.finish()?;
    let Body(body) = body.required()?;
    let items = offload::sized(body.len(), move || write::bulk::parse(&body, &defaults)).await?;
    let items = writes.execute_with_edit(items, options, &edit).await?;
    let results = items
        .iter()
        .filter_map(|(_, outcome)| outcome.as_ref().ok());
    let source_bytes = results.map(|result| result.source.len()).sum();
    let written = BulkReply::new(items, started.elapsed(), forced_refresh, &reply);
    respond(reply, source_bytes, written).await
}

pub async fn index(
    State(writes): State<Arc<WriteService>>,
    TypedIndices(edit): TypedIndices,
    mut params: Params,
    body: Body,
) -> ApiResult {
    let kind = params.choice(
        "op_type",
        &[("index", Kind::Index), ("create", Kind::Create)],
    )?;
    write_one(
        &writes,
        &edit,
        params,
        kind.unwrap_or(Kind::Index),
        body.required()?.0,
    )
    .await
}

pub async fn create(
    State(writes): State<Arc<WriteService>>,
    TypedIndices(edit): TypedIndices,
    mut params: Params,
    body: Body,
) -> ApiResult {
    params.choice("op_type", &[("create", ())])?;
    write_one(&writes, &edit, params, Kind::Create, body.required()?.0).await
}

pub async fn update(
    State(writes): State<Arc<WriteService>>,
    TypedIndices(edit): TypedIndices,
    mut params: Params,
    body: Body,
) -> ApiResult {
    params.hints(&["retry_on_conflict"]);
    write_one(&writes, &edit, params, Kind::Update, body.required()?.0).await
}

pub async fn delete(State(writes): State<Arc<WriteService>>, params: Params) -> ApiResult {
    write_one(
        &writes,
        &MappingEdit::default(),
        params,
        Kind::Delete,
        Bytes::new(),
    )
    .await
}

async fn write_one(
    writes: &WriteService,
    edit: &MappingEdit,
    mut params: Params,
    kind: Kind,
    source: Bytes,
) -> ApiResult {
    let item = Item::new(kind, read_metadata(&mut params, kind)?);
    let (options, forced_refresh) = read_options(&mut params)?;
    let reply = params.finish()?;
    let source = source.slice_ref(source.trim_ascii());
    let item = offload::sized(source.len(), move || Ok(item.with_source(source))).await?;
    let mut items = writes.execute_with_edit(vec![item], options, edit).await?;
    let (item, outcome) = items
        .pop()
        .ok_or_else(|| Error::internal("the write has no outcome"))?;
    let written = Written {
        item,
        result: outcome?,
        forced_refresh,
    };
    let status = StatusCode::from_u16(written.status()).unwrap_or_default();
    respond(reply.status(status), written.result.source.len(), written).await
}

/// Sends `value`, which holds `source_bytes` bytes of updated documents. Serialising the value
/// parses and filters those documents, so large documents are kept off tokio's threads.
async fn respond(
    reply: Reply,
    source_bytes: usize,
    value: impl Serialize + Send + 'static,
) -> ApiResult {
    if source_bytes <= offload::SMALL_BYTES {
        return Ok(reply.json(value));
    }
    Ok(offload::blocking(move || Ok(reply.json(value))).await?)
}

fn read_metadata(params: &mut Params, kind: Kind) -> Result<Metadata> {
    let source_filter = match kind {
        Kind::Update => params.source_filter()?,
        Kind::Index | Kind::Create | Kind::Delete => None,
    };
    Ok(Metadata {
        index: params.segment("index").map(Arc::from),
        id: params.segment("id").map(str::to_owned),
        routing: params.text("routing"),
        requires_alias: params.flag("require_alias")? == Some(true),
        if_seq_no: params.get("if_seq_no")?,
        if_primary_term: params.get("if_primary_term")?,
        version: params.get("version")?,
        version_type: params
            .choice("version_type", &VERSION_TYPES)?
            .unwrap_or_default(),
        source_filter: source_filter.map(Arc::new),
    })
}

/// Returns the write options, and whether the reply should say `forced_refresh`.
pub(super) fn read_options(params: &mut Params) -> Result<(Options, bool)> {
    let (refresh, forced) = params
        .choice("refresh", &REFRESH_MODES)?
        .unwrap_or_default();
    let options = Options {
        refresh,
        timeout: params.duration("timeout")?,
        active_copies: params.active_copies()?,
    };
    Ok((options, forced))
}
