//! Indices, their mappings and their settings.

use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::extract::State;
use axum::http::StatusCode;
use axum::response::IntoResponse;
use reckon_base::json::Object;
use reckon_base::{Error, ErrorKind, Result, wildcard};
use reckon_schema::mapping::Mapping;
use reckon_schema::settings::flatten;
use serde_json::{Map, Value, json};

use super::aliases::aliases_json;
use super::legacy::TypedIndices;
use super::settings::Layout;
use super::{ApiResult, Body, Params, Reply};
use crate::cluster::{Cluster, IndexOptions, IndexSpec, IndexState, date_names, names};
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
    let spec = body.read(|body| read_spec(&body)).await?;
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
    describe(&cluster, params, move |index| {
        let settings = layout.show(&shown_settings(index)?);
        Ok(
            json!({"aliases": aliases_json(index, "*")?, "mappings": index.mapping.to_json(), "settings": settings}),
        )
    }).await
}

/// Returns just enough of the cluster state for clients to see that an index is open.
pub async fn get_state(State(cluster): State<Arc<Cluster>>, mut params: Params) -> ApiResult {
    let (expression, options) = (params.index(), params.index_options()?);
    let reply = params.finish()?;
    let indices = cluster.state().resolve(&expression, options)?;
    let states = indices
        .iter()
        .map(|index| (index.name.clone(), json!({"state": "open"})));
    Ok(reply.json(json!({"metadata": {"indices": states.collect::<Value>()}})))
}

/// Reckon has no data streams, but some clients check for them before they write to an index.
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
    describe(&cluster, params, move |index| {
        Ok(json!({"mappings": index.mapping.to_json()}))
    })
    .await
}

pub async fn put_mapping(
    State(cluster): State<Arc<Cluster>>,
    TypedIndices(edit): TypedIndices,
    params: Params,
    body: Body,
) -> ApiResult {
    let update = body.required()?.json().await?;
    let request = ChangeRequest::read(params)?;
    let name = request.expression.clone();
    // A request that names a mapping type creates its index if the index is missing.
    let may_create = edit.concerns(&name) && names::check(&name).is_ok();
    let merge =
        Arc::new(move |name: &str, mapping: &Mapping| edit.apply(name, mapping).merge(&update));
    let state = cluster.state();
    if may_create && !state.indices.contains_key(&name) && !state.is_alias(&name) {
        let (merge, index) = (merge.clone(), name.clone());
        let merge = move |mapping| merge(&index, &mapping);
        match cluster
            .indices
            .create_edited(&name, IndexSpec::default(), merge, request.timeout)
            .await
        {
            // Another request has just created the index, so its mapping is changed below.
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
            created => return Ok(request.reply.json(json!({"acknowledged": created?}))),
        }
    }
    let change = move |index: &mut IndexState| {
        index.mapping = Arc::new(merge(&index.name, &index.mapping)?);
        Ok(())
    };
    request.apply(&cluster, change).await
}

pub async fn get_settings(State(cluster): State<Arc<Cluster>>, mut params: Params) -> ApiResult {
    let layout = Layout::read(&mut params)?;
    let patterns = params.segment("name").unwrap_or("*").to_owned();
    describe(&cluster, params, move |index| {
        let mut settings = shown_settings(index)?;
        settings.retain(|name, _| wildcard::matches_any(&patterns, name));
        Ok(json!({"settings": layout.show(&settings)}))
    })
    .await
}

pub async fn put_settings(
    State(cluster): State<Arc<Cluster>>,
    mut params: Params,
    body: Body,
) -> ApiResult {
    Layout::read(&mut params)?;
    let update = body.required()?.read(read_settings).await?;
    let change = move |index: &mut IndexState| {
        index.settings = index.settings.update(&update)?;
        Ok(())
    };
    ChangeRequest::read(params)?.apply(&cluster, change).await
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

/// Calls `show` for each index that the request names, and replies with the results by index name.
async fn describe(
    cluster: &Cluster,
    mut params: Params,
    show: impl Fn(&IndexState) -> Result<Value> + Send + 'static,
) -> ApiResult {
    let (expression, options) = (params.index(), params.index_options()?);
    params.hints(&["local", "master_timeout"]);
    let reply = params.finish()?;
    let indices = cluster.state().resolve(&expression, options)?;
    let bytes = indices
        .iter()
        .map(|index| index.estimated_json_bytes())
        .sum();
    let show_all = move || {
        let entries = indices
            .iter()
            .map(|index| Ok((index.name.clone(), show(index)?)));
        entries.collect::<Result<Map<_, _>>>()
    };
    Ok(reply.json(offload::sized(bytes, show_all).await?))
}

/// The parameters of a request that changes the mappings or the settings of some indices.
struct ChangeRequest {
    expression: String,
    options: IndexOptions,
    timeout: Duration,
    reply: Reply,
}

impl ChangeRequest {
    fn read(mut params: Params) -> Result<Self> {
        let mut options = params.index_options()?;
        // A change that matches no index is most likely a mistake, so `allow_no_indices` defaults
        // to false.
        options.allow_no_indices = params.flag("allow_no_indices")? == Some(true);
        Ok(Self {
            expression: params.index(),
            options,
            timeout: params.timeout()?,
            reply: params.finish()?,
        })
    }

    async fn apply(
        self,
        cluster: &Cluster,
        change: impl Fn(&mut IndexState) -> Result<()> + Send + Sync + 'static,
    ) -> ApiResult {
        let indices = cluster.state().resolve(&self.expression, self.options)?;
        let acknowledged = cluster
            .indices
            .change(indices, change, self.timeout)
            .await?;
        Ok(self.reply.json(json!({"acknowledged": acknowledged})))
    }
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
