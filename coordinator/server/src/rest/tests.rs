//! Sends requests through the whole router, to test the layers together.

use std::sync::Arc;

use axum::Router;
use axum::body::Body;
use axum::extract::Request;
use axum::http::{Method, header};
use axum::response::Response;
use serde_json::{Value, json};
use tempfile::TempDir;
use tower::ServiceExt;

use super::route::RouteLookup;
use super::routes;
use crate::cluster::Cluster;
use crate::cluster::tests::cluster_with_one_node;
use crate::security::credentials::{self, Credential};
use crate::security::{Gate, Options, Role};

struct Server {
    router: Router,
    cluster: Arc<Cluster>,
    _folder: TempDir,
}

impl Server {
    async fn start(options: Options) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let cluster = cluster_with_one_node(folder.path()).await;
        let gate = Gate::open(&options, "127.0.0.1:0").await.unwrap();
        Self {
            router: super::router(cluster.clone(), Arc::new(gate)),
            cluster,
            _folder: folder,
        }
    }

    /// Sends a request whose `line` is a method and a path, such as `GET /_search`.
    async fn send(&self, line: &str, headers: &[(&str, &str)], body: impl Into<Body>) -> Response {
        let (method, path) = line.split_once(' ').unwrap();
        let mut request = Request::builder().method(method).uri(path);
        for (name, value) in headers {
            request = request.header(*name, *value);
        }
        let request = request.body(body.into()).unwrap();
        self.router.clone().oneshot(request).await.unwrap()
    }

    async fn status(&self, line: &str, body: &'static str) -> u16 {
        self.send(line, &[], body).await.status().as_u16()
    }

    fn mapping(&self, index: &str) -> Value {
        self.cluster.state().indices[index].mapping.to_json()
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
    let (_, wrong_key) = Credential::api_key("write", Role::Admin).unwrap();
    let server = Server::start(Options {
        credentials: Some(file),
        ..Options::default()
    })
    .await;
    let status = async |line: &str, key: Option<&str>| {
        let key = key.map(|key| format!("ApiKey {key}"));
        let headers = Vec::from_iter(key.as_deref().map(|key| ("authorization", key)));
        // A route that began to read this body would answer 400.
        let broken = Body::from_stream(futures::stream::iter([Err::<Vec<u8>, _>("broken")]));
        server.send(line, &headers, broken).await.status().as_u16()
    };

    let lookup = RouteLookup::new(&routes::all());
    for pattern in lookup.patterns() {
        for method in ["GET", "HEAD", "POST", "PUT", "DELETE", "PATCH", "OPTIONS"] {
            let line = format!("{method} {}", pattern.replace(['{', '}'], ""));
            assert_eq!(status(&line, None).await, 401, "{line}");
            assert_eq!(status(&line, Some(&wrong_key)).await, 401, "{line}");
            let needed = lookup
                .info(&method.parse::<Method>().unwrap(), pattern)
                .role;
            for (role, key) in keys.iter().filter(|(role, _)| *role < needed) {
                assert_eq!(status(&line, Some(key)).await, 403, "{line} as {role}");
            }
        }
    }
}

#[tokio::test]
async fn only_an_allowed_origin_gets_cors_headers() {
    let allowed = ("origin", "https://app.test");
    let server = Server::start(Options {
        allowed_origins: vec![allowed.1.to_owned()],
        ..Options::default()
    })
    .await;

    let asked = ("access-control-request-headers", "authorization");
    let preflight = server.send("OPTIONS /_search", &[allowed, asked], "").await;
    let headers = preflight.headers();
    assert_eq!(preflight.status(), 204);
    assert_eq!(headers[header::ACCESS_CONTROL_ALLOW_ORIGIN], allowed.1);
    assert_eq!(headers[header::ACCESS_CONTROL_ALLOW_HEADERS], asked.1);
    assert_eq!(
        headers[header::ACCESS_CONTROL_ALLOW_METHODS],
        "GET,HEAD,POST,PUT,DELETE"
    );

    let reply = server.send("GET /missing", &[allowed], "").await;
    let headers = reply.headers();
    assert_eq!(reply.status(), 404);
    assert_eq!(headers[header::ACCESS_CONTROL_ALLOW_ORIGIN], allowed.1);
    assert_eq!(headers[header::ACCESS_CONTROL_EXPOSE_HEADERS], "*");
    assert_eq!(headers[header::VARY], "origin");

    let foreign = [("origin", "https://other.test")];
    for (line, headers, status) in [
        ("PUT /planted", &foreign[..], 403),
        ("OPTIONS /_search", &foreign, 403),
        ("OPTIONS /_search", &[], 405),
        ("GET /", &[], 200),
    ] {
        let reply = server.send(line, headers, "").await;
        assert_eq!(reply.status(), status, "{line}");
        let mut names = reply.headers().keys();
        assert!(
            !names.any(|name| name.as_str().starts_with("access-control")),
            "{line}"
        );
    }
    assert!(server.cluster.state().indices.is_empty());
}

#[tokio::test]
async fn a_wrong_method_is_answered_with_the_right_ones() {
    let server = Server::start(Options::default()).await;
    for (line, allowed) in [
        ("PATCH /sales", "GET,HEAD,PUT,DELETE"),
        ("PATCH /sales/_doc/1", "GET,HEAD,PUT,POST,DELETE"),
        ("POST /_pit", "DELETE"),
    ] {
        let reply = server.send(line, &[], "").await;
        assert_eq!(reply.status(), 405, "{line}");
        assert_eq!(reply.headers()[header::ALLOW], allowed, "{line}");
    }
}

#[tokio::test]
async fn an_invalid_legacy_request_creates_no_index_and_changes_no_mapping() {
    let server = Server::start(Options::default()).await;
    let mappings = r#"{"mappings": {"properties": {"cups": {"type": "long"}}}}"#;
    assert_eq!(server.status("PUT /old", mappings).await, 200);
    let before = server.mapping("old");

    for index in ["old", "new"] {
        for (method, path, body, status) in [
            (
                "PUT",
                "tea/1?no_such_parameter",
                r#"{"note": "smoky"}"#,
                400,
            ),
            ("PUT", "tea/1?if_seq_no=1", r#"{"note": "smoky"}"#, 400),
            ("PUT", "tea/1?require_alias", r#"{"note": "smoky"}"#, 404),
            ("POST", "tea/1/_update?version=1", r#"{"doc": {}}"#, 400),
            (
                "POST",
                "tea/_bulk",
                "{\"index\":{}}\n{}\n{\"indx\":{}}\n",
                400,
            ),
            ("POST", "tea/_bulk", "{\"index\":{\"_idd\":1}}\n{}\n", 200),
            ("PUT", "tea/_mapping", "{", 400),
            ("PUT", "tea/_mapping?no_such_parameter", "{}", 400),
            (
                "PUT",
                "tea/_mapping",
                r#"{"properties": {"a": {"type": "b"}}}"#,
                400,
            ),
        ] {
            let line = format!("{method} /{index}/{path}");
            assert_eq!(server.status(&line, body).await, status, "{line}");
            assert_eq!(server.cluster.state().indices.len(), 1, "{line}");
            assert_eq!(server.mapping("old"), before, "{line}");
        }
    }
    // Only the shard finds these documents invalid.
    for document in ["{", r#"{"note": "smoky", "cups": "many"}"#] {
        assert_eq!(server.status("PUT /old/tea/1", document).await, 400);
        assert_eq!(server.mapping("old"), before, "{document}");
    }
}

#[tokio::test]
async fn a_valid_legacy_request_gives_new_strings_fielddata() {
    let server = Server::start(Options::default()).await;
    let note = r#"{"note": "smoky"}"#;
    let cups = r#"{"properties": {"cups": {"type": "long"}}}"#;
    assert_eq!(server.status("PUT /mapped", "").await, 200);
    for (index, method, path, body, status) in [
        ("written", "PUT", "tea/1", note, 201),
        ("no-new-field", "PUT", "tea/1", "{}", 201),
        (
            "bulk",
            "POST",
            "_bulk",
            "{\"index\":{\"_type\":\"tea\"}}\n{\"note\":\"a\"}\n",
            200,
        ),
        ("created", "PUT", "tea/_mapping", cups, 200),
        ("mapped", "PUT", "_mapping/tea", cups, 200),
    ] {
        let reply = server
            .send(&format!("{method} /{index}/{path}"), &[], body)
            .await;
        assert_eq!(reply.status(), status, "{index}");
        assert!(reply.headers().contains_key(header::WARNING), "{index}");
        assert_eq!(
            server.status(&format!("PUT /{index}/_doc/2"), note).await,
            201
        );
        let fielddata = &server.mapping(index)["properties"]["note"]["fielddata"];
        assert_eq!(*fielddata, json!(true), "{index}");
    }
    assert_eq!(server.status("PUT /untyped/_doc/1", note).await, 201);
    assert!(server.mapping("untyped")["properties"]["note"]["fielddata"].is_null());
}
