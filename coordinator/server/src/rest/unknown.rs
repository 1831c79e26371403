//! Answers requests for paths and methods that no route serves.

use axum::extract::{MatchedPath, Request};
use axum::http::{Method, Uri};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use reckon_base::{Error, ErrorKind};

use super::ApiError;

pub async fn route(method: Method, uri: Uri) -> ApiError {
    Error::illegal_argument(format!("there is no route for {method} {}", uri.path())).into()
}

pub async fn method(method: Method, uri: Uri) -> ApiError {
    let reason = format!(
        "{} does not take {method}; the Allow header lists what it takes",
        uri.path()
    );
    Error::new(ErrorKind::MethodNotAllowed, reason).into()
}

/// A layer that answers "no route" for an unsupported API that the router has matched as a name.
/// For example, `/_nodes` matches `/{index}`, and `/_snapshot/backups/_cleanup` matches a snapshot.
pub async fn refuse_endpoint_as_name(request: Request, next: Next) -> Response {
    let pattern = request.extensions().get().map_or("", MatchedPath::as_str);
    let ends_with_name = [
        "/{index}",
        "/_snapshot/{repository}",
        "/_snapshot/{repository}/{snapshot}",
    ]
    .contains(&pattern);
    let names = request.uri().path().rsplit('/').next().unwrap_or_default();
    let first = names.split([',', '%']).next().unwrap_or_default();
    let is_endpoint = first.starts_with('_') && !matches!(first, "_all" | "_current");
    // A `PUT` goes on to its handler, which explains why the name is invalid.
    if ends_with_name && is_endpoint && request.method() != Method::PUT {
        let (method, uri) = (request.method().clone(), request.uri().clone());
        return route(method, uri).await.into_response();
    }
    next.run(request).await
}
