//! `/_snapshot`: repositories, and the snapshots in them.

use std::collections::BTreeSet;
use std::sync::Arc;

use axum::extract::{Path, State};
use reckon_base::json::{self, Object};
use reckon_base::units::parse_bytes;
use reckon_base::{Error, ErrorKind, Result};
use serde_json::{Map, Value, json};

use super::{ApiResult, Body, Params};
use crate::backup::{
    self, Creation, Progress, Renaming, Restoration, RestoreRequest, Root, SnapshotRequest, Summary,
};
use crate::cluster::{Cluster, ClusterState, Identity, Repository, StateService, date_names};
use crate::offload;

const MAX_METADATA_BYTES: usize = 1024;
const MIN_CHUNK_BYTES: u64 = 1024;

pub async fn register(
    State(state_service): State<Arc<StateService>>,
    State(root): State<Root>,
    Path(name): Path<String>,
    mut params: Params,
    body: Body,
) -> ApiResult {
    params.timeout()?;
    let verify = params.flag("verify")? != Some(false);
    let reply = params.finish()?;
    let repository = body.required()?.read(|body| read_repository(&body)).await?;
    root.register(&state_service, &name, repository, verify)
        .await?;
    Ok(reply.json(json!({"acknowledged": true})))
}

pub async fn get_repositories(
    State(state_service): State<Arc<StateService>>,
    mut params: Params,
) -> ApiResult {
    params.timeout()?;
    let state = state_service.current();
    let chosen = repositories_named(&state, params.segment("repository").unwrap_or("_all"))?;
    let mut shown = Map::new();
    for (name, repository) in &state.repositories {
        if chosen.contains(name) {
            shown.insert(name.clone(), repository_json(repository));
        }
    }
    Ok(params.finish()?.json(shown))
}

pub async fn unregister(
    State(state_service): State<Arc<StateService>>,
    Path(expression): Path<String>,
    mut params: Params,
) -> ApiResult {
    params.timeout()?;
    let reply = params.finish()?;
    let removed = state_service.update(|state| {
        let chosen = repositories_named(state, &expression)?;
        state.repositories.retain(|name, _| !chosen.contains(name));
        Ok(())
    });
    removed.await?;
    Ok(reply.json(json!({"acknowledged": true})))
}

pub async fn create(
    State(cluster): State<Arc<Cluster>>,
    State(root): State<Root>,
    Path((repository, name)): Path<(String, String)>,
    mut params: Params,
    body: Body,
) -> ApiResult {
    params.timeout()?;
    let waits = params.flag("wait_for_completion")? == Some(true);
    let reply = params.finish()?;
    let name = date_names::resolve(&name)?.into_owned();
    let request = body.read(move |body| read_snapshot(&name, &body)).await?;
    let opened = root
        .open_for_writing(&cluster.state_service, &repository)
        .await?;
    let creation = Creation::begin(cluster, opened, request).await?;
    Ok(reply.json(
        match run_detached("snapshot", creation.run(), waits).await? {
            Some(summary) => json!({"snapshot": summary_json(&repository, &summary)?}),
            None => json!({"accepted": true}),
        },
    ))
}

pub async fn list(
    State(state_service): State<Arc<StateService>>,
    State(root): State<Root>,
    Path((repositories, expression)): Path<(String, String)>,
    mut params: Params,
) -> ApiResult {
    params.timeout()?;
    let lenient = params.flag("ignore_unavailable")? == Some(true);
    let reply = params.finish()?;
    let mut snapshots = Vec::new();
    let repositories = repositories_named(&state_service.current(), &repositories)?;
    for repository in &repositories {
        let (opened, expression) = (
            root.open(&state_service, repository).await?,
            expression.clone(),
        );
        let summaries = match offload::blocking(move || opened.list(&expression, lenient)).await {
            Err(error) if error.kind() == ErrorKind::SnapshotMissing && repositories.len() > 1 => {
                continue;
            }
            summaries => summaries?,
        };
        for summary in summaries {
            snapshots.push(summary_json(repository, &summary)?);
        }
    }
    let total = snapshots.len();
    Ok(reply.json(json!({"snapshots": snapshots, "total": total, "remaining": 0})))
}

pub async fn delete(
    State(state_service): State<Arc<StateService>>,
    State(root): State<Root>,
    Path((repository, expression)): Path<(String, String)>,
    mut params: Params,
) -> ApiResult {
    params.timeout()?;
    let waits = params.flag("wait_for_completion")? != Some(false);
    let reply = params.finish()?;
    let opened = root.open_for_writing(&state_service, &repository).await?;
    let deletion = offload::blocking(move || opened.delete(&expression));
    run_detached("delete", deletion, waits).await?;
    Ok(reply.json(json!({"acknowledged": true})))
}

pub async fn restore(
    State(cluster): State<Arc<Cluster>>,
    State(root): State<Root>,
    Path((repository, name)): Path<(String, String)>,
    mut params: Params,
    body: Body,
) -> ApiResult {
    params.timeout()?;
    let waits = params.flag("wait_for_completion")? == Some(true);
    let reply = params.finish()?;
    let snapshot = name.clone();
    let request = body
        .read(move |body| read_restore(&snapshot, &body))
        .await?;
    let opened = root.open(&cluster.state_service, &repository).await?;
    let restoration = Restoration::begin(cluster, opened, request).await?;
    let Some(indices) = run_detached("restore", restoration.run(), waits).await? else {
        return Ok(reply.json(json!({"accepted": true})));
    };
    let names: Vec<_> = indices.iter().map(|index| &index.name).collect();
    let shards: usize = indices.iter().map(|index| index.shards.len()).sum();
    let shards = shards_json(shards, shards, 0);
    Ok(reply.json(json!({"snapshot": {"snapshot": name, "indices": names, "shards": shards}})))
}

/// Runs `work` as a separate task, so that it finishes even if the client disconnects. Returns its
/// result if the client `waits`, and otherwise returns `None` at once.
async fn run_detached<T: Send + 'static>(
    operation: &'static str,
    work: impl Future<Output = Result<T>> + Send + 'static,
    waits: bool,
) -> Result<Option<T>> {
    let logged = async move {
        let outcome = work.await;
        outcome.inspect_err(|error| tracing::warn!(operation, %error, "a backup operation failed"))
    };
    if waits {
        return offload::detached(logged).await.map(Some);
    }
    tokio::spawn(logged);
    Ok(None)
}

fn repositories_named(state: &ClusterState, expression: &str) -> Result<BTreeSet<String>> {
    let known = state.repositories.keys().cloned().collect();
    backup::select(expression, &known, |name| Err(Repository::missing(name)))
}

fn read_repository(body: &Value) -> Result<Repository> {
    let mut body = Object::new("repository", body)?;
    json::choice("type", body.require("type")?, &[("fs", ())])?;
    let mut settings: Object<'_> = body.require("settings")?;
    let repository = Repository {
        location: settings.require("location")?,
        readonly: settings.get_or("readonly", false)?,
        compress: settings.get_or("compress", false)?,
        chunk_bytes: read_chunk_size(&mut settings)?,
        identity: Identity::Unused,
    };
    settings.finish()?;
    body.finish().map(|()| repository)
}

fn read_chunk_size(settings: &mut Object<'_>) -> Result<Option<u64>> {
    let size = settings.get::<String>("chunk_size")?;
    let Some(size) = size.filter(|size| size != "-1") else {
        return Ok(None);
    };
    match parse_bytes("chunk_size", &size)? {
        ..MIN_CHUNK_BYTES => Err(Error::illegal_argument("[chunk_size] is at least 1kb")),
        bytes => Ok(Some(bytes)),
    }
}

fn read_snapshot(name: &str, body: &Value) -> Result<SnapshotRequest> {
    let mut body = Object::new("snapshot", body)?;
    let metadata = body.get::<&Map<String, Value>>("metadata")?;
    let metadata = metadata.map(|members| json!(members).to_string());
    if metadata.as_ref().map(String::len) > Some(MAX_METADATA_BYTES) {
        let reason = format!("[metadata] has at most {MAX_METADATA_BYTES} bytes");
        return Err(Error::new(ErrorKind::Validation, reason));
    }
    let request = SnapshotRequest {
        name: name.to_owned(),
        indices: read_indices(&mut body)?,
        ignore_unavailable: body.get_or("ignore_unavailable", false)?,
        include_global_state: body.get_or("include_global_state", true)?,
        metadata,
    };
    finish_unless_partial(body).map(|()| request)
}

fn read_restore(name: &str, body: &Value) -> Result<RestoreRequest> {
    let mut body = Object::new("restore", body)?;
    let renaming = match (body.get("rename_pattern")?, body.get("rename_replacement")?) {
        (Some(pattern), Some(replacement)) => Some(Renaming {
            pattern,
            replacement,
        }),
        (None, None) => None,
        _ => {
            let reason = "[rename_pattern] and [rename_replacement] go together";
            return Err(Error::new(ErrorKind::Validation, reason));
        }
    };
    let request = RestoreRequest {
        snapshot: name.to_owned(),
        indices: read_indices(&mut body)?,
        ignore_unavailable: body.get_or("ignore_unavailable", false)?,
        include_aliases: body.get_or("include_aliases", true)?,
        include_global_state: body.get_or("include_global_state", false)?,
        renaming,
        settings: body.get("index_settings")?,
        ignored_settings: body.get_or("ignore_index_settings", Vec::new())?,
    };
    finish_unless_partial(body).map(|()| request)
}

fn read_indices(body: &mut Object<'_>) -> Result<String> {
    let parts: Vec<String> = body.get_or("indices", Vec::new())?;
    let expression = Some(parts.join(",")).filter(|parts| !parts.is_empty());
    Ok(expression.unwrap_or_else(|| "_all".to_owned()))
}

fn finish_unless_partial(mut body: Object<'_>) -> Result<()> {
    if body.get_or("partial", false)? {
        let reason =
            "[partial] must be false: an index is saved and restored completely or not at all";
        return Err(Error::illegal_argument(reason));
    }
    body.finish()
}

fn repository_json(repository: &Repository) -> Value {
    let mut settings = json!({"location": repository.location});
    if repository.readonly {
        settings["readonly"] = "true".into();
    }
    if repository.compress {
        settings["compress"] = "true".into();
    }
    if let Some(bytes) = repository.chunk_bytes {
        settings["chunk_size"] = format!("{bytes}b").into();
    }
    json!({"type": "fs", "settings": settings})
}

fn summary_json(repository: &str, summary: &Summary) -> Result<Value> {
    let total = summary.shards;
    let (state, end_millis, shards) = match summary.progress {
        Progress::Running => ("IN_PROGRESS", None, shards_json(total, 0, 0)),
        Progress::Succeeded { end_millis } => {
            ("SUCCESS", Some(end_millis), shards_json(total, total, 0))
        }
        Progress::Failed { end_millis, .. } => {
            ("FAILED", Some(end_millis), shards_json(total, 0, total))
        }
    };
    let mut shown = json!({
        "snapshot": summary.name,
        "uuid": summary.uuid,
        "repository": repository,
        "indices": summary.indices,
        "data_streams": [],
        "feature_states": [],
        "include_global_state": summary.include_global_state,
        "state": state,
        "start_time": time_json(summary.start_millis),
        "start_time_in_millis": summary.start_millis,
        "failures": [],
        "shards": shards,
    });
    if let Some(end_millis) = end_millis {
        shown["end_time"] = time_json(end_millis);
        shown["end_time_in_millis"] = end_millis.into();
        shown["duration_in_millis"] = end_millis.saturating_sub(summary.start_millis).into();
    }
    if let Progress::Failed { reason, .. } = &summary.progress {
        shown["reason"] = reason.as_str().into();
    }
    if let Some(metadata) = &summary.metadata {
        shown["metadata"] = json::parse(metadata.as_bytes())?;
    }
    Ok(shown)
}

fn shards_json(total: usize, successful: usize, failed: usize) -> Value {
    json!({"total": total, "failed": failed, "successful": successful})
}

fn time_json(millis: i64) -> Value {
    let time = jiff::Timestamp::from_millisecond(millis).ok();
    time.map(|time| format!("{time:.3}")).into()
}
