//! Indices, their mappings and their settings.

use std::sync::Arc;
use std::time::Instant;

use axum::extract::State;
use axum::http::StatusCode;
use axum::response::IntoResponse;
use reckon_base::json::Object;
use reckon_base::{Error, ErrorKind, Result, wildcard};
use reckon_schema::settings::flatten;
use serde_json::{Map, Value, json};

use super::aliases::aliases_json;
use super::settings::Layout;
use super::{ApiResult, Body, Params};
use crate::cluster::{Cluster, IndexSpec, IndexState, date_names};
use crate::offload;

pub async fn create(
    State(cluster): State<Arc<Cluster>>,
    mut params: Params,
    body: Body,
) -> ApiResult {
    let name = date_names::resolve(&params.index())?.into_owned();
    let timeout = params.timeout()?;
    let copies = params.active_copies()?;
    let reply = params.finish()?;
    let body = body.json().await?;
    let spec = offload::run(move || read_spec(&body)).await?;
    let deadline = Instant::now() + timeout;
    let mut started = cluster.indices.create(&name, spec, timeout).await?;
    if let Ok(index) = cluster.state().index(&name) {
        for shard in 0..index.settings.number_of_shards {
            let waited = copies.wait(&cluster.nodes, index, shard, deadline).await;
            started &= waited.is_ok();
        }
    }
    Ok(reply.json(json!({"acknowledged": true, "shards_acknowledged": started, "index": name})))
}

fn read_spec(body: &Value) -> Result<IndexSpec> {
    let mut body = Object::new("create index", body)?;
    let spec = IndexSpec::read(&mut body)?;
    body.finish()?;
    Ok(spec)
}

pub async fn get(State(cluster): State<Arc<Cluster>>, mut params: Params) -> ApiResult {
    let layout = Layout::read(&mut params)?;
    describe(&cluster, params, |index| {
        let settings = layout.show(&shown_settings(index)?);
        Ok(
            json!({"aliases": aliases_json(index, "*")?, "mappings": index.mapping.to_json(), "settings": settings}),
        )
    })
}

/// The part of the cluster's state by which clients tell whether an index is open.
pub async fn get_state(State(cluster): State<Arc<Cluster>>, mut params: Params) -> ApiResult {
    let (expression, options) = (params.index(), params.index_options()?);
    let reply = params.finish()?;
    let indices = cluster.state().resolve(&expression, options)?;
    let states = indices
        .iter()
        .map(|index| (index.name.clone(), json!({"state": "open"})));
    Ok(reply.json(json!({"metadata": {"indices": states.collect::<Value>()}})))
}

/// There are none. Clients ask before they write to an index.
pub async fn get_data_streams(mut params: Params) -> ApiResult {
    let name = params.segment("name").unwrap_or("*").to_owned();
    params.index_options()?;
    let reply = params.finish()?;
    if !name.contains('*') {
        let reason = format!("there is no data stream [{name:.300}]");
        return Err(Error::new(ErrorKind::IndexNotFound, reason).into());
    }
    Ok(reply.json(json!({"data_streams": []})))
}

pub async fn exists(State(cluster): State<Arc<Cluster>>, mut params: Params) -> ApiResult {
    let (expression, options) = (params.index(), params.index_options()?);
    params.hints(&["local"]);
    params.finish()?;
    let found = !cluster.state().resolve(&expression, options)?.is_empty();
    Ok(if found {
        StatusCode::OK
    } else {
        StatusCode::NOT_FOUND
    }
    .into_response())
}

pub async fn delete(State(cluster): State<Arc<Cluster>>, mut params: Params) -> ApiResult {
    let (expression, mut options) = (params.index(), params.index_options()?);
    options.ignore_aliases = true;
    let timeout = params.timeout()?;
    let reply = params.finish()?;
    let indices = cluster.state().resolve(&expression, options)?;
    let acknowledged = cluster.indices.delete(&indices, timeout).await?;
    Ok(reply.json(json!({"acknowledged": acknowledged})))
}

pub async fn get_mapping(State(cluster): State<Arc<Cluster>>, params: Params) -> ApiResult {
    describe(&cluster, params, |index| {
        Ok(json!({"mappings": index.mapping.to_json()}))
    })
}

pub async fn put_mapping(
    State(cluster): State<Arc<Cluster>>,
    params: Params,
    body: Body,
) -> ApiResult {
    let update = body.required()?.json().await?;
    change(&cluster, params, move |index| {
        index.mapping = Arc::new(index.mapping.merge(&update)?);
        Ok(())
    })
    .await
}

pub async fn get_settings(State(cluster): State<Arc<Cluster>>, mut params: Params) -> ApiResult {
    let layout = Layout::read(&mut params)?;
    let patterns = params.segment("name").unwrap_or("*").to_owned();
    describe(&cluster, params, |index| {
        let mut settings = shown_settings(index)?;
        settings.retain(|name, _| wildcard::matches_any(&patterns, name));
        Ok(json!({"settings": layout.show(&settings)}))
    })
}

pub async fn put_settings(
    State(cluster): State<Arc<Cluster>>,
    mut params: Params,
    body: Body,
) -> ApiResult {
    Layout::read(&mut params)?;
    let update = body.required()?.json().await?;
    let update = read_settings(update)?;
    change(&cluster, params, move |index| {
        index.settings = index.settings.update(&update)?;
        Ok(())
    })
    .await
}

/// Returns the settings of a body, which may be wrapped in a `settings` object.
fn read_settings(mut body: Value) -> Result<Value> {
    let only_member = body.as_object_mut().filter(|members| members.len() == 1);
    let wrapped = only_member.and_then(|members| members.remove("settings"));
    let settings = wrapped.unwrap_or(body);
    if flatten(&settings)?.is_empty() {
        return Err(Error::new(ErrorKind::Validation, "no setting is given"));
    }
    Ok(settings)
}

/// Replies with what `show` says of each index that the request names.
fn describe(
    cluster: &Cluster,
    mut params: Params,
    show: impl Fn(&IndexState) -> Result<Value>,
) -> ApiResult {
    let (expression, options) = (params.index(), params.index_options()?);
    params.hints(&["local", "master_timeout"]);
    let reply = params.finish()?;
    let indices = cluster.state().resolve(&expression, options)?;
    let entries = indices
        .iter()
        .map(|index| Ok((index.name.clone(), show(index)?)));
    Ok(reply.json(entries.collect::<Result<Map<_, _>>>()?))
}

async fn change(
    cluster: &Arc<Cluster>,
    mut params: Params,
    edit: impl Fn(&mut IndexState) -> Result<()> + Send + Sync + 'static,
) -> ApiResult {
    let (expression, mut options) = (params.index(), params.index_options()?);
    // A change that reaches no index is most likely a mistake.
    options.allow_no_indices = params.flag("allow_no_indices")? == Some(true);
    let timeout = params.timeout()?;
    let reply = params.finish()?;
    let indices = cluster.state().resolve(&expression, options)?;
    let acknowledged = cluster.indices.change(indices, edit, timeout).await?;
    Ok(reply.json(json!({"acknowledged": acknowledged})))
}

fn shown_settings(index: &IndexState) -> Result<Map<String, Value>> {
    let mut settings = flatten(&index.settings.to_json())?;
    settings.insert(
        "index.creation_date".into(),
        index.created_at_millis.to_string().into(),
    );
    settings.insert("index.provided_name".into(), index.name.as_str().into());
    settings.insert("index.uuid".into(), index.uuid.as_str().into());
    Ok(settings)
}
