//! Tests metrics, request ids in the logs, and the health that a node reports while it stops.

use std::io::read_to_string;

use anyhow::{Context, Result, ensure};
use reckon_integration_tests::scenario::check;
use reckon_integration_tests::{Process, eventually};
use serde_json::{Value, json};
use tonic::transport::Channel;
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_client::HealthClient;

use super::{POSTS, Watched, await_metric};

#[test]
fn metrics_count_requests_and_an_index_may_be_called_metrics() -> Result<()> {
    let cluster = Watched::start()?;
    cluster.search(json!({"size": 0}))?.ok()?;
    assert_eq!(cluster.search(json!({"size": "many"}))?.status, 400);
    for (series, expected) in [
        (r#"http_requests_total{operation="search",status="200"}"#, 1),
        (r#"http_requests_total{operation="search",status="400"}"#, 1),
        (
            r#"http_request_duration_seconds_count{operation="bulk"}"#,
            1,
        ),
        (r#"searches_total{outcome="complete"}"#, 1),
        (r#"document_writes_total{outcome="done"}"#, POSTS),
        ("cluster_status", 0),
        ("connected_nodes", 1),
        ("request_memory_limit_bytes", 48 << 20),
    ] {
        await_metric(&cluster.http, series, expected)?;
    }
    for (series, expected) in [
        (r#"node_tasks_total{kind="search",outcome="done"}"#, 1),
        ("node_documents", POSTS),
        ("node_shards", 1),
    ] {
        await_metric(&cluster.node_metrics, series, expected)?;
    }

    cluster.http.put("/metrics", json!({}))?.ok()?;
    check(
        &json!({"metrics": "$any"}),
        &cluster.http.get("/metrics")?.ok()?,
    )?;
    let scraped = read_to_string(cluster.begin("GET /metrics", "Accept: text/plain\r\n", "")?)?;
    ensure!(scraped.contains("reckon_cluster_status"), "{scraped}");
    Ok(())
}

/// Returns the first slow-log entry for the request `id`. Fails if any line of the log is not JSON.
fn slow_entry(process: &Process, id: &str) -> Result<Value> {
    eventually(|| {
        let log = process.log();
        let entries: Result<Vec<Value>, _> = log.lines().map(serde_json::from_str).collect();
        let is_wanted = |entry: &Value| entry["target"] == "slowlog" && entry["span"]["id"] == id;
        entries?
            .into_iter()
            .find(is_wanted)
            .with_context(|| format!("no entry for {id}"))
    })
}

fn returned_id(reply: &str) -> Result<&str> {
    let id = reply
        .lines()
        .find_map(|line| line.strip_prefix("x-opaque-id: "));
    id.with_context(|| format!("no id in {reply}"))
}

#[test]
fn one_id_follows_a_request_into_both_logs() -> Result<()> {
    let cluster = Watched::start()?;
    cluster.with_setting("search.slowlog.threshold", json!("0ms"), || {
        let sent = cluster.begin(
            "POST /posts/_search",
            "X-Opaque-Id: tea-42\r\n",
            r#"{"size":3}"#,
        )?;
        assert_eq!(returned_id(&read_to_string(sent)?)?, "tea-42");
        let search = json!({"index": "posts", "outcome": "complete", "body": r#"{"size":3}"#});
        check(&search, &slow_entry(&cluster.coordinator, "tea-42")?)?;
        check(
            &json!({"kind": "search", "shard": "posts[0]"}),
            &slow_entry(&cluster.node, "tea-42")?,
        )
    })?;
    cluster.with_setting("write.slowlog.threshold", json!("0ms"), || {
        let reply = read_to_string(cluster.begin("POST /posts/_doc", "", "{}")?)?;
        let id = returned_id(&reply)?;
        check(
            &json!({"documents": 1}),
            &slow_entry(&cluster.coordinator, id)?,
        )?;
        check(
            &json!({"kind": "write", "shard": "posts[0]"}),
            &slow_entry(&cluster.node, id)?,
        )
    })?;

    let entries = || cluster.coordinator.log().matches("slowlog").count();
    let before = entries();
    cluster.search(json!({}))?.ok()?;
    assert_eq!(entries(), before);
    Ok(())
}

#[test]
fn a_stopping_node_says_so_and_waits_for_open_searches() -> Result<()> {
    let mut cluster = Watched::start()?;
    let client = cluster.begin_endless_search()?;
    let address = Channel::from_shared(format!("http://{}", cluster.node.address()))?;
    let runtime = tokio::runtime::Runtime::new()?;
    let mut health = HealthClient::new(runtime.block_on(address.connect())?);
    let (http, node) = (&cluster.http, &mut cluster.node);
    std::thread::scope(|scope| {
        let stopping = scope.spawn(|| node.stop_with("TERM"));
        eventually(|| {
            let report = runtime.block_on(health.check(HealthCheckRequest::default()))?;
            ensure!(
                report.get_ref().status() == ServingStatus::NotServing,
                "it still serves"
            );
            Ok(())
        })?;
        assert_eq!(http.get("/posts/_count")?.status, 503);
        drop(client);
        let status = stopping.join().ok().context("the signal was not sent")??;
        ensure!(status.success(), "the node ended with {status}");
        Ok(())
    })
}
