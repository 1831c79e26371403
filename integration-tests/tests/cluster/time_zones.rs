//! Tests that no answer depends on the time zone files of a machine.

use std::fs;

use anyhow::Result;
use reckon_integration_tests::Cluster;
use reckon_integration_tests::scenario::check;
use serde_json::json;

/// Returns a zone file in version 1 of the TZif format, for a zone that is always at +09:00.
fn wrong_zone_file() -> Vec<u8> {
    // The zone has no clock changes, one offset, and four bytes of abbreviations.
    let counts = [0_u32, 0, 0, 0, 1, 4].map(u32::to_be_bytes).concat();
    let offset = (9 * 3600_i32).to_be_bytes();
    [&b"TZif"[..], &[0; 16], &counts, &offset, b"\0\0JST\0"].concat()
}

#[test]
fn the_zone_files_of_a_machine_are_ignored() -> Result<()> {
    let zones = tempfile::tempdir()?;
    fs::create_dir(zones.path().join("America"))?;
    fs::write(zones.path().join("America/Vancouver"), wrong_zone_file())?;
    let mut cluster = Cluster::start(1)?;
    for process in [&mut cluster.nodes[0], &mut cluster.coordinator] {
        process.restart_with_variable("TZDIR", zones.path())?;
    }
    cluster.await_ready()?;
    let http = &cluster.http;
    let document = json!({"at": "2024-01-10T20:00:00Z"});
    http.put("/days/_doc/1?refresh=true", document)?.ok()?;

    // The folder has wrong rules for the first zone, and lacks the second zone.
    for (zone, day) in [("America/Vancouver", 10), ("Asia/Calcutta", 11)] {
        let days =
            json!({"field": "at", "calendar_interval": "day", "time_zone": zone, "format": "dd"});
        let source = "doc['at'].value.withZoneSameInstant(ZoneId.of(params.zone)).dayOfMonth";
        let script = json!({"source": source, "params": {"zone": zone}});
        let aggs = json!({"days": {"date_histogram": days}, "day": {"max": {"script": script}}});
        let reply = http
            .post("/days/_search", json!({"size": 0, "aggs": aggs}))?
            .ok()?;
        let buckets = json!([{"key_as_string": day.to_string()}]);
        let expected = json!({"days": {"buckets": buckets}, "day": {"value": f64::from(day)}});
        check(&expected, &reply["aggregations"])?;
    }
    Ok(())
}
