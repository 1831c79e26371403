//! `_index_template`, `_component_template` and `_template`.

use std::sync::Arc;

use axum::extract::State;
use axum::http::StatusCode;
use reckon_base::{Error, ErrorKind, Result, wildcard};
use serde_json::{Map, Value, json};

use super::settings::Layout;
use super::{ApiResult, Body, Params};
use crate::cluster::StateService;
use crate::cluster::templates::{Kind, Template, Templates};
use crate::offload;

pub async fn put(
    State(state_service): State<Arc<StateService>>,
    mut params: Params,
    body: Body,
    kind: Kind,
) -> ApiResult {
    let name = params.segment("name").unwrap_or_default().to_owned();
    let must_be_new = params.flag("create")? == Some(true);
    let order = match kind {
        Kind::Legacy => params.get::<i64>("order")?,
        Kind::Index | Kind::Component => None,
    };
    params.timeout()?;
    params.hints(&["cause"]);
    let reply = params.finish()?;
    let mut body = body.required()?.json().await?;
    if let (Some(order), Some(members)) = (order, body.as_object_mut()) {
        members.entry("order").or_insert(order.into());
    }
    let template = offload::run(move || Template::parse(kind, &body)).await?;
    let stored = state_service.update_offloaded(move |state| {
        if must_be_new && state.templates.get(kind, &name).is_some() {
            return Err(Error::illegal_argument(format!(
                "the template [{name}] already exists"
            )));
        }
        Arc::make_mut(&mut state.templates).put(kind, &name, &template)
    });
    stored.await?;
    Ok(reply.json(json!({"acknowledged": true})))
}

pub async fn get(
    State(state_service): State<Arc<StateService>>,
    mut params: Params,
    kind: Kind,
) -> ApiResult {
    let patterns = params.segment("name").unwrap_or("*").to_owned();
    let layout = Layout::read(&mut params)?;
    params.hints(&["local", "master_timeout"]);
    let reply = params.finish()?;
    let (templates, wanted) = (state_service.current().templates.clone(), patterns.clone());
    let shown: Map<String, Value> = offload::run(move || {
        named(&templates, kind, &wanted)
            .map(|(name, template)| Ok((name.clone(), show(kind, template, layout)?)))
            .collect()
    })
    .await?;
    let is_missing = shown.is_empty() && patterns != "*";
    if is_missing && kind != Kind::Legacy && !patterns.contains('*') {
        return Err(missing(ErrorKind::NotFound, &patterns).into());
    }
    let reply = reply.status(if is_missing {
        StatusCode::NOT_FOUND
    } else {
        StatusCode::OK
    });
    if kind == Kind::Legacy {
        return Ok(reply.json(shown));
    }
    let entries = shown
        .into_iter()
        .map(|(name, body)| json!({"name": name, kind.name(): body}));
    Ok(reply.json(json!({format!("{}s", kind.name()): entries.collect::<Value>()})))
}

pub async fn delete(
    State(state_service): State<Arc<StateService>>,
    mut params: Params,
    kind: Kind,
) -> ApiResult {
    let patterns = params.segment("name").unwrap_or_default().to_owned();
    params.timeout()?;
    let reply = params.finish()?;
    let stored = state_service.update_offloaded(move |state| {
        let before = Arc::clone(&state.templates);
        let found: Vec<_> = named(&before, kind, &patterns).collect();
        if found.is_empty() && patterns != "*" {
            return Err(match kind {
                Kind::Component => missing(ErrorKind::NotFound, &patterns),
                Kind::Index | Kind::Legacy => missing(ErrorKind::TemplateMissing, &patterns),
            });
        }
        found
            .into_iter()
            .try_for_each(|(name, _)| Arc::make_mut(&mut state.templates).remove(kind, name))
    });
    stored.await?;
    Ok(reply.json(json!({"acknowledged": true})))
}

fn named<'a>(
    templates: &'a Templates,
    kind: Kind,
    patterns: &'a str,
) -> impl Iterator<Item = (&'a String, &'a Template)> {
    templates
        .all(kind)
        .filter(|(name, _)| wildcard::matches_any(patterns, name))
}

fn missing(kind: ErrorKind, patterns: &str) -> Error {
    Error::new(kind, format!("no template matches [{patterns}]"))
}

/// Returns the template's body as the client sent it, but with lists and settings in their normal
/// form.
fn show(kind: Kind, template: &Template, layout: Layout) -> Result<Value> {
    let (mut body, spec) = (template.body()?, template.spec(kind)?);
    if kind != Kind::Component {
        body["index_patterns"] = json!(template.patterns);
    }
    if kind == Kind::Index {
        body["composed_of"] = json!(template.components);
    }
    if kind == Kind::Legacy {
        body["order"] = template.priority.into();
        body["settings"] = layout.show(&spec.settings);
        body["mappings"] = spec.mappings.into();
        body["aliases"] = spec.aliases.into();
    } else if let Some(settings) = body.pointer_mut("/template/settings") {
        *settings = layout.show(&spec.settings);
    }
    Ok(body)
}
