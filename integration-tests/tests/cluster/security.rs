//! Tests credentials, roles, TLS, requests from web pages, and that no process listens on a public
//! address without protection.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use anyhow::{Result, ensure};
use reckon_integration_tests::{Cluster, Http, Process, command, eventually};
use reckon_proto::search::SearchRequest;
use reckon_proto::search::search_client::SearchClient;
use reckon_proto::transport::Transport;
use serde_json::json;
use tempfile::TempDir;
use tonic::Code;
use tonic::transport::{Certificate, ClientTlsConfig, Endpoint};
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_client::HealthClient;

use crate::terminal::{finish, finish_with_input};

const PASSWORD: &str = "correct: horse";

/// A folder of certificates and credentials.
struct Secrets(TempDir);

impl Secrets {
    fn new() -> Result<Self> {
        let secrets = Self(tempfile::tempdir()?);
        // The command runs twice, to check that the second run reuses the authority of the first.
        for hosts in ["node,127.0.0.1", "front,127.0.0.1"] {
            finish(secrets.run(&["certs", "--out", ".", hosts])?)?.exits_with(0);
        }
        Ok(secrets)
    }

    fn path(&self, name: &str) -> String {
        self.0.path().join(name).display().to_string()
    }

    /// Returns a `coordinator` command that runs in the folder.
    fn run(&self, arguments: &[&str]) -> Result<Command> {
        let mut command = command("coordinator")?;
        command.args(arguments).current_dir(self.0.path());
        Ok(command)
    }

    /// Creates an API key that is named after its role, and returns the key.
    fn key(&self, role: &str) -> Result<String> {
        let added = finish(self.run(&["credentials", "add-key", role, "--role", role])?)?;
        Ok(added.exits_with(0).out.trim().to_owned())
    }

    /// Starts a process. In `line`, `@NAME` stands for a file of the folder.
    fn start(&self, binary: &'static str, line: &str) -> Result<Process> {
        let expand = |word: &str| match word.strip_prefix('@') {
            Some(name) => self.path(name),
            None => word.to_owned(),
        };
        let words: Vec<String> = line.split_whitespace().map(expand).collect();
        let words: Vec<&str> = words.iter().map(String::as_str).collect();
        Process::start(binary, &words, &tempfile::tempdir_in(&self.0)?.keep())
    }

    fn start_node(&self) -> Result<Process> {
        self.start(
            "shard-node",
            "--cluster-ca @ca.crt --cluster-cert @node.crt --cluster-key @node.key --listen",
        )
    }

    /// Returns an endpoint that verifies the server's certificate, but presents no certificate of
    /// its own.
    fn anonymous(&self, address: &str) -> Result<Endpoint> {
        let authority = Certificate::from_pem(fs::read(self.path("ca.crt"))?);
        let tls = ClientTlsConfig::new().ca_certificate(authority);
        Ok(Endpoint::from_shared(format!("https://{address}"))?.tls_config(tls)?)
    }
}

/// Sends `request` exactly as it is written, and returns the status line and the headers of the
/// reply.
fn reply_head(server: &Process, request: &str, headers: &[&str]) -> Result<String> {
    let mut connection = TcpStream::connect(server.address())?;
    let mut lines = vec![format!("{request} HTTP/1.1")];
    if !headers.iter().any(|header| header.starts_with("Host:")) {
        lines.push(format!("Host: {}", server.address()));
    }
    lines.extend(headers.iter().map(|&header| header.to_owned()));
    connection.write_all((lines.join("\r\n") + "\r\n\r\n").as_bytes())?;
    let lines = BufReader::new(connection).lines().map_while(Result::ok);
    let reply_head: Vec<String> = lines.take_while(|line| !line.is_empty()).collect();
    Ok(reply_head.join("\n"))
}

fn status(server: &Process, request: &str, headers: &[&str]) -> Result<u16> {
    let reply_head = reply_head(server, request, headers)?;
    Ok(reply_head.split(' ').nth(1).unwrap_or_default().parse()?)
}

fn authorization(key: &str) -> String {
    format!("Authorization: ApiKey {key}")
}

#[test]
fn a_request_needs_the_role_of_the_route_that_handles_it() -> Result<()> {
    let secrets = Secrets::new()?;
    let keys = [
        secrets.key("read")?,
        secrets.key("write")?,
        secrets.key("admin")?,
    ];
    let [read, write, admin] = keys.map(|key| authorization(&key));
    let line = "local --nodes 2 --credentials @credentials.json --http";
    let server = secrets.start("coordinator", line)?;
    assert_eq!(status(&server, "PUT /notes", &[&write])?, 200);

    let cases = [
        ("GET /notes/_search/", None, &read),
        ("POST /notes/note/_search", None, &read),
        ("HEAD /notes", None, &read),
        ("POST /notes/note", Some(&read), &write),
        ("POST /notes/%5Fsearch", Some(&read), &write),
        ("DELETE /notes/_doc/_search", Some(&read), &write),
        ("PUT /notes/note/_mapping/", Some(&read), &write),
        ("GET /notes/_refresh", Some(&read), &write),
        ("POST /other/note//_create", Some(&write), &admin),
        ("PUT /notes/_settings", Some(&write), &admin),
        ("GET /_cluster/settings//", Some(&write), &admin),
        ("DELETE /notes/", Some(&write), &admin),
    ];
    for (request, too_weak, enough) in cases {
        // The announced body is never sent. The server can therefore answer only if it rejects the
        // request before reading the body.
        let pending = "Content-Length: 10";
        assert_eq!(status(&server, request, &[pending])?, 401, "{request}");
        if let Some(too_weak) = too_weak {
            let refused = status(&server, request, &[too_weak, pending])?;
            assert_eq!(refused, 403, "{request}");
        }
        let passed = status(&server, request, &[enough])?;
        assert!(matches!(passed, 200 | 400 | 404), "{request}: {passed}");
    }
    assert!(reply_head(&server, "GET /", &[])?.contains("www-authenticate: Basic"));
    Ok(())
}

#[test]
fn a_change_of_credentials_needs_no_restart() -> Result<()> {
    let secrets = Secrets::new()?;
    let read = authorization(&secrets.key("read")?);
    let line = "local --nodes 1 --credentials @credentials.json --http";
    let server = secrets.start("coordinator", line)?;
    let comes_to = |header: &str, expected: u16| {
        eventually(|| {
            let status = status(&server, "GET /", &[header])?;
            ensure!(status == expected, "the status is {status}");
            Ok(())
        })
    };
    comes_to(&read, 200)?;

    finish(secrets.run(&["credentials", "add-key", "read", "--role", "admin"])?)?
        .exits_with(1)
        .complains("--replace");
    let write = authorization(&secrets.key("write")?);
    finish(secrets.run(&["credentials", "remove", "read"])?)?.exits_with(0);
    comes_to(&read, 401)?;
    comes_to(&write, 200)?;

    fs::write(secrets.path("credentials.json"), "{")?;
    comes_to(&write, 401)
}

#[tokio::test]
async fn a_cluster_works_over_tls_and_shows_no_secret() -> Result<()> {
    let secrets = Secrets::new()?;
    let key = secrets.key("write")?;
    let add_user = secrets.run(&["credentials", "add-user", "ada", "--role", "read"])?;
    finish_with_input(add_user, format!("{PASSWORD}\n"))?.exits_with(0);
    let node = secrets.start_node()?;
    let line = format!(
        "serve --node {} --grpc 127.0.0.1:0 --log debug --credentials @credentials.json \
        --tls-cert @front.crt --tls-key @front.key \
        --cluster-ca @ca.crt --cluster-cert @front.crt --cluster-key @front.key --http",
        node.address()
    );
    let server = secrets.start("coordinator", &line)?;
    let _stalled_handshake = TcpStream::connect(server.address())?;

    let url = format!("https://{}", server.address());
    let client = |arguments: &[&str]| {
        let mut command = secrets.run(arguments)?;
        command.args(["--url", &url, "--ca", "ca.crt"]);
        finish_with_input(command, "{\"word\": \"kept\"}\n")
    };
    let loaded = client(&["load", "notes", "-", "--api-key", &key, "--log", "trace"])?;
    let loaded = loaded.exits_with(0);
    assert!(
        !loaded.err.contains("ureq_proto::util"),
        "the wire is logged"
    );
    let as_ada = |password| client(&["search", "notes", "--user", "ada", "--password", password]);
    as_ada(PASSWORD)?.exits_with(0).prints("kept");
    as_ada("another horse")?
        .exits_with(1)
        .complains("security_exception");
    client(&["status"])?.exits_with(1).complains("API key");
    finish(secrets.run(&["status", "--url", &url, "--api-key", &key])?)?.exits_with(4);
    assert!(!reply_head(&server, "GET /", &[&authorization(&key)])?.contains("HTTP"));

    let endpoint = secrets.anonymous(&server.announced("gRPC on ")?)?;
    assert_eq!(search(&endpoint, None).await?, Code::Unauthenticated);
    assert_eq!(
        search(&endpoint, Some("d3JpdGU6eA==")).await?,
        Code::Unauthenticated
    );
    assert_eq!(search(&endpoint, Some(&key)).await?, Code::Ok);
    check_health(endpoint).await?;

    let mut help = secrets.run(&["status", "--help"])?;
    help.envs([("RECKON_API_KEY", &*key), ("RECKON_PASSWORD", PASSWORD)]);
    let in_address = format!("https://ada:{PASSWORD}@{}", server.address());
    let shown = [
        server.log(),
        loaded.err,
        fs::read_to_string(secrets.path("credentials.json"))?,
        finish(help)?.prints("RECKON_API_KEY").out,
        finish(secrets.run(&["status", "--url", &in_address])?)?
            .exits_with(2)
            .err,
    ];
    for text in shown {
        assert!(!text.contains(&key) && !text.contains(PASSWORD), "{text}");
    }
    for file in ["credentials.json", "ca.key", "node.key"] {
        let mode = fs::metadata(secrets.path(file))?.permissions().mode();
        assert_eq!(mode & 0o777, 0o600, "{file}");
    }
    Ok(())
}

async fn search(endpoint: &Endpoint, key: Option<&str>) -> Result<Code> {
    let mut request = tonic::Request::new(SearchRequest::default());
    if let Some(key) = key {
        let value = format!("ApiKey {key}").parse()?;
        request.metadata_mut().insert("authorization", value);
    }
    let mut client = SearchClient::new(endpoint.connect().await?);
    let answer = client.search(request).await;
    Ok(answer.map_or_else(|status| status.code(), |_| Code::Ok))
}

async fn check_health(endpoint: Endpoint) -> Result<()> {
    let mut client = HealthClient::new(endpoint.connect().await?);
    client.check(HealthCheckRequest::default()).await?;
    Ok(())
}

#[tokio::test]
async fn a_node_answers_only_to_a_certificate_of_its_authority() -> Result<()> {
    let (secrets, foreign) = (Secrets::new()?, Secrets::new()?);
    let node = secrets.start_node()?;
    let presenting = |client: &Secrets| -> Result<Endpoint> {
        let authority = fs::read(secrets.path("ca.crt"))?;
        let certificate = fs::read(client.path("front.crt"))?;
        let key = fs::read(client.path("front.key"))?;
        Ok(Transport::mutual_tls(&authority, &certificate, &key)?.endpoint(node.address())?)
    };
    check_health(presenting(&secrets)?).await?;
    assert!(check_health(presenting(&foreign)?).await.is_err());
    assert!(
        check_health(secrets.anonymous(node.address())?)
            .await
            .is_err()
    );
    let plain = Transport::plain().endpoint(node.address())?;
    assert!(check_health(plain).await.is_err());
    Ok(())
}

#[test]
fn nodes_replicate_over_mutual_tls() -> Result<()> {
    let secrets = Secrets::new()?;
    let nodes = [secrets.start_node()?, secrets.start_node()?];
    let line = format!(
        "serve --node {},{} \
        --cluster-ca @ca.crt --cluster-cert @front.crt --cluster-key @front.key --http",
        nodes[0].address(),
        nodes[1].address()
    );
    let server = secrets.start("coordinator", &line)?;
    let http = Http::new(&format!("http://{}", server.address()));
    let index = json!({"settings": {"number_of_replicas": 1}});
    http.put("/notes", index)?.ok()?;
    eventually(|| {
        let written = http.put("/notes/_doc/1", json!({"n": 1}))?.ok()?;
        ensure!(written["_shards"]["successful"] == 2, "{written}");
        Ok(())
    })
}

#[test]
fn no_process_listens_on_a_public_address_without_protection() -> Result<()> {
    let secrets = Secrets::new()?;
    secrets.key("read")?;
    // The port is already in use. A process that passes the security check therefore fails to bind,
    // and never really listens on a public address.
    let taken = TcpListener::bind("127.0.0.1:0")?;
    let local = taken.local_addr()?;
    let public = format!("0.0.0.0:{}", local.port());
    let serve = format!("serve --node {local} --http {local} --grpc {public}");
    let tls = "--tls-cert front.crt --tls-key front.key";
    let credentials = "--credentials credentials.json";
    let cases = [
        (format!("local --http {public}"), "--insecure"),
        (serve.clone(), "--insecure"),
        (format!("{serve} {tls}"), "needs --credentials"),
        (format!("{serve} {credentials}"), "needs --tls-cert"),
        (
            format!("{serve} {tls} {credentials}"),
            "cannot listen on 127",
        ),
        (format!("{serve} --insecure"), "cannot listen on 127"),
    ];
    for (line, complaint) in cases {
        let words: Vec<&str> = line.split(' ').chain(["--data", "data"]).collect();
        finish(secrets.run(&words)?)?
            .exits_with(1)
            .complains(complaint);
    }
    let mut node = command("shard-node")?;
    node.args(["--listen", &public, "--data", &secrets.path("node")]);
    finish(node)?.exits_with(1).complains("needs --cluster-ca");
    Ok(())
}

#[test]
fn only_an_allowed_web_page_gets_through() -> Result<()> {
    let secrets = Secrets::new()?;
    let line = "local --nodes 1 --allow-host search.test --allow-origin https://App.test/ --http";
    let server = secrets.start("coordinator", line)?;
    let (allowed, cross_site) = ("Origin: https://app.test", "Sec-Fetch-Site: cross-site");
    for header in [
        "Origin: https://other.test",
        "Origin: https://app.test.other.test",
        "Origin: null",
        cross_site,
        "Sec-Fetch-Site: same-site",
        "Host: rebound.test:9200",
        "Host: localhost.rebound.test",
    ] {
        for request in ["GET /_search", "PUT /planted", "OPTIONS /planted"] {
            assert_eq!(status(&server, request, &[header])?, 403, "{header}");
        }
    }
    for header in [
        "Host: search.test:9200",
        "Host: localhost",
        "Host: [::1]:1",
        "Sec-Fetch-Site: none",
    ] {
        assert_eq!(status(&server, "GET /planted", &[header])?, 404, "{header}");
    }
    let link = [
        cross_site,
        "Sec-Fetch-Mode: navigate",
        "Sec-Fetch-Dest: document",
    ];
    assert_eq!(status(&server, "GET /_console", &link)?, 200);
    assert_eq!(status(&server, "GET /_search", &link)?, 403);
    let (own_host, own_page) = ("Host: search.test:9200", "Origin: http://search.test:9200");
    for (headers, expected) in [
        (&[own_host, own_page][..], 404),
        (&[own_host, own_page, cross_site], 403),
        (&[own_host, "Origin: http://search.test:9201"], 403),
        (&["Host: rebound.test", "Origin: http://rebound.test"], 403),
    ] {
        assert_eq!(
            status(&server, "GET /planted", headers)?,
            expected,
            "{headers:?}"
        );
    }
    for (request, status) in [("GET /", "200 OK"), ("OPTIONS /notes/_search", "204 No")] {
        let reply_head = reply_head(&server, request, &[allowed, cross_site])?;
        let is_shared = reply_head.contains("access-control-allow-origin: https://app.test");
        assert!(reply_head.contains(status) && is_shared, "{reply_head}");
    }
    Ok(())
}

#[test]
fn a_name_cannot_escape_its_folder() -> Result<()> {
    let cluster = Cluster::start(1)?;
    for name in [
        "..",
        "%2E%2E",
        "..%2Fout",
        "%2Fout",
        "..%5Cout",
        "a%00b",
        "%3C..%2Fout%3E",
    ] {
        let refused = status(&cluster.coordinator, &format!("PUT /{name}"), &[])?;
        assert_eq!(refused, 400, "{name}");
    }
    finish(Secrets::new()?.run(&["certs", "../out"])?)?.exits_with(2);
    Ok(())
}
