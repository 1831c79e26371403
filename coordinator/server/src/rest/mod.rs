//! Elasticsearch's REST API: the routes, and the layers that every request passes through.
//!
//! `routes.rs` lists every route with its handler. `build_router` lists the layers.

mod access;
mod aliases;
mod analyze;
mod body;
mod budget;
mod cat;
mod console;
mod documents;
mod drain;
mod error;
mod export;
mod field_caps;
mod health;
mod indices;
mod info;
mod legacy;
mod maintenance;
mod media_types;
mod multi_get;
mod nodes;
mod observe;
mod params;
mod repair;
mod reply;
mod route;
mod routes;
mod scripts;
mod search;
mod settings;
mod snapshots;
mod templates;
#[cfg(test)]
mod tests;
mod unknown;
mod warnings;
mod write_reply;
mod writes;

use std::any::Any;
use std::sync::Arc;

use axum::Router;
use axum::extract::{Request, State};
use axum::http::{HeaderValue, Uri};
use axum::middleware::{Next, from_fn, from_fn_with_state, map_request, map_request_with_state};
use axum::response::{IntoResponse, Response};
use reckon_base::Error;
use tower::ServiceBuilder;
use tower_http::CompressionLevel;
use tower_http::catch_panic::CatchPanicLayer;
use tower_http::compression::CompressionLayer;
use tower_http::compression::predicate::SizeAbove;

pub use self::body::Body;
pub use self::error::{ApiError, ApiResult, error_json};
pub use self::params::Params;
pub use self::reply::Reply;
use self::route::RouteLookup;
pub(crate) use self::search::{Rendered, Style};
use crate::backup::Root;
use crate::cluster::{Cluster, StateService};
use crate::security::Gate;
use crate::services::Services;

/// Returns the REST API of `cluster`, without a folder for snapshot repositories.
pub fn router(cluster: Arc<Cluster>, gate: Arc<Gate>) -> Router {
    build_router(Services::new(cluster, Root::new(None)), gate)
}

pub(crate) fn build_router(services: Services, gate: Arc<Gate>) -> Router {
    let routes = routes::all();
    let lookup = Arc::new(RouteLookup::new(&routes));
    // A reply of up to 1 KiB fits in one packet without compression.
    let gzip = CompressionLayer::new()
        .quality(CompressionLevel::Fastest)
        .compress_when(SizeAbove::new(1024));

    // A request passes through each list of layers from top to bottom.
    let before_routing = ServiceBuilder::new()
        .layer(from_fn_with_state(
            (services.clone(), lookup.clone()),
            observe::record,
        ))
        .layer(from_fn(normalize))
        .layer(from_fn(media_types::negotiate))
        .layer(CatchPanicLayer::custom(panicked))
        .layer(map_request(legacy::rewrite_path));
    let after_routing = ServiceBuilder::new()
        .layer(map_request_with_state(lookup, route::identify))
        .layer(from_fn_with_state(gate.clone(), access::check_browser))
        .layer(from_fn_with_state(gate, access::authorize))
        .layer(from_fn_with_state(services.clone(), body::read_ahead))
        .layer(from_fn_with_state(services.clone(), catch_up))
        .layer(from_fn(legacy::rewrite_body))
        .layer(from_fn(unknown::refuse_endpoint_as_name));

    let routed = route::router(&routes)
        .fallback(unknown::route)
        .method_not_allowed_fallback(unknown::method)
        .layer(after_routing)
        .with_state(services);
    // axum runs layers after routing, so the layers that change the path need an outer router.
    Router::new()
        .fallback_service(routed)
        .layer(before_routing)
        .layer(gzip)
}

/// A layer that reloads the cluster state, so that a request sees every change that another
/// coordinator has already acknowledged. If the reload fails, the reply has a warning.
async fn catch_up(
    State(state_service): State<Arc<StateService>>,
    request: Request,
    next: Next,
) -> Response {
    let freshness = state_service.catch_up().await;
    let mut response = next.run(request).await;
    if let Some(warning) = freshness.warning() {
        warnings::prepend(response.headers_mut(), warning);
    }
    response
}

/// A layer that removes trailing slashes from the path, indents errors if the request has `pretty`,
/// limits the `Warning` headers, and adds the header that Elasticsearch's official clients require.
async fn normalize(mut request: Request, next: Next) -> Response {
    if let Some(trimmed) = without_trailing_slashes(request.uri()) {
        *request.uri_mut() = trimmed;
    }
    let uri = request.uri().clone();
    let mut response = next.run(request).await;
    if let Some(error) = response.extensions_mut().remove::<ApiError>()
        && Params::of_query(&uri).and_then(|mut params| params.flag("pretty")) == Ok(Some(true))
    {
        *response.body_mut() = error.render(Reply::new(true, &[])).into_body();
        response
            .headers_mut()
            .remove(axum::http::header::CONTENT_LENGTH);
    }
    warnings::limit(response.headers_mut());
    response.headers_mut().insert(
        "x-elastic-product",
        HeaderValue::from_static("Elasticsearch"),
    );
    response
}

fn without_trailing_slashes(uri: &Uri) -> Option<Uri> {
    let path = uri.path().strip_suffix('/')?.trim_matches('/');
    let trimmed = match uri.query() {
        Some(query) => format!("/{path}?{query}"),
        None => format!("/{path}"),
    };
    trimmed.parse().ok()
}

fn panicked(_: Box<dyn Any + Send>) -> Response {
    ApiError(Error::internal(
        "the request failed unexpectedly; see the log",
    ))
    .into_response()
}
