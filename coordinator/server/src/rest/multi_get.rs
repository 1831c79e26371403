//! `_mget`: reads several documents by their ids. Each read succeeds or fails independently.

use std::sync::Arc;

use axum::extract::State;
use futures::{StreamExt, stream};
use reckon_base::json::Object;
use reckon_base::{Error, ErrorKind, Result};
use serde::Serialize;
use serde_json::{Value, json};

use super::documents::{Found, Lookup};
use super::error::envelope;
use super::{ApiResult, Body, Params};
use crate::cluster::Cluster;
use crate::offload;

const CONCURRENT_READS: usize = 64;

#[derive(Serialize)]
struct Documents {
    docs: Vec<Entry>,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Entry {
    Found(Box<Found>),
    Other(Value),
}

pub async fn get(State(cluster): State<Arc<Cluster>>, params: Params, body: Body) -> ApiResult {
    let (_, reply) = Lookup::read(params.clone())?;
    let body = body.required()?.json().await?;
    let lookups = offload::run(move || read_lookups(&params, &body)).await?;
    let reads = stream::iter(lookups).map(|lookup| run(Arc::clone(&cluster), lookup));
    let docs = reads.buffered(CONCURRENT_READS).collect().await;
    Ok(reply.json(Documents { docs }))
}

async fn run(cluster: Arc<Cluster>, mut lookup: Lookup) -> Entry {
    let (key, value) = match lookup.run(&cluster).await {
        Ok(Some(found)) => return Entry::Found(Box::new(found)),
        Ok(None) => ("found", false.into()),
        Err(error) => ("error", envelope(&error)),
    };
    Entry::Other(json!({"_index": lookup.name.index, "_id": lookup.name.id, key: value}))
}

fn read_lookups(params: &Params, body: &Value) -> Result<Vec<Lookup>> {
    let mut body = Object::new("mget", body)?;
    let docs: Vec<Object<'_>> = body.get_or("docs", Vec::new())?;
    let ids: Vec<String> = body.get_or("ids", Vec::new())?;
    body.finish()?;
    let mut lookups = Vec::new();
    for mut doc in docs {
        let (index, id, source) = (doc.get("_index")?, doc.get("_id")?, doc.get("_source")?);
        let mut lookup = lookup(params.for_part(&[("index", index), ("id", id)], &doc.rest())?)?;
        lookup.source_filter = source.unwrap_or(lookup.source_filter);
        lookups.push(lookup);
    }
    for id in ids {
        lookups.push(lookup(params.for_part(&[("id", Some(id))], &[])?)?);
    }
    if lookups.is_empty() {
        return Err(Error::new(
            ErrorKind::Validation,
            "[mget] needs [docs] or [ids]",
        ));
    }
    Ok(lookups)
}

fn lookup(params: Params) -> Result<Lookup> {
    if params.segment("index").and(params.segment("id")).is_none() {
        let reason =
            "every document of [mget] needs an [_id], and an [_index] unless the URL has one";
        return Err(Error::new(ErrorKind::Validation, reason));
    }
    Ok(Lookup::read(params)?.0)
}
