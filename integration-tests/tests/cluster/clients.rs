//! Runs the official Elasticsearch and OpenSearch clients, and a browser, against a cluster.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};
use reckon_integration_tests::Cluster;
use reckon_integration_tests::requirements::require;

use crate::terminal::finish;

const NOT_INSTALLED: &str = "integration-tests/clients/install has not run";

fn in_clients(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("clients")
        .join(path)
}

/// Starts a cluster, and runs `program` with the cluster's URL and then `arguments`. The program
/// checks the answers itself. The test is skipped if the path `installed` does not exist.
fn drive(installed: &str, mut program: Command, arguments: &[PathBuf]) -> Result<()> {
    if require(in_clients(installed).exists(), NOT_INSTALLED)? {
        let cluster = Cluster::start(3)?;
        program.arg(cluster.http.url()).args(arguments);
        finish(program)?.exits_with(0);
    }
    Ok(())
}

fn python(script: &str) -> Result<()> {
    let mut python = Command::new(in_clients("python/.venv/bin/python"));
    python.arg(in_clients(script));
    drive("python/.venv", python, &[])
}

fn javascript(script: &str, arguments: &[PathBuf]) -> Result<()> {
    let mut node = Command::new("node");
    node.arg(in_clients(script));
    drive("javascript/node_modules", node, arguments)
}

#[test]
fn elasticsearch_for_python_works() -> Result<()> {
    python("python/check_elasticsearch.py")
}

#[test]
fn opensearch_for_python_works() -> Result<()> {
    python("python/check_opensearch.py")
}

#[test]
fn elasticsearch_for_javascript_works() -> Result<()> {
    javascript("javascript/check-client.js", &[])
}

#[test]
fn elasticsearch_for_java_works() -> Result<()> {
    let libraries =
        std::fs::read_to_string(in_clients("java/target/classpath")).unwrap_or_default();
    let classes = in_clients("java/target/classes");
    let mut java = Command::new("java");
    java.args([
        "-cp",
        &format!("{}:{libraries}", classes.display()),
        "reckon.Check",
    ]);
    drive("java/target/classpath", java, &[])
}

#[test]
fn elasticsearch_for_go_works() -> Result<()> {
    drive("go/check", Command::new(in_clients("go/check")), &[])
}

#[test]
fn the_console_works_in_a_browser() -> Result<()> {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let mut candidates = std::env::split_paths(&path).map(|folder| folder.join("chromium"));
    let chromium = candidates.find(|file| file.is_file());
    if !require(chromium.is_some(), "chromium is not on the PATH")? {
        return Ok(());
    }
    let screenshots = std::env::var_os("RECKON_SCREENSHOTS").map(PathBuf::from);
    let arguments = Vec::from_iter(chromium.into_iter().chain(screenshots));
    javascript("javascript/check-console.js", &arguments)
}

#[test]
fn the_reply_repeats_the_vendor_media_type_of_versions_7_to_9() -> Result<()> {
    let cluster = Cluster::start(1)?;
    let agent = ureq::Agent::config_builder()
        .http_status_as_error(false)
        .proxy(None);
    let agent = agent.build().new_agent();
    let bulk = |version: u32| {
        let media_type =
            |syntax| format!("application/vnd.elasticsearch+{syntax}; compatible-with={version}");
        agent
            .post(format!("{}/logs/_bulk", cluster.http.url()))
            .header("accept", media_type("json"))
            .header("content-type", media_type("x-ndjson"))
            .send("{\"index\":{}}\n{\"n\":1}\n")
    };
    for version in 7..=9 {
        let mut reply = bulk(version)?;
        let expected = format!("application/vnd.elasticsearch+json;compatible-with={version}");
        assert_eq!(reply.headers()["content-type"], expected);
        assert_eq!(reply.headers()["x-elastic-product"], "Elasticsearch");

        // Log shippers detect success by searching for exactly this text, so the order of the keys
        // matters.
        let text = reply.body_mut().read_to_string()?;
        let rest = text.strip_prefix("{\"took\":").context(text.clone())?;
        let rest = rest.trim_start_matches(|c: char| c.is_ascii_digit());
        assert!(rest.starts_with(",\"errors\":false,\"items\":["), "{text}");
    }
    let mut refusal = bulk(10)?;
    assert_eq!(refusal.status(), 400);
    assert!(
        refusal
            .body_mut()
            .read_to_string()?
            .contains("compatible-with=10")
    );
    Ok(())
}
