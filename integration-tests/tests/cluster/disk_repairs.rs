//! Tests that a running cluster finds and repairs damage, and that updates cannot swell without
//! limit.

use std::fs::{self, File};
use std::os::unix::fs::FileExt;

use anyhow::{Context, Result, ensure};
use reckon_integration_tests::scenario::check;
use reckon_integration_tests::{Body, Cluster, eventually};
use serde_json::json;

use crate::disks::{await_green, await_numbers, files_under, write_numbers};

fn replicated_numbers() -> Result<Cluster> {
    let cluster = Cluster::start(2)?;
    let index = json!({"settings": {"number_of_shards": 1, "number_of_replicas": 1}});
    cluster.http.put("/numbers", index)?.ok()?;
    await_green(&cluster.http)?;
    Ok(cluster)
}

#[test]
fn the_scrub_finds_a_changed_byte_and_the_copy_is_rebuilt() -> Result<()> {
    let mut cluster = replicated_numbers()?;
    write_numbers(&cluster.http, 0..200)?;
    cluster.http.post("/numbers/_flush", Body::Empty)?.ok()?;
    let files = files_under(&cluster.nodes[0].data())?;
    let columns = files
        .iter()
        .find(|file| file.extension().is_some_and(|end| end == "columns"));
    let columns = columns.context("the shard has no column file")?;
    // The byte is changed in place, because the node has mapped the file.
    let intact = fs::read(columns)?;
    let middle = intact.len() / 2;
    File::options()
        .write(true)
        .open(columns)?
        .write_all_at(&[intact[middle] ^ 1], middle as u64)?;

    let complaint = format!("[{}] is damaged", columns.display());
    eventually(|| {
        ensure!(
            cluster.nodes[0].log().contains(&complaint),
            "no line says {complaint}"
        );
        Ok(())
    })?;
    await_green(&cluster.http)?;
    cluster.nodes[1].kill()?;
    await_numbers(&cluster.http, 0..200)
}

/// The updates produce 24 MB, so the primary answers them in several parts. Each adds a field, so
/// the mapping has to grow between the parts.
#[test]
fn many_updates_of_a_large_document_are_each_applied_once_on_every_copy() -> Result<()> {
    let cluster = replicated_numbers()?;
    let http = &cluster.http;
    let mapping = json!({"properties": {"large": {"type": "object", "enabled": false}}});
    http.put("/numbers/_mapping", mapping)?.ok()?;
    http.put(
        "/numbers/_doc/1",
        json!({"large": {"text": "x".repeat(2 << 20)}}),
    )?
    .ok()?;

    let update = |n: u32| {
        [
            json!({"update": {"_id": "1"}}),
            json!({"doc": {format!("field{n}"): n}}),
        ]
    };
    let reply = http
        .post("/numbers/_bulk", Body::lines((0..12).flat_map(update)))?
        .ok()?;
    let item =
        |version: u32| json!({"update": {"_version": version, "_shards": {"successful": 2}}});
    check(
        &json!({"errors": false, "items": Vec::from_iter((2..14).map(item))}),
        &reply,
    )
}
