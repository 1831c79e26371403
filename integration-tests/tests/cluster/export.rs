//! Tests `_export` and `coordinator export` with many groups, and with failures in the middle of an
//! export.

use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::Stdio;

use anyhow::{Context, Result, ensure};
use reckon_integration_tests::{Body, Cluster, command, eventually};
use serde_json::{Value, json};

use crate::terminal::{finish, finish_with_input};

/// Enough groups for each shard to send several pages.
const GROUPS: usize = 6_000;
/// Documents are padded with this many bytes, so that an export with hits cannot fit in the buffers
/// between the coordinator and the client.
const PADDING_BYTES: usize = 6_000;

/// Starts a cluster in which group `n` has two documents, with the values `n` and `1`. The two are
/// usually on different shards.
fn many_groups(padding: usize) -> Result<Cluster> {
    let cluster = Cluster::start(2)?;
    let fields = json!({"k": {"type": "keyword"}, "n": {"type": "long"}});
    let mappings = json!({"dynamic": false, "properties": fields});
    let index = json!({"settings": {"number_of_shards": 3}, "mappings": mappings});
    cluster.http.put("/many", index)?.ok()?;
    let lines = (0..GROUPS).rev().flat_map(|n| {
        [
            json!({"index": {"_id": format!("a{n}")}}),
            json!({"k": key(n), "n": n, "padding": "x".repeat(padding)}),
            json!({"index": {"_id": format!("b{n}")}}),
            json!({"k": key(n), "n": 1}),
        ]
    });
    let path = "/many/_bulk?refresh=true&filter_path=errors";
    assert_eq!(
        cluster.http.post(path, Body::lines(lines))?.ok()?["errors"],
        false
    );
    Ok(cluster)
}

fn key(n: usize) -> String {
    format!("k{n:05}")
}

fn with_hits() -> String {
    let hits = json!({"hits": {"top_hits": {"size": 2, "sort": {"n": "desc"}}}});
    json!({"aggs": {"g": {"terms": {"field": "k"}, "aggs": hits}}}).to_string()
}

fn await_open_contexts(cluster: &Cluster, expected: u64) -> Result<()> {
    eventually(|| {
        let stats = cluster.http.get("/_nodes/stats")?.ok()?;
        let nodes = stats["nodes"].as_object().context("no nodes")?.values();
        let open: u64 = nodes
            .filter_map(|node| node["open_contexts"].as_u64())
            .sum();
        ensure!(open == expected, "{open} contexts are open");
        Ok(())
    })
}

/// Sends an export, and reads no further than its status line.
fn begin(cluster: &Cluster, target: &str) -> Result<(String, BufReader<TcpStream>)> {
    let mut socket = TcpStream::connect(cluster.coordinator.address())?;
    let body = with_hits();
    let headers = "host: localhost\r\nconnection: close\r\ncontent-type: application/json";
    let length = body.len();
    write!(
        socket,
        "POST {target}\r\n{headers}\r\ncontent-length: {length}\r\n\r\n{body}"
    )?;
    let (mut status, mut reply) = (String::new(), BufReader::new(socket));
    reply.read_line(&mut status)?;
    Ok((status, reply))
}

#[test]
fn every_group_comes_once_and_in_key_order_whatever_the_settings() -> Result<()> {
    let cluster = many_groups(0)?;
    let settings = json!({"transient": {"search.max_buckets": 10}});
    cluster.http.put("/_cluster/settings", settings)?.ok()?;
    let rows: Vec<_> = (0..GROUPS)
        .map(|n| format!("{},2,{}.0\n", key(n), n + 1))
        .collect();
    let backwards: Vec<_> = rows.iter().rev().cloned().collect();
    let sources = |order| json!([{"k": {"terms": {"field": "k", "order": order}}}]);
    for (mut groups, expected) in [
        (json!({"terms": {"field": "k"}}), &rows[..]),
        (json!({"terms": {"field": "k", "min_doc_count": 2}}), &rows),
        (json!({"terms": {"field": "k", "min_doc_count": 3}}), &[]),
        (json!({"composite": {"sources": sources("asc")}}), &rows),
        (
            json!({"composite": {"sources": sources("desc")}}),
            &backwards,
        ),
        (
            json!({"composite": {"sources": sources("asc"), "after": {"k": key(99)}}}),
            &rows[100..],
        ),
    ] {
        groups["aggs"] = json!({"total": {"sum": {"field": "n"}}});
        let body = json!({"aggs": {"g": groups}});
        let csv = cluster.http.post("/many/_export?format=csv", body)?.ok()?;
        assert!(
            csv == format!("k,doc_count,total\n{}", expected.concat()),
            "{groups}: {csv:.200}"
        );
    }
    await_open_contexts(&cluster, 0)
}

#[test]
fn an_export_reads_one_snapshot_and_a_lost_node_cuts_it_off() -> Result<()> {
    let mut cluster = many_groups(PADDING_BYTES)?;
    let start = |cluster: &Cluster| {
        let mut export = cluster.cli(&["export", "many", &with_hits()])?;
        let mut export = export
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()?;
        let mut out = BufReader::new(export.stdout.take().context("no output")?);
        out.fill_buf()?;
        anyhow::Ok((export, out))
    };

    let (mut export, out) = start(&cluster)?;
    let last = GROUPS - 1;
    let writes = Body::lines([
        json!({"delete": {"_id": format!("a{last}")}}),
        json!({"index": {}}),
        json!({"k": key(GROUPS), "n": 0}),
    ]);
    cluster
        .http
        .post("/many/_bulk?refresh=true", writes)?
        .ok()?;
    await_open_contexts(&cluster, 2)?;
    let lines = out.lines().collect::<Result<Vec<_>, _>>()?;
    assert!(export.wait()?.success());
    assert_eq!(lines.len(), GROUPS);
    for (n, line) in lines.iter().enumerate().skip(2) {
        let group: Value = serde_json::from_str(line)?;
        assert_eq!(
            (&group["key"], &group["doc_count"]),
            (&json!(key(n)), &json!(2))
        );
        assert_eq!(group["hits"]["hits"]["hits"][0]["_source"]["n"], n);
    }

    let (export, out) = start(&cluster)?;
    cluster.nodes[0].kill()?;
    assert_eq!(
        out.lines().last().context("no output")??,
        "\"THE EXPORT WAS CUT OFF"
    );
    let ended = export.wait_with_output()?;
    assert_eq!(ended.status.code(), Some(1));
    assert!(String::from_utf8(ended.stderr)?.contains("cut off"));
    await_open_contexts(&cluster, 0)?;

    let refused = finish(cluster.cli(&["export", "many", "--by", "k"])?)?;
    assert_eq!(refused.exits_with(1).complains("node").out, "");
    Ok(())
}

#[test]
fn a_client_that_leaves_or_stops_reading_frees_the_contexts() -> Result<()> {
    let cluster = many_groups(PADDING_BYTES)?;
    let (_, reply) = begin(&cluster, "/many/_export?idle_timeout=4m HTTP/1.1")?;
    await_open_contexts(&cluster, 2)?;
    drop(reply);
    await_open_contexts(&cluster, 0)?;

    let (status, mut reply) = begin(&cluster, "/many/_export?idle_timeout=100ms HTTP/1.1")?;
    assert!(status.contains("200"), "{status}");
    await_open_contexts(&cluster, 0)?;
    let mut rest = Vec::new();
    let ended = reply.read_to_end(&mut rest);
    assert!(ended.is_err() || !rest.ends_with(b"\r\n0\r\n\r\n"));

    let (status, _) = begin(&cluster, "/many/_export HTTP/1.0")?;
    assert!(status.contains("400"), "{status}");
    Ok(())
}

#[test]
fn an_export_can_be_built_from_flags() -> Result<()> {
    let cluster = Cluster::start(1)?;
    let sales = "tea,day,price\ngreen,2024-01-31,2.5\ngreen,2024-01-31,3\n,2024-02-01,1\nmint,,9\n";
    finish_with_input(
        cluster.cli(&["load", "sales", "-", "--shards", "2"])?,
        sales,
    )?
    .exits_with(0);
    let export = |flags: &[&str]| finish(cluster.cli(&[&["export", "sales"], flags].concat())?);

    let folder = tempfile::tempdir()?;
    let file = folder.path().join("teas.csv").display().to_string();
    let metrics = "sum:price,most=max:price";
    export(&["--by", "tea,day", "--metric", metrics, "--output", &file])?.exits_with(0);
    let expected = "\
tea,day,doc_count,sum_price,most
,2024-02-01T00:00:00.000Z,1,1.0,1.0
green,2024-01-31T00:00:00.000Z,2,5.5,3.0
mint,,1,9.0,9.0
";
    assert_eq!(fs::read_to_string(&file)?, expected);

    let dear = export(&[
        "--by",
        "tea",
        "--query",
        r#"{"range": {"price": {"gt": 5}}}"#,
    ])?;
    assert_eq!(
        dear.exits_with(0).out,
        "{\"key\":{\"tea\":\"mint\"},\"doc_count\":1}\n"
    );

    export(&["--by", "teas"])?.exits_with(1).complains("[tea]");
    export(&["--by", "tea", "--metric", "summ:price"])?
        .exits_with(1)
        .complains("[sum]");
    export(&["--by", "tea", "--metric", "key=sum:price"])?
        .exits_with(1)
        .complains("taken");
    export(&["--by", "tea", "--metric", "price"])?
        .exits_with(2)
        .complains("TYPE:FIELD");
    export(&["{}", "--by", "tea"])?.exits_with(2);
    export(&[])?.exits_with(2);
    Ok(())
}

#[test]
fn a_cut_off_export_leaves_its_file_as_it_was() -> Result<()> {
    let listener = TcpListener::bind("127.0.0.1:0")?;
    let address = listener.local_addr()?.to_string();
    let server = std::thread::spawn(move || {
        let (socket, _) = listener.accept()?;
        BufReader::new(&socket).read_until(b'}', &mut Vec::new())?;
        (&socket).write_all(b"HTTP/1.1 200 OK\r\ntransfer-encoding: chunked\r\n\r\n4\r\na,1\n\r\n")
    });
    let folder = tempfile::tempdir()?;
    let file = folder.path().join("groups.csv");
    fs::write(&file, "earlier")?;

    let mut export = command("coordinator")?;
    export
        .args(["export", "any", "{}", "--url", &address, "--output"])
        .arg(&file);
    finish(export)?.exits_with(1).complains("cut off");
    server.join().unwrap()?;
    assert_eq!(fs::read_to_string(&file)?, "earlier");
    assert_eq!(folder.path().read_dir()?.count(), 1);
    Ok(())
}
