//! `_alias` and `_aliases`. Every change becomes a list of actions, which are applied atomically.

use std::sync::Arc;

use axum::extract::State;
use axum::http::StatusCode;
use reckon_base::json::{self, Object};
use reckon_base::{Error, ErrorKind, Result, wildcard};
use serde_json::{Map, Value, json};

use super::{ApiResult, Body, Params};
use crate::cluster::{Alias, Cluster, ClusterState, IndexOptions, IndexState, date_names};
use crate::offload;

struct Action {
    indices: String,
    change: Change,
}

enum Change {
    Add {
        names: Vec<String>,
        alias: Alias,
    },
    Remove {
        patterns: String,
        must_exist: Option<bool>,
    },
    RemoveIndex,
}

/// What the actions of a request have done so far.
#[derive(Default)]
struct Effects {
    removed_indices: Vec<Arc<IndexState>>,
    has_any: bool,
    /// The patterns of the last removal that matched no alias. If no other action had an effect,
    /// the request fails with an error that names these patterns.
    missed: Option<String>,
}

pub async fn update(State(cluster): State<Arc<Cluster>>, params: Params, body: Body) -> ApiResult {
    let body = body.required()?.json().await?;
    let actions = offload::run(move || read_actions(&body)).await?;
    apply_all(&cluster, params, &actions).await
}

pub async fn put(State(cluster): State<Arc<Cluster>>, params: Params, body: Body) -> ApiResult {
    let mut body = body.json().await?;
    for (segment, key) in [("index", "index"), ("name", "alias")] {
        if let (Some(given), Some(members)) = (params.segment(segment), body.as_object_mut()) {
            members.entry(key).or_insert(given.into());
        }
    }
    let action = offload::run(move || Action::parse("add", &body)).await?;
    apply_all(&cluster, params, &[action]).await
}

pub async fn delete(State(cluster): State<Arc<Cluster>>, params: Params) -> ApiResult {
    let action = Action::parse(
        "remove",
        &json!({"index": params.index(), "alias": params.segment("name")}),
    )?;
    apply_all(&cluster, params, &[action]).await
}

pub async fn get(State(cluster): State<Arc<Cluster>>, mut params: Params) -> ApiResult {
    let (expression, options) = (params.index(), params.index_options()?);
    let patterns = params.segment("name").map(str::to_owned);
    params.hints(&["local", "master_timeout"]);
    let reply = params.finish()?;
    let indices = cluster.state().resolve(&expression, options)?;
    let bytes = indices
        .iter()
        .map(|index| index.estimated_json_bytes())
        .sum();
    let (listed, wanted) = (indices.clone(), patterns.clone());
    let mut shown = offload::sized(bytes, move || by_index(&listed, wanted.as_deref())).await?;
    let is_missing = |name: &&str| {
        let is_plain = !name.contains('*') && !name.starts_with(['-', '_']);
        is_plain
            && !indices
                .iter()
                .any(|index| index.aliases.contains_key(*name))
    };
    let names = patterns.iter().flat_map(|patterns| patterns.split(','));
    let missing: Vec<&str> = names.filter(is_missing).collect();
    if missing.is_empty() {
        return Ok(reply.json(shown));
    }
    shown.insert(
        "error".into(),
        not_found(&missing.join(",")).reason().into(),
    );
    shown.insert("status".into(), 404.into());
    Ok(reply.status(StatusCode::NOT_FOUND).json(shown))
}

/// Lists the aliases that `patterns` match, by index. Without patterns, every index is listed.
fn by_index(indices: &[Arc<IndexState>], patterns: Option<&str>) -> Result<Map<String, Value>> {
    let mut shown = Map::new();
    for index in indices {
        let aliases = aliases_json(index, patterns.unwrap_or("*"))?;
        if patterns.is_none() || !aliases.is_empty() {
            shown.insert(index.name.clone(), json!({"aliases": aliases}));
        }
    }
    Ok(shown)
}

pub async fn exists(
    State(cluster): State<Arc<Cluster>>,
    mut params: Params,
) -> Result<StatusCode, super::ApiError> {
    let (expression, options) = (params.index(), params.index_options()?);
    let patterns = params.segment("name").unwrap_or("*").to_owned();
    params.hints(&["local", "master_timeout"]);
    params.finish()?;
    let indices = cluster.state().resolve(&expression, options)?;
    let mut names = indices.iter().flat_map(|index| index.aliases.keys());
    match names.any(|name| is_chosen(&patterns, name)) {
        true => Ok(StatusCode::OK),
        false => Ok(StatusCode::NOT_FOUND),
    }
}

/// Returns the aliases of `index` that `patterns` match, as JSON.
pub fn aliases_json(index: &IndexState, patterns: &str) -> Result<Map<String, Value>> {
    let chosen = index
        .aliases
        .iter()
        .filter(|(name, _)| is_chosen(patterns, name));
    chosen
        .map(|(name, alias)| Ok((name.clone(), alias.to_json()?)))
        .collect()
}

/// True if the comma-separated `patterns` select `name`. A pattern that starts with `-` excludes
/// names, and the last pattern that matches decides.
pub fn is_chosen(patterns: &str, name: &str) -> bool {
    let verdict = |pattern: &str| match pattern.strip_prefix('-') {
        Some(excluded) => wildcard::matches(excluded, name).then_some(false),
        None => wildcard::matches_any(pattern, name).then_some(true),
    };
    patterns.rsplit(',').find_map(verdict).unwrap_or(false)
}

async fn apply_all(cluster: &Cluster, mut params: Params, actions: &[Action]) -> ApiResult {
    let timeout = params.timeout()?;
    let reply = params.finish()?;
    let stored = cluster.state_service.update(|state| {
        let (before, mut effects) = (state.clone(), Effects::default());
        for action in actions {
            action.apply(&before, state, &mut effects)?;
        }
        state.check_aliases()?;
        match effects.missed.filter(|_| !effects.has_any) {
            Some(patterns) => Err(not_found(&patterns)),
            None => Ok(effects.removed_indices),
        }
    });
    let removed = stored.await?;
    let acknowledged = cluster.reconciler.discard_shards(&removed, timeout).await;
    Ok(reply.json(json!({"acknowledged": acknowledged, "errors": false})))
}

fn read_actions(body: &Value) -> Result<Vec<Action>> {
    let mut body = Object::new("aliases", body)?;
    let actions: Vec<&Value> = body.require("actions")?;
    body.finish()?;
    if actions.is_empty() {
        return Err(Error::illegal_argument("[actions] is empty"));
    }
    let parse = |action| {
        let (name, options) = json::single_entry("actions", action)?;
        Action::parse(name, options)
    };
    actions.into_iter().map(parse).collect()
}

impl Action {
    fn parse(name: &str, options: &Value) -> Result<Self> {
        let mut options = Object::new(name, options)?;
        let indices = one_or_many(&mut options, "index", "indices")?.join(",");
        let change = match name {
            "add" => Change::Add {
                names: one_or_many(&mut options, "alias", "aliases")?,
                alias: Alias::parse(&mut options)?,
            },
            "remove" => Change::Remove {
                patterns: one_or_many(&mut options, "alias", "aliases")?.join(","),
                must_exist: options.get("must_exist")?,
            },
            "remove_index" => Change::RemoveIndex,
            _ => {
                let hint = json::suggestion(name, ["add", "remove", "remove_index"]);
                return Err(Error::parsing(format!(
                    "there is no alias action [{name}]{hint}"
                )));
            }
        };
        options.finish()?;
        Ok(Self { indices, change })
    }

    /// Applies the action to `state`. Index names are resolved in the state from `before` the
    /// request, so earlier actions do not change what they match.
    fn apply(
        &self,
        before: &ClusterState,
        state: &mut ClusterState,
        effects: &mut Effects,
    ) -> Result<()> {
        let options = IndexOptions {
            allow_no_indices: false,
            ignore_aliases: true,
            ..IndexOptions::default()
        };
        let mut has_effect = false;
        for index in before.resolve(&self.indices, options)? {
            has_effect |= match &self.change {
                Change::Add { names, alias } => {
                    let added = names.iter().map(|name| (name.clone(), alias.clone()));
                    state.edit_aliases(&index.name, |aliases| aliases.extend(added))?;
                    true
                }
                Change::Remove { patterns, .. } => state.edit_aliases(&index.name, |aliases| {
                    let count = aliases.len();
                    aliases.retain(|name, _| !is_chosen(patterns, name));
                    aliases.len() < count
                })?,
                Change::RemoveIndex => {
                    state.remove_index(&index)?;
                    effects.removed_indices.push(index);
                    true
                }
            };
        }
        effects.has_any |= has_effect;
        match &self.change {
            Change::Remove {
                patterns,
                must_exist,
            } if !has_effect => match must_exist {
                Some(true) => return Err(not_found(patterns)),
                Some(false) => {}
                None => effects.missed = Some(patterns.clone()),
            },
            Change::Add { .. } | Change::Remove { .. } | Change::RemoveIndex => {}
        }
        Ok(())
    }
}

fn one_or_many(
    options: &mut Object<'_>,
    one: &'static str,
    many: &'static str,
) -> Result<Vec<String>> {
    let mut names: Vec<String> = options.get_or(one, Vec::new())?;
    names.extend(options.get_or::<Vec<String>>(many, Vec::new())?);
    // An empty name is refused, because an empty expression would match every index.
    if names.is_empty() || names.iter().any(String::is_empty) {
        return Err(options.lacks(one));
    }
    names
        .iter()
        .map(|name| Ok(date_names::resolve(name)?.into_owned()))
        .collect()
}

fn not_found(patterns: &str) -> Error {
    Error::new(
        ErrorKind::AliasesNotFound,
        format!("alias [{patterns}] missing"),
    )
}
