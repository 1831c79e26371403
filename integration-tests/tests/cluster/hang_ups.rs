//! Checks that clients who hang up, or who move to another coordinator, do no harm.

use std::io::Write;
use std::net::TcpStream;
use std::thread;
use std::time::Duration;

use anyhow::Result;
use reckon_integration_tests::requirements::has_etcd;
use reckon_integration_tests::{Cluster, Http, SharedCluster};
use serde_json::{Value, json};

use crate::posts::{create_posts, write_posts};

#[test]
fn clients_that_hang_up_on_a_paused_node_do_not_fail_other_clients() -> Result<()> {
    let cluster = Cluster::start(1)?;
    let http = &cluster.http;
    create_posts(http, 1)?;
    let address = http.url().trim_start_matches("http://");
    cluster.nodes[0].signal("STOP")?;
    let (written, counted) = thread::scope(|scope| -> Result<_> {
        let written = scope.spawn(|| http.post("/posts/_doc", json!({"n": 1})));
        let counted = scope.spawn(|| http.get("/posts/_count"));
        let mut impatient = Vec::new();
        for _ in 0..100 {
            let mut client = TcpStream::connect(address)?;
            client.write_all(b"GET /posts/_search HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n")?;
            impatient.push(client);
        }
        // The pauses let the searches, and then their cancellations, reach the node's socket.
        thread::sleep(Duration::from_millis(500));
        drop(impatient);
        thread::sleep(Duration::from_millis(300));
        cluster.nodes[0].signal("CONT")?;
        Ok((written.join(), counted.join()))
    })?;
    written.expect("the write does not panic")?.ok()?;
    let counted = counted.expect("the count does not panic")?.ok()?;
    assert_eq!(counted["_shards"]["failed"], 0);
    Ok(())
}

fn numbers(page: &Value) -> Vec<u64> {
    let hits = page["hits"]["hits"].as_array().into_iter().flatten();
    hits.filter_map(|hit| hit["_source"]["n"].as_u64())
        .collect()
}

/// Reads a scroll to its end, and returns the number `n` of each hit.
fn read_to_end(http: &Http, id: &Value) -> Result<Vec<u64>> {
    let mut seen = Vec::new();
    loop {
        let page = numbers(&http.post("/_search/scroll", id.clone())?.ok()?);
        if page.is_empty() {
            return Ok(seen);
        }
        seen.extend(page);
    }
}

#[test]
fn a_scroll_goes_on_through_other_coordinators_and_returns_each_hit_once() -> Result<()> {
    if !has_etcd()? {
        return Ok(());
    }
    let mut cluster = SharedCluster::start(2, 3)?;
    let clients = cluster.clients();
    create_posts(&clients[0], 3)?;
    write_posts(&clients[0], (0..60).map(|n| (n, json!({"n": n}))))?;
    let search = json!({"size": 4, "sort": "n"});
    let first = clients[0].post("/posts/_search?scroll=1m", search)?.ok()?;
    let id = json!({"scroll_id": first["_scroll_id"]});
    cluster.coordinators[0].kill()?;

    let mut seen = numbers(&first);
    thread::scope(|scope| -> Result<()> {
        let other = scope.spawn(|| read_to_end(&clients[1], &id));
        seen.extend(read_to_end(&clients[2], &id)?);
        seen.extend(other.join().expect("the reader does not panic")?);
        Ok(())
    })?;
    seen.sort_unstable();
    assert_eq!(seen, Vec::from_iter(0..60));

    let cleared = clients[1].send("DELETE", "/_search/scroll/_all", json!({}).into())?;
    assert_eq!(cleared.ok()?["num_freed"], 3);
    assert_eq!(clients[2].post("/_search/scroll", id)?.status, 404);
    Ok(())
}
