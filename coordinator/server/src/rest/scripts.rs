//! `/_scripts`: the scripts that the cluster stores.

use std::sync::Arc;

use axum::extract::{Path, State};
use axum::http::StatusCode;
use reckon_base::json::Object;
use reckon_base::{Error, Result};
use reckon_script::{Context, Script, ScriptSource, unknown_script};
use serde_json::{Value, json};

use super::{ApiResult, Body, Params};
use crate::cluster::StateService;
use crate::offload;

const MAX_ID_BYTES: usize = 512;

pub async fn get(
    State(state_service): State<Arc<StateService>>,
    Path(id): Path<String>,
    mut params: Params,
) -> ApiResult {
    params.timeout()?;
    let reply = params.finish()?;
    Ok(match state_service.current().scripts.get(&id) {
        Some(script) => reply.json(json!({"_id": id, "found": true, "script": script})),
        None => reply
            .status(StatusCode::NOT_FOUND)
            .json(json!({"_id": id, "found": false})),
    })
}

pub async fn put(
    State(state_service): State<Arc<StateService>>,
    Path(id): Path<String>,
    mut params: Params,
    body: Body,
) -> ApiResult {
    params.timeout()?;
    let reply = params.finish()?;
    if id.len() > MAX_ID_BYTES {
        return Err(Error::illegal_argument(format!(
            "a script's id has at most {MAX_ID_BYTES} bytes"
        ))
        .into());
    }
    let source = body.required()?.read(|body| read_script(&body)).await?;
    let checked = source.clone();
    offload::run(move || Script::compile(checked, Context::Any)).await?;
    let stored = state_service.update(|state| {
        Arc::make_mut(&mut state.scripts).insert(id.clone(), source.clone());
        Ok(())
    });
    stored.await?;
    Ok(reply.json(json!({"acknowledged": true})))
}

pub async fn delete(
    State(state_service): State<Arc<StateService>>,
    Path(id): Path<String>,
    mut params: Params,
) -> ApiResult {
    params.timeout()?;
    let reply = params.finish()?;
    let removed = state_service.update(|state| {
        let removed = Arc::make_mut(&mut state.scripts).remove(&id);
        removed.map(drop).ok_or_else(|| unknown_script(&id))
    });
    removed.await?;
    Ok(reply.json(json!({"acknowledged": true})))
}

fn read_script(body: &Value) -> Result<ScriptSource> {
    let mut body = Object::new("stored script", body)?;
    let mut options = body.require("script")?;
    let source = ScriptSource::read(&mut options)?;
    options.finish()?;
    body.finish().map(|()| source)
}
