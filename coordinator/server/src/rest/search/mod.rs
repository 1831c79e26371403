//! The handlers of `_search` and `_count`, and the URL parameters that all searches share.

pub mod delete;
pub mod multi;
pub mod paging;
mod render;
mod url_query;

use std::sync::Arc;

use axum::extract::State;
use reckon_base::json::{FromJson, Object};
use reckon_base::{Error, ErrorKind, Result};
use reckon_query::request::TotalHits;
use serde_json::{Map, Value, json};

pub use self::render::{Rendered, Style, plain};
use super::{ApiResult, Body, Params};
use crate::search::{Call, OpenScrolls, SearchBody, SearchService};

/// The URL parameters that set the option of the same name in the body.
const BODY_PARAMETERS: [&str; 10] = [
    "explain",
    "from",
    "size",
    "stats",
    "terminate_after",
    "timeout",
    "track_scores",
    "track_total_hits",
    "version",
    "seq_no_primary_term",
];

pub async fn search(
    State(searches): State<Arc<SearchService>>,
    State(scrolls): State<Arc<OpenScrolls>>,
    mut params: Params,
    body: Body,
) -> ApiResult {
    let mut members = object_of(body.json().await?)?;
    apply_parameters(&mut params, &mut members)?;
    let style = style(&mut params, &mut members)?;
    let scroll = params.duration("scroll")?;
    if scroll.is_some() && params.flag("request_cache")? == Some(true) {
        let reason = "a [scroll] cannot go with [request_cache]";
        return Err(Error::new(ErrorKind::Validation, reason).into());
    }
    let call = call(&mut params, &mut members)?;
    let body = SearchBody::new(members.into());
    let reply = params.finish()?;
    let mut response = match scroll {
        Some(keep_alive) => scrolls.start(call, body, keep_alive).await?,
        None => searches.search(call, body).await?,
    };
    let warnings = std::mem::take(&mut response.warnings);
    Ok(reply.warnings(warnings).json(Rendered { response, style }))
}

pub async fn count(
    State(searches): State<Arc<SearchService>>,
    mut params: Params,
    body: Body,
) -> ApiResult {
    let body = body.json().await?;
    let mut options = Object::new("count", &body)?;
    options.raw("query");
    options.finish()?;
    let mut members = object_of(body)?;
    members.insert("size".into(), 0.into());
    for name in ["min_score", "terminate_after"] {
        members.extend(params.text(name).map(|text| (name.to_owned(), text.into())));
    }
    let call = call(&mut params, &mut members)?;
    let reply = params.finish()?;
    let response = searches
        .search(call, SearchBody::new(members.into()))
        .await?;
    let mut answer = json!({"count": response.hits.total, "_shards": render::shards(&response)});
    if let Some(terminated_early) = response.terminated_early {
        answer["terminated_early"] = terminated_early.into();
    }
    Ok(reply.json(answer))
}

fn object_of(body: Value) -> Result<Map<String, Value>> {
    match body {
        Value::Object(members) => Ok(members),
        other => Err(reckon_base::json::mismatch("search", "an object", &other)),
    }
}

/// Reads the URL parameters that every kind of search takes. A query in the URL goes into `body`.
fn call(params: &mut Params, body: &mut Map<String, Value>) -> Result<Call> {
    params.hints(&[
        "request_cache",
        "max_concurrent_shard_requests",
        "pre_filter_shard_size",
        "ccs_minimize_roundtrips",
    ]);
    url_query::apply(params, body)?;
    let search_types = [("query_then_fetch", false), ("dfs_query_then_fetch", true)];
    let mut call = Call::new(params.index());
    call.shares_statistics = params
        .choice("search_type", &search_types)?
        .unwrap_or(false);
    call.index_options = params.index_options()?;
    call.copies = params.preference(call.copies)?;
    call.routing = params.list("routing").unwrap_or_default();
    call.allows_partial_results = params.flag("allow_partial_search_results")?.unwrap_or(true);
    call.batch_size = params
        .get("batched_reduce_size")?
        .unwrap_or(call.batch_size);
    if call.batch_size < 2 {
        return Err(Error::illegal_argument(
            "[batched_reduce_size] must be at least 2",
        ));
    }
    Ok(call)
}

/// Copies into the body the URL parameters that override its options.
fn apply_parameters(params: &mut Params, body: &mut Map<String, Value>) -> Result<()> {
    for name in BODY_PARAMETERS {
        if let Some(text) = params.text(name) {
            body.insert(
                name.into(),
                if text.is_empty() {
                    true.into()
                } else {
                    text.into()
                },
            );
        }
    }
    for name in ["docvalue_fields", "stored_fields"] {
        if let Some(patterns) = params.list(name) {
            body.insert(name.into(), patterns.into());
        }
    }
    if let Some(keys) = params.list("sort") {
        let key = |key: &String| match key.rsplit_once(':') {
            Some((field, order)) => json!({ field: order }),
            None => json!(key),
        };
        body.insert("sort".into(), keys.iter().map(key).collect());
    }
    if let Some(filter) = params.source_filter()? {
        body.insert("_source".into(), filter.to_json());
    }
    Ok(())
}

/// Reads the URL parameters that change how the reply is written.
fn style(params: &mut Params, body: &mut Map<String, Value>) -> Result<Style> {
    let style = Style {
        named_scores: params.flag("include_named_queries_score")?.unwrap_or(false),
        typed_keys: params.flag("typed_keys")?.unwrap_or(false),
        total_as_number: params.flag("rest_total_hits_as_int")?.unwrap_or(false),
    };
    if style.total_as_number {
        let tracked = body.entry("track_total_hits").or_insert(true.into());
        let tracked = TotalHits::from_json("track_total_hits", tracked)?;
        if matches!(tracked, TotalHits::UpTo(most) if most < u64::MAX) {
            return Err(Error::illegal_argument(
                "[rest_total_hits_as_int] cannot show a lower bound; set [track_total_hits] to true or false",
            ));
        }
    }
    Ok(style)
}
