//! Tests requests that arrive while the queues are full, and the cancelling of work whose client
//! has gone.

use anyhow::{Result, ensure};
use reckon_integration_tests::{Body, eventually};
use serde_json::json;

use super::{Watched, await_metric, check_refusal, endless_search, metric};

#[test]
fn full_queues_reject_at_once_and_a_disconnect_frees_them() -> Result<()> {
    let cluster = Watched::start()?;
    let client = cluster.begin_endless_search()?;
    for name in [
        "search.max_pending",
        "search.max_open_contexts",
        "node.max_pending_tasks",
    ] {
        cluster.with_setting(name, json!(1), || {
            check_refusal(cluster.search(json!({}))?, 429, name)
        })?;
    }
    cluster.with_setting("node.max_pending_tasks", json!(1), || {
        let written = cluster
            .http
            .post("/posts/_doc?refresh=true", json!({"n": 1}))?;
        check_refusal(written, 429, "node.max_pending_tasks")
    })?;
    drop(client);
    let cancelled = r#"node_tasks_total{kind="search",outcome="cancelled"}"#;
    await_metric(&cluster.node_metrics, cancelled, 1)?;
    cluster.check_unharmed()
}

#[test]
fn a_timeout_stops_the_work_on_the_shards() -> Result<()> {
    let cluster = Watched::start()?;
    let mut body = endless_search();
    body["timeout"] = json!("50ms");
    assert_eq!(cluster.search(body)?.ok()?["timed_out"], true);
    cluster.check_unharmed()
}

#[test]
fn bodies_in_flight_and_waiting_writes_are_bounded() -> Result<()> {
    let mut cluster = Watched::start()?;
    let padded = || Body::Json(format!("{{}}{}", " ".repeat(60_000)));
    cluster.with_setting("http.max_bytes_in_flight", json!("100kb"), || {
        let stalled = cluster.begin_part("POST /posts/_search", "", &" ".repeat(60_000), 70_000)?;
        await_metric(&cluster.http, "body_bytes_in_flight", 60_000)?;
        check_refusal(
            cluster.http.post("/posts/_search", padded())?,
            429,
            "[http.max_bytes_in_flight]",
        )?;
        cluster.search(json!({}))?.ok()?;
        drop(stalled);
        cluster.await_idle()?;
        cluster
            .http
            .post("/posts/_search", padded())?
            .ok()
            .map(drop)
    })?;
    cluster.check_unharmed()?;

    // With the node down, a write stays pending and so fills the queue.
    cluster.node.kill()?;
    eventually(|| {
        ensure!(
            metric(&cluster.http, "connected_nodes")? == 0.0,
            "the node still counts as connected"
        );
        Ok(())
    })?;
    cluster.with_setting("write.max_pending", json!(1), || {
        let _waiting = cluster.begin("POST /posts/_doc?timeout=5m", "", "{}")?;
        await_metric(&cluster.http, "pending_writes", 1)?;
        check_refusal(
            cluster.http.post("/posts/_doc", json!({}))?,
            429,
            "[write.max_pending]",
        )
    })
}
