//! Tests processes that crash, start late and restart.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use anyhow::{Result, ensure};
use reckon_integration_tests::scenario::check;
use reckon_integration_tests::{Body, Cluster, Http, Process, eventually};
use serde_json::{Value, json};

use crate::terminal::finish_with_input;

const BATCH: u64 = 50;

fn create_events(http: &Http) -> Result<()> {
    let index = json!({
        "settings": {"number_of_shards": 5, "max_result_window": 1_000_000},
        "mappings": {"properties": {"n": {"type": "long"}}},
    });
    http.put("/events", index)?.ok().map(drop)
}

/// Writes one batch, and returns the numbers of the documents that were acknowledged.
fn write_batch(http: &Http, batch: u64) -> Result<Vec<u64>> {
    let numbers = batch * BATCH..(batch + 1) * BATCH;
    let lines = numbers
        .clone()
        .flat_map(|n| [json!({"index": {"_id": n.to_string()}}), json!({"n": n})]);
    let reply = http.post("/events/_bulk", Body::lines(lines))?.ok()?;
    let items = reply["items"].as_array().into_iter().flatten();
    let created = numbers
        .zip(items)
        .filter(|(_, item)| item["index"]["status"] == 201);
    Ok(created.map(|(n, _)| n).collect())
}

fn cluster_with_one_batch() -> Result<Cluster> {
    let cluster = Cluster::start(3)?;
    create_events(&cluster.http)?;
    assert_eq!(write_batch(&cluster.http, 0)?.len() as u64, BATCH);
    cluster.http.post("/events/_refresh", Body::Empty)?.ok()?;
    Ok(cluster)
}

/// Waits until all shards answer, and returns the source of every document by its id.
fn stored(http: &Http) -> Result<BTreeMap<String, Value>> {
    let complete = json!({"_shards": {"failed": 0}});
    let reply = eventually(|| {
        check(
            &complete,
            &http.post("/events/_refresh", Body::Empty)?.ok()?,
        )?;
        let reply = http
            .post("/events/_search", json!({"size": 1_000_000}))?
            .ok()?;
        check(&complete, &reply).map(|()| reply)
    })?;
    let mut documents = BTreeMap::new();
    for hit in reply["hits"]["hits"].as_array().into_iter().flatten() {
        let id = hit["_id"].as_str().unwrap_or_default();
        let duplicate = documents.insert(id.to_owned(), hit["_source"].clone());
        ensure!(duplicate.is_none(), "document {id} is there twice");
    }
    Ok(documents)
}

/// The shared state of two writers that keep sending batches, whether or not the batches succeed.
#[derive(Default)]
struct Writers {
    batches: AtomicUsize,
    complete_batches: AtomicUsize,
    stopped: AtomicBool,
}

impl Writers {
    fn write(&self, http: &Http) -> Vec<u64> {
        let mut acknowledged = Vec::new();
        while !self.stopped.load(Ordering::Relaxed) {
            let batch = self.batches.fetch_add(1, Ordering::Relaxed) as u64;
            let written = write_batch(http, batch).unwrap_or_default();
            if written.len() as u64 == BATCH {
                self.complete_batches.fetch_add(1, Ordering::Relaxed);
            } else {
                std::thread::sleep(std::time::Duration::from_millis(20));
            }
            acknowledged.extend(written);
        }
        acknowledged
    }

    fn await_progress(&self) -> Result<()> {
        let goal = self.complete_batches.load(Ordering::Relaxed) + 8;
        eventually(|| {
            ensure!(
                self.complete_batches.load(Ordering::Relaxed) >= goal,
                "writes do not succeed"
            );
            Ok(())
        })
    }
}

fn no_acknowledged_write_is_lost(mut crash: impl FnMut(&mut Cluster) -> Result<()>) -> Result<()> {
    let mut cluster = Cluster::start(3)?;
    create_events(&cluster.http)?;
    let http = cluster.http.clone();
    let writers = Writers::default();

    let acknowledged = std::thread::scope(|scope| {
        let threads = [(); 2].map(|()| scope.spawn(|| writers.write(&http)));
        // There are two crashes, so that the second hits a process that has already recovered from
        // a crash.
        let crashed = (0..2).try_for_each(|_| {
            writers.await_progress()?;
            crash(&mut cluster)
        });
        let resumed = crashed.and_then(|()| writers.await_progress());
        writers.stopped.store(true, Ordering::Relaxed);
        resumed.map(|()| {
            threads
                .map(|thread| thread.join().expect("a writer panicked"))
                .concat()
        })
    })?;

    let stored = stored(&http)?;
    for n in acknowledged {
        assert_eq!(stored.get(&n.to_string()), Some(&json!({"n": n})));
    }
    Ok(())
}

#[test]
fn acknowledged_writes_survive_a_killed_shard_node() -> Result<()> {
    no_acknowledged_write_is_lost(|cluster| cluster.nodes[0].restart())
}

#[test]
fn acknowledged_writes_survive_a_killed_coordinator() -> Result<()> {
    no_acknowledged_write_is_lost(|cluster| cluster.coordinator.restart())
}

#[test]
fn acknowledged_writes_survive_killing_everything() -> Result<()> {
    no_acknowledged_write_is_lost(|cluster| {
        cluster.nodes.iter_mut().try_for_each(Process::kill)?;
        cluster.coordinator.restart()?;
        cluster.nodes.iter_mut().try_for_each(Process::restart)
    })
}

#[test]
fn updates_deletes_and_new_fields_survive_a_crash() -> Result<()> {
    let mut cluster = cluster_with_one_batch()?;
    let http = cluster.http.clone();
    http.put("/events/_doc/1", json!({"n": 1, "late": true}))?
        .ok()?;
    http.send("DELETE", "/events/_doc/2", Body::Empty)?.ok()?;
    cluster.nodes.iter_mut().try_for_each(Process::restart)?;
    cluster.coordinator.restart()?;

    assert_eq!(stored(&http)?.len() as u64, BATCH - 1);
    assert_eq!(http.get("/events/_doc/2")?.status, 404);
    let search = json!({"query": {"term": {"late": true}}, "version": true});
    let expected = json!({"hits": {"hits": [{"_id": "1", "_version": 2}]}});
    check(&expected, &http.post("/events/_search", search)?.ok()?)
}

#[test]
fn a_search_reports_the_shards_of_a_node_that_is_down() -> Result<()> {
    let mut cluster = cluster_with_one_batch()?;
    let http = cluster.http.clone();
    let sum = json!({"size": 0, "aggs": {"total": {"sum": {"field": "n"}}}});
    cluster.nodes[1].kill()?;

    for reply in [
        http.post("/events/_search", sum.clone())?,
        http.get("/events/_count")?,
    ] {
        let shards = &reply.body["_shards"];
        let reports_failure =
            shards["failed"].as_u64() > Some(0) && shards["failures"][0].is_object();
        assert!(reports_failure || reply.status >= 500, "{reply:?}");
    }
    let strict = http.post(
        "/events/_search?allow_partial_search_results=false",
        sum.clone(),
    )?;
    assert_eq!(strict.status, 503, "{strict:?}");

    cluster.nodes[1].restart()?;
    let complete = json!({"_shards": {"failed": 0}, "aggregations": {"total": {"value": 1225.0}}});
    eventually(|| check(&complete, &http.post("/events/_search", sum.clone())?.body))
}

#[test]
fn a_load_names_the_rows_that_a_dead_node_missed() -> Result<()> {
    let mut cluster = cluster_with_one_batch()?;
    cluster.nodes[0].kill()?;
    let rows = format!("n\n{}", "7\n".repeat(100));
    let folder = tempfile::tempdir()?;
    let mut command = cluster.cli(&["load", "events", "-"])?;
    command.current_dir(&folder);
    let load = finish_with_input(command, &rows)?;
    let rejects = std::fs::read_to_string(folder.path().join("events.rejected.ndjson"))?;
    let rejected = rejects.lines().count();
    assert!(rejected > 0, "{load:?}");
    load.exits_with(1)
        .prints(&format!("Loaded {} documents", 100 - rejected));

    cluster.nodes[0].restart()?;
    assert!(stored(&cluster.http)?.len() >= BATCH as usize + 100 - rejected);
    Ok(())
}

#[test]
fn a_coordinator_waits_for_nodes_that_start_later() -> Result<()> {
    let mut cluster = Cluster::start_after(2, Process::kill)?;
    let early = cluster
        .http
        .get("/_cluster/health?wait_for_status=yellow&timeout=50ms")?;
    check(
        &json!({"timed_out": true, "number_of_data_nodes": 0}),
        &early.body,
    )?;

    cluster.nodes.iter_mut().try_for_each(Process::restart)?;
    cluster.await_ready()?;
    create_events(&cluster.http)?;
    write_batch(&cluster.http, 0)?;
    assert_eq!(stored(&cluster.http)?.len() as u64, BATCH);
    Ok(())
}

#[test]
fn both_binaries_stop_cleanly_on_a_signal() -> Result<()> {
    let mut cluster = cluster_with_one_batch()?;
    for process in cluster.nodes.iter_mut().chain([&mut cluster.coordinator]) {
        assert!(process.stop_with("TERM")?.success());
        process.restart()?;
    }
    assert_eq!(stored(&cluster.http)?.len() as u64, BATCH);
    Ok(())
}
