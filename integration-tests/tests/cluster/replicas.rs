//! Tests a shard with one replica, under a coordinator that keeps the cluster state on its own
//! disk.

use std::fs;
use std::ops::Range;

use anyhow::{Context, Result, ensure};
use reckon_integration_tests::scenario::check;
use reckon_integration_tests::{Body, Cluster, Http, eventually};
use serde_json::{Value, json};

const LOG_HEADER_BYTES: usize = 8;

fn replicated_cluster() -> Result<Cluster> {
    let cluster = Cluster::start(2)?;
    let settings = json!({"settings": {"number_of_shards": 1, "number_of_replicas": 1}});
    cluster.http.put("/events", settings)?.ok()?;
    await_green(&cluster.http)?;
    Ok(cluster)
}

fn await_green(http: &Http) -> Result<()> {
    let green = json!({"status": "green", "number_of_data_nodes": 2});
    eventually(|| check(&green, &http.get("/_cluster/health")?.ok()?))
}

/// Writes documents, and returns the `_shards` object of the last write. Each call adds a field to
/// the mapping.
fn write(http: &Http, ids: Range<u64>) -> Result<Value> {
    let field = format!("from_{}", ids.start);
    let lines = ids.flat_map(|n| [json!({"index": {"_id": n.to_string()}}), json!({&field: n})]);
    let reply = http.post("/events/_bulk", Body::lines(lines))?.ok()?;
    ensure!(reply["errors"] == false, "a write failed: {reply}");
    let last = reply["items"].as_array().and_then(|items| items.last());
    Ok(last.context("there are no items")?["index"]["_shards"].clone())
}

/// Returns every document, with its version, sequence number and primary term.
fn documents(http: &Http) -> Result<Vec<Value>> {
    let all = json!({"size": 1000, "version": true, "seq_no_primary_term": true});
    eventually(|| {
        http.post("/events/_refresh", Body::Empty)?.ok()?;
        let reply = http.post("/events/_search", all.clone())?.ok()?;
        check(&json!({"_shards": {"failed": 0}}), &reply)?;
        let hits = reply["hits"]["hits"].as_array();
        hits.cloned().context("there are no hits")
    })
}

/// Both nodes are killed in turn, so the primary is lost at least once, wherever it starts.
#[test]
fn each_node_in_turn_dies_and_is_recovered() -> Result<()> {
    let mut cluster = replicated_cluster()?;
    let both = json!({"total": 2, "successful": 2, "failed": 0});
    for (node, first) in [(0, 0), (1, 100)] {
        assert_eq!(write(&cluster.http, first..first + 60)?, both);
        let before = documents(&cluster.http)?;
        cluster.nodes[node].kill()?;
        assert_eq!(
            write(&cluster.http, first + 60..first + 100)?["successful"],
            1
        );
        let after = documents(&cluster.http)?;
        assert_eq!(after.len() as u64, first + 100);
        assert_eq!(after[..before.len()], before);
        cluster.nodes[node].restart()?;
        await_green(&cluster.http)?;
    }
    Ok(())
}

#[test]
fn a_damaged_copy_is_replaced() -> Result<()> {
    let mut cluster = replicated_cluster()?;
    write(&cluster.http, 0..50)?;
    cluster.nodes[0].kill()?;
    for index in fs::read_dir(cluster.nodes[0].data().join("indices"))? {
        fs::write(index?.path().join("0/log"), "rubbish")?;
    }
    cluster.nodes[0].restart()?;
    write(&cluster.http, 50..60)?;
    await_green(&cluster.http)?;
    let before = documents(&cluster.http)?;
    assert_eq!(before.len(), 60);
    cluster.nodes[1].kill()?;
    assert_eq!(documents(&cluster.http)?, before);
    Ok(())
}

/// The truncated log looks like an ordinary interrupted write. Only a comparison with the other
/// shard copy shows that acknowledged writes are missing.
#[test]
fn a_copy_that_lost_the_end_of_its_log_is_replaced() -> Result<()> {
    for node in 0..2 {
        let mut cluster = replicated_cluster()?;
        write(&cluster.http, 0..50)?;
        cluster.coordinator.kill()?;
        cluster.nodes[node].kill()?;
        for index in fs::read_dir(cluster.nodes[node].data().join("indices"))? {
            let path = index?.path().join("0/log");
            let log = fs::read(&path)?;
            fs::write(&path, &log[..(log.len() / 2).max(LOG_HEADER_BYTES)])?;
        }
        cluster.nodes[node].restart()?;
        cluster.coordinator.restart()?;
        write(&cluster.http, 50..60)?;
        await_green(&cluster.http)?;
        assert_eq!(documents(&cluster.http)?.len(), 60);
    }
    Ok(())
}

#[test]
fn a_write_that_asks_for_all_copies_does_not_count_a_dead_one() -> Result<()> {
    let mut cluster = Cluster::start(2)?;
    let settings = json!({"settings": {"number_of_shards": 2, "number_of_replicas": 1}});
    cluster
        .http
        .put("/pairs?wait_for_active_shards=all", settings)?
        .ok()?;
    cluster.nodes[0].kill()?;
    cluster
        .http
        .get("/_cluster/health?wait_for_nodes=1")?
        .ok()?;
    for id in 0..4 {
        let path = format!("/pairs/_doc/{id}?wait_for_active_shards=all&timeout=100ms");
        assert_eq!(cluster.http.put(&path, json!({}))?.status, 503);
    }
    Ok(())
}
