//! The checks that come before a body is read: which web page sent a request, and who did.

use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::header::{ORIGIN, WWW_AUTHENTICATE, X_CONTENT_TYPE_OPTIONS};
use axum::http::{HeaderValue, Method, StatusCode};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use reckon_base::{Error, ErrorKind};
use tower::{Layer, ServiceExt};
use tower_http::cors::{AllowHeaders, AllowOrigin, Any, CorsLayer};

use super::route::RouteInfo;
use super::{ApiError, body};
use crate::security::Gate;

/// A layer that refuses requests from foreign web pages, and applies CORS to allowed origins.
///
/// CORS alone only stops a page from reading a reply. It would still let the page send a write, so
/// the browser policy refuses such requests before they reach the CORS layer.
pub async fn check_browser(
    State(gate): State<Arc<Gate>>,
    request: Request,
    next: Next,
) -> Response {
    let mut response = match gate.browsers.check(request.uri(), request.headers()) {
        Ok(Some(_allowed_origin)) => run_with_cors(request, next).await,
        Ok(None) => next.run(request).await,
        Err(error) => return refuse(request, error),
    };
    // This header stops a web page from loading a reply as a script.
    let headers = response.headers_mut();
    headers.insert(X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    response
}

/// Runs a request whose origin is allowed. The CORS layer answers a preflight (`OPTIONS`) itself,
/// because browsers send preflights without credentials.
async fn run_with_cors(request: Request, next: Next) -> Response {
    let cors = CorsLayer::new()
        .allow_origin(AllowOrigin::mirror_request())
        .allow_methods([
            Method::GET,
            Method::HEAD,
            Method::POST,
            Method::PUT,
            Method::DELETE,
        ])
        .allow_headers(AllowHeaders::mirror_request())
        .expose_headers(Any)
        .vary([ORIGIN]);
    let is_preflight = request.method() == Method::OPTIONS;
    let Ok(mut response) = cors.layer(next).oneshot(request).await;
    if is_preflight {
        *response.status_mut() = StatusCode::NO_CONTENT;
    }
    response
}

/// A layer that refuses a request unless its credential has the role that the route needs.
pub async fn authorize(State(gate): State<Arc<Gate>>, request: Request, next: Next) -> Response {
    let verdict = gate.authorize(request.headers(), RouteInfo::of(&request).role);
    match verdict.await {
        Ok(()) => next.run(request).await,
        Err(error) => refuse(request, error),
    }
}

fn refuse(request: Request, error: Error) -> Response {
    tracing::debug!(%error, "a request was refused");
    body::discard_unread(request);
    let asks_for_credentials = error.kind() == ErrorKind::Unauthenticated;
    let mut response = ApiError(error).into_response();
    if asks_for_credentials {
        for scheme in [r#"Basic realm="reckon", charset="UTF-8""#, "ApiKey"] {
            let scheme = HeaderValue::from_static(scheme);
            response.headers_mut().append(WWW_AUTHENTICATE, scheme);
        }
    }
    response
}
