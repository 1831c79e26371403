//! Tests adding, moving, draining and promoting shard copies, and reading from them meanwhile.

use std::collections::BTreeSet;
use std::ops::Range;

use anyhow::{Context, Result, ensure};
use reckon_integration_tests::scenario::check;
use reckon_integration_tests::{Body, Cluster, Http, Process, eventually};
use serde_json::{Value, json};

use crate::terminal::finish;

fn orders(nodes: usize, shards: u32, replicas: u32) -> Result<Cluster> {
    let cluster = Cluster::start(nodes)?;
    let settings = json!({"number_of_shards": shards, "number_of_replicas": replicas});
    let index = json!({"settings": settings, "mappings": {"properties": {"n": {"type": "long"}}}});
    cluster.http.put("/orders", index)?.ok()?;
    write(&cluster.http, 0..40)?;
    Ok(cluster)
}

fn write(http: &Http, numbers: Range<u64>) -> Result<()> {
    let lines = numbers.flat_map(|n| [json!({"index": {"_id": n.to_string()}}), json!({"n": n})]);
    let reply = http.post("/orders/_bulk?refresh=true", Body::lines(lines))?;
    check(&json!({"errors": false}), &reply.ok()?)
}

/// Checks that the index holds exactly the numbers below `count`, with a search that takes several
/// rounds.
fn check_contents(http: &Http, preference: &str, count: u64) -> Result<()> {
    let search = json!({"size": 1, "sort": {"n": "desc"}, "aggs": {"n": {"sum": {"field": "n"}}}});
    let reply = http.post(&format!("/orders/_search?preference={preference}"), search)?;
    let expected = json!({
        "_shards": {"failed": 0},
        "hits": {"total": {"value": count}, "hits": [{"_source": {"n": count - 1}}]},
        "aggregations": {"n": {"value": (0..count).sum::<u64>() as f64}},
    });
    check(&expected, &reply.ok()?)
}

fn await_health(http: &Http, expected: Value) -> Result<()> {
    eventually(|| check(&expected, &http.get("/_cluster/health")?.ok()?))
}

/// Returns the node's id and its entry in `_nodes/stats`.
fn stats_of(http: &Http, node: &Process) -> Result<(String, Value)> {
    let stats = http.get("/_nodes/stats")?.ok()?;
    let mut nodes = stats["nodes"].as_object().into_iter().flatten();
    let found = nodes.find(|(_, stats)| stats["address"] == node.address());
    let (id, stats) = found.context("the node is not listed")?;
    Ok((id.clone(), stats.clone()))
}

/// Waits until each node has the expected number of shard copies, and each copy is a primary or a
/// replica.
fn await_copies<const N: usize>(cluster: &Cluster, expected: [usize; N]) -> Result<()> {
    eventually(|| {
        for (node, expected) in cluster.nodes.iter().zip(expected) {
            let (_, stats) = stats_of(&cluster.http, node)?;
            let copies = stats["shards"].as_array().context("no shards are listed")?;
            let serves = |copy: &Value| copy["role"] == "primary" || copy["role"] == "replica";
            ensure!(
                copies.len() == expected && copies.iter().all(serves),
                "{stats}"
            );
        }
        Ok(())
    })
}

#[test]
fn replicas_are_added_counted_once_and_removed() -> Result<()> {
    let cluster = orders(2, 2, 0)?;
    let http = &cluster.http;
    http.put("/orders/_settings", json!({"number_of_replicas": 2}))?
        .ok()?;
    write(http, 40..50)?;
    await_health(
        http,
        json!({"status": "yellow", "active_shards": 4, "unassigned_shards": 2}),
    )?;
    for node in &cluster.nodes {
        let (id, _) = stats_of(http, node)?;
        check_contents(http, &format!("_only_nodes:{id}"), 50)?;
    }
    assert_eq!(
        http.get("/orders/_count?preference=_only_nodes:none")?
            .status,
        400
    );

    let refreshed = http.post("/orders/_refresh", Body::Empty)?.ok()?;
    check(
        &json!({"_shards": {"total": 6, "successful": 4, "failed": 0}}),
        &refreshed,
    )?;
    let indices = http.get("/_cat/indices?format=json")?.ok()?;
    check(&json!([{"docs.count": "50"}]), &indices)?;
    let copies = http.get("/_cat/shards?h=prirep,state")?.ok()?;
    let copies: Vec<_> = copies
        .as_str()
        .unwrap_or_default()
        .split_whitespace()
        .collect();
    assert_eq!(
        copies,
        ["p", "STARTED", "r", "STARTED", "r", "UNASSIGNED"].repeat(2)
    );
    let status = finish(cluster.cli(&["status", "--format", "table"])?)?;
    let is_counted_once = status
        .rows()
        .iter()
        .any(|row| row.starts_with(&["orders", "2", "50"]));
    assert!(is_counted_once, "{status:?}");

    http.put("/orders/_settings", json!({"number_of_replicas": 0}))?
        .ok()?;
    await_copies(&cluster, [1, 1])?;
    await_health(http, json!({"status": "green", "active_shards": 2}))?;
    check_contents(http, "", 50)
}

#[test]
fn shards_leave_a_draining_node_and_spread_out_again() -> Result<()> {
    let cluster = orders(2, 4, 0)?;
    let (http, address) = (&cluster.http, cluster.nodes[0].address());
    let point = http
        .post("/orders/_pit?keep_alive=10m", Body::Empty)?
        .ok()?;

    finish(cluster.cli(&["drain", address])?)?.exits_with(0);
    write(http, 40..50)?;
    eventually(|| {
        check_contents(http, "", 50).expect("a move must not show in a search");
        let reply = http.post(&format!("/_cluster/nodes/{address}/drain"), Body::Empty)?;
        check(&json!({"shards": 0}), &reply.ok()?)
    })?;
    await_copies(&cluster, [0, 4])?;
    let at_point_in_time = http.post("/_search", json!({"pit": {"id": point["id"]}, "size": 1}))?;
    let expected = json!({"_shards": {"failed": 0}, "hits": {"total": {"value": 40}}});
    check(&expected, &at_point_in_time.ok()?)?;

    finish(cluster.cli(&["drain", address, "--cancel"])?)?.exits_with(0);
    await_copies(&cluster, [2, 2])?;
    await_health(http, json!({"status": "green", "relocating_shards": 0}))?;
    assert_eq!(
        http.post("/_cluster/nodes/none/drain", Body::Empty)?.status,
        404
    );
    check_contents(http, "", 50)
}

#[test]
fn reads_survive_a_dead_node_and_its_copies_are_rebuilt_elsewhere() -> Result<()> {
    let mut cluster = orders(3, 3, 1)?;
    let http = cluster.http.clone();
    let no_delay = json!({"index.unassigned.node_left.delayed_timeout": "0s"});
    http.put("/orders/_settings", no_delay)?.ok()?;
    let (id, _) = stats_of(&http, &cluster.nodes[0])?;

    cluster.nodes[0].kill()?;
    check_contents(&http, &format!("_prefer_nodes:{id}"), 40)?;
    for n in 0..10 {
        let document = http.get(&format!("/orders/_doc/{n}"))?.ok()?;
        check(&json!({"_source": {"n": n}}), &document)?;
    }
    write(&http, 40..50)?;
    await_health(&http, json!({"status": "green", "active_shards": 6}))?;
    check_contents(&http, "", 50)?;

    cluster.nodes[0].restart()?;
    await_copies(&cluster, [2, 2, 2])?;
    let shards = http.get("/_cat/shards?h=shard,node")?.ok()?;
    let places: BTreeSet<_> = shards.as_str().unwrap_or_default().lines().collect();
    assert_eq!(places.len(), 6, "{shards}");
    check_contents(&http, &format!("_prefer_nodes:{id}"), 50)
}

#[test]
fn calls_that_are_stuck_on_a_paused_node_go_to_other_copies() -> Result<()> {
    let cluster = orders(2, 2, 1)?;
    let http = &cluster.http;
    let (id, _) = stats_of(http, &cluster.nodes[0])?;

    cluster.nodes[0].signal("STOP")?;
    check_contents(http, &format!("_prefer_nodes:{id}"), 40)?;
    write(http, 40..50)?;
    await_health(
        http,
        json!({"status": "yellow", "active_primary_shards": 2}),
    )?;

    cluster.nodes[0].signal("CONT")?;
    await_health(http, json!({"status": "green"}))?;
    check_contents(http, &format!("_only_nodes:{id}"), 50)
}
