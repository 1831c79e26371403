//! The role that each route needs, and the check that comes before any body is read.

use std::sync::Arc;

use axum::extract::{MatchedPath, Request, State};
use axum::http::header::{
    ACCESS_CONTROL_ALLOW_HEADERS, ACCESS_CONTROL_ALLOW_METHODS, ACCESS_CONTROL_ALLOW_ORIGIN,
    ACCESS_CONTROL_EXPOSE_HEADERS, ACCESS_CONTROL_REQUEST_HEADERS, VARY, WWW_AUTHENTICATE,
    X_CONTENT_TYPE_OPTIONS,
};
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use reckon_base::{Error, ErrorKind};

use super::{ApiError, body};
use crate::security::{Gate, Role};

/// Methods and the router's own patterns. A pattern stands for itself after `/{index}` too.
type Routes = &'static [(&'static [&'static str], &'static str)];

const FOR_READERS: Routes = &[
    (&["GET"], "/"),
    (&["GET"], "/_alias"),
    (&["GET"], "/_alias/{name}"),
    (&["GET"], "/_aliases"),
    (&["GET", "POST"], "/_analyze"),
    (&["GET"], "/_cat"),
    (&["GET", "POST"], "/_cat/{table}"),
    (&["GET", "POST"], "/_cat/{table}/{index}"),
    (&["GET"], "/_cluster/health"),
    (&["GET"], "/_cluster/health/{index}"),
    (&["GET"], "/_cluster/state/metadata/{index}"),
    (&["GET"], "/_console"),
    (&["GET"], "/_console/{file}"),
    (&["GET", "POST"], "/_count"),
    (&["GET"], "/_data_stream/{name}"),
    (&["POST"], "/_export"),
    (&["GET", "POST"], "/_field_caps"),
    (&["GET"], "/_mapping"),
    (&["GET"], "/_metrics"),
    (&["GET", "POST"], "/_mget"),
    (&["GET", "POST"], "/_msearch"),
    (&["GET"], "/_nodes/stats"),
    (&["POST", "DELETE"], "/_pit"),
    (&["GET", "POST"], "/_search"),
    (&["GET", "POST", "DELETE"], "/_search/scroll"),
    (&["GET", "POST", "DELETE"], "/_search/scroll/{scroll_id}"),
    (&["GET"], "/_settings"),
    (&["GET"], "/_settings/{name}"),
    (&["GET"], "/{index}"),
    (&["GET"], "/{index}/_doc/{id}"),
    (&["GET"], "/{index}/_source/{id}"),
];

const FOR_WRITERS: Routes = &[
    (&["POST", "PUT"], "/_bulk"),
    (&["GET", "POST"], "/_flush"),
    (&["GET", "POST"], "/_refresh"),
    (&["PUT"], "/{index}"),
    (&["POST", "PUT"], "/{index}/_create/{id}"),
    (&["POST"], "/{index}/_delete_by_query"),
    (&["POST"], "/{index}/_doc"),
    (&["POST", "PUT", "DELETE"], "/{index}/_doc/{id}"),
    (&["POST", "PUT"], "/{index}/_mapping"),
    (&["POST"], "/{index}/_update/{id}"),
];

/// Whatever is not listed is for administrators, and so is a path that matches no route.
fn needed_role(method: &Method, pattern: Option<&str>) -> Role {
    let Some(pattern) = pattern else {
        return Role::Admin;
    };
    let method = match method.as_str() {
        "HEAD" => "GET",
        other => other,
    };
    let without_index = pattern.strip_prefix("/{index}");
    let is_in = |routes: Routes| {
        routes.iter().any(|&(methods, listed)| {
            (listed == pattern || Some(listed) == without_index) && methods.contains(&method)
        })
    };
    if is_in(FOR_READERS) {
        Role::Read
    } else if is_in(FOR_WRITERS) {
        Role::Write
    } else {
        Role::Admin
    }
}

/// Runs after routing, so that no spelling of a path can be judged as one route and run as another.
pub async fn guard(State(gate): State<Arc<Gate>>, request: Request, next: Next) -> Response {
    let origin = match gate.browsers.check(request.uri(), request.headers()) {
        Ok(origin) => origin,
        Err(error) => return refuse(request, error),
    };
    let mut response = if origin.is_some() && request.method() == Method::OPTIONS {
        preflight(request.headers())
    } else {
        let pattern = request.extensions().get().map(MatchedPath::as_str);
        let needed = needed_role(request.method(), pattern);
        let verdict = gate.authorize(request.headers(), needed);
        match verdict.await {
            Ok(()) => next.run(request).await,
            Err(error) => refuse(request, error),
        }
    };
    let headers = response.headers_mut();
    // Keeps a page from loading a reply as a script.
    headers.insert(X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    if let Some(origin) = origin {
        headers.insert(ACCESS_CONTROL_ALLOW_ORIGIN, origin);
        headers.insert(ACCESS_CONTROL_EXPOSE_HEADERS, HeaderValue::from_static("*"));
        headers.append(VARY, HeaderValue::from_static("origin"));
    }
    response
}

/// A browser asks this, without credentials, before it sends an allowed page's request.
fn preflight(asked: &HeaderMap) -> Response {
    let mut headers = HeaderMap::new();
    let methods = HeaderValue::from_static("GET, HEAD, POST, PUT, DELETE");
    headers.insert(ACCESS_CONTROL_ALLOW_METHODS, methods);
    if let Some(names) = asked.get(ACCESS_CONTROL_REQUEST_HEADERS) {
        headers.insert(ACCESS_CONTROL_ALLOW_HEADERS, names.clone());
    }
    (StatusCode::NO_CONTENT, headers).into_response()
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

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use axum::Router;
    use reckon_proto::transport::Transport;
    use tonic::codegen::Service;

    use super::*;
    use crate::cluster::Cluster;
    use crate::cluster::store::EmbeddedStore;
    use crate::security::Options;
    use crate::security::credentials::{self, Credential};

    /// axum shows its table of routes only through `Debug`.
    fn patterns() -> BTreeSet<String> {
        let table = format!("{:?}", crate::rest::routes());
        let quoted = table.split('"').skip(1).step_by(2);
        let patterns = quoted.filter(|text| text.starts_with('/') && !text.contains("__private"));
        patterns.map(str::to_owned).collect()
    }

    async fn status(router: &mut Router, method: &Method, path: &str, key: Option<&str>) -> u16 {
        let mut request = Request::builder().method(method).uri(path);
        if let Some(key) = key {
            request = request.header("authorization", format!("ApiKey {key}"));
        }
        // A route that began to read this body would answer 400.
        let broken = futures::stream::iter([Err::<Vec<u8>, _>("broken")]);
        let request = request.body(axum::body::Body::from_stream(broken)).unwrap();
        router.call(request).await.unwrap().status().as_u16()
    }

    #[test]
    fn every_listed_route_exists() {
        let patterns = patterns();
        for (_, listed) in FOR_READERS.iter().chain(FOR_WRITERS) {
            assert!(patterns.contains(*listed), "{listed}");
        }
    }

    #[tokio::test]
    async fn every_route_refuses_a_missing_a_wrong_and_a_weak_credential() {
        let folder = tempfile::tempdir().unwrap();
        let file = folder.path().join("credentials.json");
        let keys = [Role::Read, Role::Write].map(|role| {
            let (credential, key) = Credential::api_key(&role.to_string(), role).unwrap();
            credentials::edit(&file, |all| {
                all.insert(role.to_string(), credential);
                Ok(())
            })
            .unwrap();
            (role, key)
        });
        let (_, wrong) = Credential::api_key("write", Role::Admin).unwrap();
        let options = Options {
            credentials: Some(file),
            ..Options::default()
        };
        let gate = Gate::open(&options, "127.0.0.1:0").await.unwrap();
        let store = EmbeddedStore::open(folder.path().join("state")).await;
        let cluster = Cluster::open(Box::new(store.unwrap()), &[], Transport::plain()).await;
        let router = &mut crate::rest::router(cluster.unwrap(), Arc::new(gate));

        for pattern in patterns() {
            let path = pattern.replace(['{', '}', '*'], "");
            for method in ["GET", "HEAD", "POST", "PUT", "DELETE", "PATCH", "OPTIONS"] {
                let method: Method = method.parse().unwrap();
                for key in [None, Some(wrong.as_str())] {
                    let status = status(router, &method, &path, key).await;
                    assert_eq!(status, 401, "{method} {path}");
                }
                let needed = needed_role(&method, Some(&pattern));
                for (role, key) in keys.iter().filter(|(role, _)| *role < needed) {
                    let status = status(router, &method, &path, Some(key)).await;
                    assert_eq!(status, 403, "{method} {path} as {role}");
                }
            }
        }
    }
}
