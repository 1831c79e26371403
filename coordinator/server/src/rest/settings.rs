//! `/_cluster/settings`, and the flat or nested layout in which every reply shows settings.

use std::sync::Arc;

use axum::extract::State;
use reckon_base::json::Object;
use reckon_base::{Error, ErrorKind, Result, wildcard};
use reckon_schema::settings::{flatten, unflatten};
use serde_json::{Map, Value, json};

use super::{ApiResult, Body, Params};
use crate::cluster::{SettingsLayers, StateService};

type Flat = Map<String, Value>;

/// Whether settings are shown by their dotted names or as nested objects.
#[derive(Clone, Copy)]
pub struct Layout {
    flat: bool,
}

impl Layout {
    pub fn read(params: &mut Params) -> Result<Self> {
        Ok(Self {
            flat: params.flag("flat_settings")? == Some(true),
        })
    }

    pub fn show(self, settings: &Flat) -> Value {
        if self.flat {
            settings.clone().into()
        } else {
            unflatten(settings)
        }
    }
}

pub async fn get(State(state_service): State<Arc<StateService>>, mut params: Params) -> ApiResult {
    let layout = Layout::read(&mut params)?;
    params.timeout()?;
    let state = state_service.current();
    let layers = state.settings_layers();
    Ok(params.finish()?.json(json!({
        "persistent": layout.show(&layers.persistent),
        "transient": layout.show(&layers.transient),
    })))
}

pub async fn put(
    State(state_service): State<Arc<StateService>>,
    mut params: Params,
    body: Body,
) -> ApiResult {
    let layout = Layout::read(&mut params)?;
    params.timeout()?;
    let reply = params.finish()?;
    let changes = body.required()?.read(|body| read_changes(&body)).await?;
    let stored = state_service.update(|state| {
        let mut layers = state.settings_layers().clone();
        apply(&changes.persistent, &mut layers.persistent);
        apply(&changes.transient, &mut layers.transient);
        state.set_settings(layers)
    });
    stored.await?;

    let show = |changes: &Flat| {
        let mut set = Flat::new();
        apply(changes, &mut set);
        layout.show(&set)
    };
    Ok(reply.json(json!({
        "acknowledged": true,
        "persistent": show(&changes.persistent),
        "transient": show(&changes.transient),
    })))
}

fn read_changes(body: &Value) -> Result<SettingsLayers> {
    let mut body = Object::new("cluster settings", body)?;
    let mut layer = |name| body.raw(name).map_or(Ok(Flat::new()), flatten);
    let changes = SettingsLayers {
        persistent: layer("persistent")?,
        transient: layer("transient")?,
    };
    body.finish()?;
    if changes == SettingsLayers::default() {
        let reason = "no setting is given under [persistent] or [transient]";
        return Err(Error::new(ErrorKind::Validation, reason));
    }
    Ok(changes)
}

/// Applies `changes` to `settings`. A `null` value removes every setting that its name matches, and
/// that name may contain wildcards.
fn apply(changes: &Flat, settings: &mut Flat) {
    for (pattern, _) in changes.iter().filter(|(_, value)| value.is_null()) {
        settings.retain(|name, _| !wildcard::matches(pattern, name));
    }
    settings.extend(changes.clone());
    settings.retain(|_, value| !value.is_null());
}
