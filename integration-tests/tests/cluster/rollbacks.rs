//! Tests of a node's disk, or the cluster state, being restored from an older backup.

use std::fs;
use std::ops::Range;

use anyhow::{Context, Result, ensure};
use reckon_integration_tests::scenario::check;
use reckon_integration_tests::{Body, Cluster, Http, Process, SavedFolder, eventually};
use serde_json::{Value, json};

/// Copies a process's data folder while the process is paused.
fn back_up(process: &Process) -> Result<SavedFolder> {
    process.signal("STOP")?;
    let backup = SavedFolder::of(&process.data());
    process.signal("CONT")?;
    backup
}

/// Kills the process, and puts its older files back.
fn restore(backup: SavedFolder, process: &mut Process) -> Result<()> {
    process.kill()?;
    backup.restore()
}

/// Returns a cluster of two nodes whose index `events` has ten documents. Node 0 has the primary.
fn cluster_with(replicas: u32) -> Result<Cluster> {
    let mut cluster = Cluster::start(2)?;
    let index = json!({
        "settings": {"number_of_shards": 1, "number_of_replicas": replicas},
        "mappings": {"properties": {"cups": {"type": "long"}}},
    });
    cluster.http.put("/events", index)?.ok()?;
    await_green(&cluster.http)?;
    write(&cluster.http, 0..10, "cups")?;
    let rows = cluster.http.get("/_cat/shards/events?format=json")?.ok()?;
    let primary = rows[0]["node"].as_str().context("there is no primary")?;
    let nodes = cluster.http.get("/_cluster/nodes")?.ok()?;
    if nodes["nodes"][primary]["address"] != cluster.nodes[0].address() {
        cluster.nodes.swap(0, 1);
    }
    Ok(cluster)
}

fn await_health(http: &Http, expected: Value) -> Result<()> {
    eventually(|| check(&expected, &http.get("/_cluster/health")?.ok()?))
}

fn await_green(http: &Http) -> Result<()> {
    await_health(http, json!({"status": "green", "number_of_data_nodes": 2}))
}

/// Writes documents whose `field` is 1, and repeats that until it is acknowledged.
fn write(http: &Http, ids: Range<u64>, field: &str) -> Result<()> {
    eventually(|| {
        let lines = ids
            .clone()
            .flat_map(|id| [json!({"index": {"_id": id.to_string()}}), json!({field: 1})]);
        let reply = http.post("/events/_bulk", Body::lines(lines))?.ok()?;
        ensure!(reply["errors"] == false, "a write failed: {reply}");
        Ok(())
    })
}

/// Waits until a complete search of `index` finds that `field` adds up to `sum`.
fn await_sum(http: &Http, index: &str, field: &str, sum: f64) -> Result<()> {
    let search = json!({"size": 0, "aggs": {"all": {"sum": {"field": field}}}});
    let expected = json!({"_shards": {"failed": 0}, "aggregations": {"all": {"value": sum}}});
    eventually(|| {
        http.post(&format!("/{index}/_refresh"), Body::Empty)?;
        check(
            &expected,
            &http
                .post(&format!("/{index}/_search"), search.clone())?
                .ok()?,
        )
    })
}

/// Checks that both copies end up with `sum` cups, by reading each on its own.
fn assert_both_copies_have(http: &Http, sum: u64) -> Result<()> {
    let nodes = http.get("/_cluster/nodes")?.ok()?;
    await_sum(http, "events", "cups", sum as f64)?;
    await_green(http)?;
    for node in nodes["nodes"]
        .as_object()
        .context("there are no nodes")?
        .keys()
    {
        eventually(|| {
            http.post("/events/_refresh", Body::Empty)?;
            let reply = http.get(&format!(
                "/events/_count?q=cups:1&preference=_only_nodes:{node}"
            ))?;
            check(&json!({"count": sum}), &reply.ok()?)
        })?;
    }
    Ok(())
}

/// Runs `coordinator repair`, and returns its exit code and its output.
fn repair(cluster: &Cluster, arguments: &[&str]) -> Result<(Option<i32>, String)> {
    let output = cluster.cli(&[&["repair"], arguments].concat())?.output()?;
    let text = String::from_utf8([output.stdout, output.stderr].concat())?;
    Ok((output.status.code(), text))
}

#[test]
fn a_restored_primary_gives_way_to_its_newer_replica() -> Result<()> {
    let mut cluster = cluster_with(0)?;
    let backup = back_up(&cluster.nodes[0])?;
    write(&cluster.http, 10..20, "cups")?;
    // Adding the replica raises the term, so the replica's changes are all from an earlier term.
    cluster
        .http
        .put("/events/_settings", json!({"number_of_replicas": 1}))?
        .ok()?;
    await_green(&cluster.http)?;

    cluster.coordinator.kill()?;
    restore(backup, &mut cluster.nodes[0])?;
    cluster.nodes[0].restart()?;
    cluster.coordinator.restart()?;
    write(&cluster.http, 20..21, "cups")?;
    assert_both_copies_have(&cluster.http, 21)
}

#[test]
fn a_restored_replica_that_was_promoted_gives_way_to_the_former_primary() -> Result<()> {
    let mut cluster = cluster_with(1)?;
    let backup = back_up(&cluster.nodes[1])?;
    write(&cluster.http, 10..20, "cups")?;

    cluster.nodes[0].kill()?;
    restore(backup, &mut cluster.nodes[1])?;
    cluster.nodes[1].restart()?;
    await_health(
        &cluster.http,
        json!({"status": "yellow", "number_of_data_nodes": 1}),
    )?;
    cluster.nodes[0].restart()?;
    assert_both_copies_have(&cluster.http, 20)
}

/// The restored primary takes writes while the newer copy is away, so neither copy has everything.
#[test]
fn copies_that_have_forked_stop_the_shard_until_an_operator_chooses() -> Result<()> {
    for (kept, cups) in [(0, 25), (1, 20)] {
        let mut cluster = cluster_with(1)?;
        let backup = back_up(&cluster.nodes[0])?;
        write(&cluster.http, 10..20, "cups")?;
        cluster.nodes[1].kill()?;
        restore(backup, &mut cluster.nodes[0])?;
        cluster.nodes[0].restart()?;
        write(&cluster.http, 100..115, "cups")?;
        cluster.nodes[1].restart()?;

        await_health(&cluster.http, json!({"status": "red", "stopped_shards": 1}))?;
        let http = &cluster.http;
        for reply in [
            http.get("/events/_count")?,
            http.get("/events/_doc/1")?,
            http.put("/events/_doc/1?timeout=10ms", json!({}))?,
        ] {
            let refusal = reply
                .ok()
                .err()
                .context("a stopped shard has served a request")?;
            ensure!(refusal.to_string().contains("is stopped"), "{refusal}");
        }
        eventually(|| {
            let (code, listed) = repair(&cluster, &["list"])?;
            ensure!(
                code == Some(3) && listed.contains("each have writes"),
                "{listed}"
            );
            Ok(())
        })?;

        let node = cluster.nodes[kept].address();
        let keep = format!("/_cluster/stopped_shards/events/0?node={node}");
        ensure!(
            !http.post(&keep, Body::Empty)?.is_ok(),
            "no consent was needed"
        );
        let keep = ["keep", "events", "0", node, "--accept-data-loss"];
        assert_eq!(repair(&cluster, &keep)?.0, Some(0));
        assert_both_copies_have(http, cups)?;
        assert_eq!(repair(&cluster, &["list"])?.0, Some(0));
        assert_eq!(repair(&cluster, &keep)?.0, Some(1), "the shard is running");
    }
    Ok(())
}

#[test]
fn a_restored_state_catches_up_with_the_terms_and_the_fields_of_the_nodes() -> Result<()> {
    let mut cluster = cluster_with(1)?;
    let backup = back_up(&cluster.coordinator)?;
    write(&cluster.http, 100..103, "price")?;
    cluster.nodes[0].kill()?;
    write(&cluster.http, 10..20, "cups")?;

    // The former primary has missed ten writes, and the restored state makes it the primary again.
    restore(backup, &mut cluster.coordinator)?;
    cluster.nodes[0].restart()?;
    cluster.coordinator.restart()?;
    write(&cluster.http, 200..202, "weight")?;
    assert_both_copies_have(&cluster.http, 20)?;
    await_sum(&cluster.http, "events", "price", 3.0)?;
    await_sum(&cluster.http, "events", "weight", 2.0)
}

#[test]
fn indices_of_a_lost_state_are_reported_and_can_be_adopted_or_discarded() -> Result<()> {
    let mut cluster = cluster_with(1)?;
    cluster
        .http
        .put("/scratch/_doc/1", json!({"note": "x"}))?
        .ok()?;
    cluster.nodes[0].kill()?;
    write(&cluster.http, 10..20, "cups")?;
    cluster.coordinator.kill()?;
    fs::remove_dir_all(cluster.coordinator.data())?;
    cluster.nodes[0].restart()?;
    cluster.coordinator.restart()?;
    await_health(
        &cluster.http,
        json!({"number_of_data_nodes": 2, "dangling_indices": 2}),
    )?;

    let listed = cluster.http.get("/_dangling")?.ok()?;
    let uuid_of = |name: &str| {
        let mut indices = listed["dangling_indices"].as_array()?.iter();
        indices.find(|index| index["index_name"] == name)?["index_uuid"].as_str()
    };
    let (events, scratch) = uuid_of("events")
        .zip(uuid_of("scratch"))
        .context("an index is missing")?;
    ensure!(
        repair(&cluster, &["list"])?.1.contains(events),
        "the uuid is not listed"
    );

    // A client has created a new index of the same name in the meantime.
    cluster.http.put("/events", json!({}))?.ok()?;
    assert_eq!(repair(&cluster, &["adopt", events])?.0, Some(1));
    assert_eq!(
        repair(&cluster, &["adopt", "--name", "old", events])?.0,
        Some(0)
    );
    await_sum(&cluster.http, "old", "cups", 20.0)?;
    await_green(&cluster.http)?;

    let discard = |uuid| repair(&cluster, &["discard", "--accept-data-loss", uuid]);
    assert_eq!(
        discard(events)?.0,
        Some(1),
        "the index is no longer dangling"
    );
    assert_eq!(discard(scratch)?.0, Some(0));
    eventually(|| {
        let mut folders = cluster
            .nodes
            .iter()
            .map(|node| node.data().join("indices").join(scratch));
        ensure!(
            !folders.any(|folder| folder.exists()),
            "the files are still there"
        );
        Ok(())
    })
}
