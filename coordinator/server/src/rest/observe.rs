//! `GET /metrics`, and the layer that gives each request an id and counts it.

use std::time::Instant;

use axum::extract::{Request, State};
use axum::http::header::{ACCEPT, CONTENT_TYPE};
use axum::http::{HeaderValue, Method, Uri};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};

use super::ApiResult;
use crate::cluster::Health;
use crate::cluster::{Cluster, IndexOptions};
use crate::request_id::RequestId;
use crate::services::Services;

const TEXT_FORMAT: &str = "text/plain; version=0.0.4; charset=utf-8";

pub async fn watch(State(services): State<Services>, mut request: Request, next: Next) -> Response {
    let started = Instant::now();
    if is_scrape(&services.cluster, &request) {
        *request.uri_mut() = Uri::from_static("/_metrics");
    }
    let operation = operation(request.method(), request.uri().path());
    let given = request.headers().get(RequestId::HEADER);
    let id = RequestId::new(given.and_then(|id| id.to_str().ok()));
    let header = HeaderValue::from_str(id.as_str());
    let answer = async {
        let response = next.run(request).await;
        let (status, took) = (response.status().as_u16(), started.elapsed());
        tracing::debug!(operation, status, ?took, "answered");
        services.metrics.count_request(operation, status, took);
        response
    };
    let mut response = id.scope(answer).await;
    if let Ok(header) = header {
        response.headers_mut().insert(RequestId::HEADER, header);
    }
    response
}

pub async fn get_metrics(State(services): State<Services>) -> ApiResult {
    let health = Health::check(&services.cluster.nodes, "_all", IndexOptions::default()).await?;
    Ok((
        [(CONTENT_TYPE, TEXT_FORMAT)],
        services.metrics.render(&health, &services.admission)?,
    )
        .into_response())
}

/// `metrics` is also a good name for an index, so the `Accept` header settles which is meant.
fn is_scrape(cluster: &Cluster, request: &Request) -> bool {
    if request.uri().path() != "/metrics" || request.method() != Method::GET {
        return false;
    }
    let accepted = request.headers().get(ACCEPT);
    let accepted = accepted
        .and_then(|types| types.to_str().ok())
        .unwrap_or_default();
    if accepted.contains("json") {
        return false;
    }
    accepted.contains("text")
        || cluster
            .state()
            .resolve_with_aliases("metrics", IndexOptions::default())
            .is_err()
}

/// One of a few fixed names, so that the number of series is bounded.
fn operation(method: &Method, path: &str) -> &'static str {
    let is_read = matches!(*method, Method::GET | Method::HEAD);
    let name = |segment| match segment {
        "_search" | "_count" => Some("search"),
        "_msearch" => Some("msearch"),
        "_export" => Some("export"),
        "_bulk" => Some("bulk"),
        "_mget" | "_source" => Some("get"),
        "_doc" if is_read => Some("get"),
        "_doc" | "_create" | "_update" | "_delete_by_query" => Some("write"),
        _ => None,
    };
    path.split('/').find_map(name).unwrap_or("other")
}
