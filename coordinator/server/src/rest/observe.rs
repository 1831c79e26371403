//! `GET /metrics`, and the layer that gives each request an id and counts it.

use std::sync::Arc;
use std::time::Instant;

use axum::extract::{Request, State};
use axum::http::header::{ACCEPT, CONTENT_TYPE};
use axum::http::{HeaderValue, Method, Uri};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};

use super::ApiResult;
use super::route::RouteLookup;
use crate::cluster::{Cluster, Health, IndexOptions};
use crate::request_id::RequestId;
use crate::services::Services;

const TEXT_FORMAT: &str = "text/plain; version=0.0.4; charset=utf-8";

/// A layer that gives each request an id, and counts the request in the metrics.
pub async fn record(
    State((services, routes)): State<(Services, Arc<RouteLookup>)>,
    mut request: Request,
    next: Next,
) -> Response {
    let started = Instant::now();
    if is_scrape(&services.cluster, &request) {
        *request.uri_mut() = Uri::from_static("/_metrics");
    }
    let operation = routes.label(request.method(), request.uri().path()).name();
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

/// True if this is Prometheus asking for `/metrics`. An index may also be called `metrics`, so the
/// `Accept` header decides: JSON means the index, and text means a scrape. If the header names
/// neither, the request is a scrape unless such an index or alias exists.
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
