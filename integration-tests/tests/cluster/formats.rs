//! Checks that data folders from earlier releases still open. Never regenerate these fixtures,
//! because users have such folders on disk.

use std::fs;
use std::path::Path;

use anyhow::Result;
use reckon_integration_tests::scenario::check;
use reckon_integration_tests::{Cluster, Process};
use serde_json::json;

use crate::disks::{await_green, files_under};

fn restart_on_copy(process: &mut Process, part: &str) -> Result<()> {
    let fixture = Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures/format-1");
    let original = fixture.join(part);
    fs::remove_dir_all(process.data())?;
    for file in files_under(&original)? {
        let copy = process.data().join(file.strip_prefix(&original)?);
        fs::create_dir_all(copy.parent().unwrap_or(&copy))?;
        fs::copy(file, copy)?;
    }
    process.restart()
}

#[test]
fn a_data_folder_of_format_1_opens_and_is_searched() -> Result<()> {
    let mut cluster = Cluster::start(1)?;
    cluster.coordinator.kill()?;
    cluster.nodes[0].kill()?;
    restart_on_copy(&mut cluster.nodes[0], "node")?;
    restart_on_copy(&mut cluster.coordinator, "coordinator")?;
    let http = &cluster.http;
    await_green(http)?;

    // The segment holds the documents 1, 2 and 3, and the deleted document 4. The write-ahead log
    // replaces 2, deletes 3 and adds 5.
    let nested = json!({"path": "lots", "query": {"term": {"lots.farm": "uji"}}});
    let near = json!({"distance": "100km", "origin": {"lat": 35, "lon": 135.7}});
    for (query, ids) in [
        (json!({"match_all": {}}), &["1", "2", "5"][..]),
        (json!({"match_phrase": {"notes": "fresh grass"}}), &["1"]),
        (json!({"term": {"kind": "black"}}), &["2"]),
        (json!({"term": {"organic": true}}), &["1", "5"]),
        (json!({"term": {"seller": "192.0.2.0/28"}}), &["1"]),
        (json!({"range": {"picked": {"lt": "2024-05-01"}}}), &["1"]),
        (json!({"geo_distance": near}), &["1"]),
        (json!({"nested": nested}), &["1", "5"]),
    ] {
        let hits: Vec<_> = ids.iter().map(|id| json!({"_id": id})).collect();
        let reply = http.post("/teas/_search", json!({"query": query, "sort": "stock"}))?;
        check(&json!({"hits": {"hits": hits}}), &reply.ok()?)?;
    }

    let aggs = json!({"price": {"sum": {"field": "price"}}, "kind": {"terms": {"field": "kind"}}});
    let kinds = json!({"buckets": [{"key": "green", "doc_count": 2}]});
    let expected = json!({"aggregations": {"price": {"value": 42.5}, "kind": kinds}});
    let through_alias = http.post("/organic/_search", json!({"aggs": aggs}))?;
    check(&expected, &through_alias.ok()?)?;

    let written = http.put("/teas/_doc/2", json!({"kind": "white"}))?.ok()?;
    check(&json!({"_version": 3, "_seq_no": 8}), &written)
}
