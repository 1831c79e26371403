//! The handlers of `_pit` and `_search/scroll`.

use std::sync::Arc;

use axum::extract::State;
use axum::http::StatusCode;
use reckon_base::json::Object;
use reckon_base::units::parse_duration;
use reckon_base::{Error, ErrorKind};
use serde_json::{Map, json};

use super::{Rendered, style};
use crate::rest::{ApiResult, Body, Params, Reply};
use crate::search::{Call, OpenScrolls, PointInTime, SearchService};

pub async fn open_point_in_time(
    State(searches): State<Arc<SearchService>>,
    mut params: Params,
    body: Body,
) -> ApiResult {
    let body = body.json().await?;
    let mut options = Object::new("_pit", &body)?;
    let filter = options.get("index_filter")?;
    options.finish()?;
    params.hints(&["max_concurrent_shard_requests"]);
    let keep_alive = params.duration("keep_alive")?;
    let mut call = Call::new(params.index());
    call.index_options = params.index_options()?;
    call.copies = params.preference(call.copies)?;
    call.routing = params.list("routing").unwrap_or_default();
    let reply = params.finish()?;
    let keep_alive = keep_alive.ok_or_else(|| lacking("a point in time needs a [keep_alive]"))?;
    let point = searches
        .open_point_in_time(call, filter, keep_alive)
        .await?;
    let count = point.shard_count();
    let shards = json!({"total": count, "successful": count, "skipped": 0, "failed": 0});
    Ok(reply.json(json!({"id": point.to_id()?, "_shards": shards})))
}

pub async fn close_point_in_time(
    State(searches): State<Arc<SearchService>>,
    params: Params,
    body: Body,
) -> ApiResult {
    let body = body.json().await?;
    let mut options = Object::new("_pit", &body)?;
    let point = PointInTime::from_id(&options.require::<String>("id")?)?;
    options.finish()?;
    let reply = params.finish()?;
    Ok(freed(reply, point.close(&searches.cluster.nodes).await))
}

pub async fn resume_scroll(
    State(scrolls): State<Arc<OpenScrolls>>,
    mut params: Params,
    body: Body,
) -> ApiResult {
    let body = body.json().await?;
    let mut options = Object::new("scroll", &body)?;
    let id = options.get("scroll_id")?.or(id_in_url(&mut params));
    let keep_alive = options.get("scroll")?.or(params.text("scroll"));
    options.finish()?;
    let keep_alive = keep_alive
        .map(|text| parse_duration("scroll", &text))
        .transpose()?;
    let style = style(&mut params, &mut Map::new())?;
    let reply = params.finish()?;
    let id = id.ok_or_else(|| lacking("the next page of a scroll needs a [scroll_id]"))?;
    let response = scrolls.resume(&id, keep_alive).await?;
    Ok(reply.json(Rendered { response, style }))
}

pub async fn clear_scrolls(
    State(scrolls): State<Arc<OpenScrolls>>,
    mut params: Params,
    body: Body,
) -> ApiResult {
    let body = body.json().await?;
    let mut options = Object::new("scroll", &body)?;
    let in_url = id_in_url(&mut params).map(|ids| ids.split(',').map(str::to_owned).collect());
    let ids: Option<Vec<String>> = options.get("scroll_id")?.or(in_url);
    options.finish()?;
    let reply = params.finish()?;
    let ids = ids.ok_or_else(|| lacking("clearing scrolls needs a [scroll_id], or [_all]"))?;
    Ok(freed(reply, scrolls.clear(&ids).await))
}

fn id_in_url(params: &mut Params) -> Option<String> {
    params
        .text("scroll_id")
        .or(params.segment("scroll_id").map(str::to_owned))
}

fn freed(reply: Reply, shards: usize) -> axum::response::Response {
    let status = if shards == 0 {
        StatusCode::NOT_FOUND
    } else {
        StatusCode::OK
    };
    reply
        .status(status)
        .json(json!({"succeeded": true, "num_freed": shards}))
}

fn lacking(reason: &str) -> Error {
    Error::new(ErrorKind::Validation, reason)
}
