//! Tests `coordinator demo`, `local`, `search` and `status`.

use anyhow::Result;
use reckon_integration_tests::scenario::check;
use reckon_integration_tests::{Cluster, Http, Process, command, eventually};
use serde_json::json;

use crate::terminal::{finish, finish_with_input};

const BY_TEA: &str = r#"{"size": 0, "aggs": {"tea": {"terms": {"field": "tea"},
    "aggs": {"paid": {"sum": {"field": "price"}}}}}}"#;

fn tea_shop(nodes: usize) -> Result<Cluster> {
    let cluster = Cluster::start(nodes)?;
    let sales = "tea,price\ngreen,2.5\ngreen,3\nred\u{1b}[2J\u{9b},1.25\n";
    finish_with_input(
        cluster.cli(&["load", "sales", "-", "--shards", "4"])?,
        sales,
    )?
    .exits_with(0);
    Ok(cluster)
}

#[test]
fn the_demo_answers_its_questions_and_leaves_nothing_behind() -> Result<()> {
    let temporary = tempfile::tempdir()?;
    let mut demo = command("coordinator")?;
    demo.arg("demo").env("TMPDIR", temporary.path());
    let demo = finish(demo)?.exits_with(0).prints("POST /payments/_search");

    let rows = demo.rows();
    let (rows, both_ways) = rows.split_at(1 + 5 * 2);
    assert_eq!(
        rows[0],
        [
            "product",
            "count",
            "revenue",
            "latest.time",
            "latest.amount"
        ]
    );
    assert_eq!(rows[1][0], "Copper kettle");
    assert!(rows[1..].chunks(2).all(|pair| pair[0][3] >= pair[1][3]));
    assert_eq!(both_ways.len(), 1 + 5);
    for row in &both_ways[1..] {
        let (single_round, exact) = row.split_at(3);
        for (cell, truth) in single_round.iter().zip(exact) {
            let unmarked = cell.trim_start_matches("✗ ");
            assert_eq!(unmarked == *cell, unmarked == *truth, "{row:?}");
        }
    }
    assert!(both_ways.iter().any(|row| row[0].starts_with('✗')));
    assert_eq!(demo.err, "");
    assert_eq!(temporary.path().read_dir()?.count(), 0);
    Ok(())
}

#[test]
fn a_local_cluster_stops_cleanly_and_keeps_its_data() -> Result<()> {
    let folder = tempfile::tempdir()?;
    let arguments = ["local", "--nodes", "2", "--http"];
    let mut local = Process::start("coordinator", &arguments, folder.path())?;
    let http = Http::new(&format!("http://{}", local.address()));
    http.put("/notes/_doc/1", json!({"text": "kept"}))?.ok()?;

    for signal in ["TERM", "INT"] {
        assert!(local.stop_with(signal)?.success());
        local.restart()?;
        assert_eq!(http.get("/notes/_doc/1")?.ok()?["_source"]["text"], "kept");
    }

    let mut rival = command("coordinator")?;
    rival.args(arguments).arg(local.address());
    rival.arg("--data").arg(folder.path().join("rival"));
    finish(rival)?
        .exits_with(1)
        .complains(local.address())
        .complains("--http");
    Ok(())
}

#[test]
fn search_takes_a_body_in_three_ways_and_prints_json_to_a_pipe() -> Result<()> {
    let cluster = tea_shop(1)?;
    let file = tempfile::NamedTempFile::new()?;
    std::fs::write(&file, format!("\u{feff}{BY_TEA}"))?;
    let expected = json!({"aggregations": {"tea": {"buckets": [
        {"key": "green", "paid": {"value": 5.5}},
        {"key": "red\u{1b}[2J\u{9b}", "paid": {"value": 1.25}},
    ]}}});
    for body in [BY_TEA, &format!("@{}", file.path().display()), "-"] {
        let search = finish_with_input(cluster.cli(&["search", "sales", body])?, BY_TEA)?;
        check(&expected, &serde_json::from_str(&search.exits_with(0).out)?)?;
    }
    Ok(())
}

#[test]
fn search_prints_tables_without_control_characters() -> Result<()> {
    let cluster = tea_shop(1)?;
    let buckets = finish(cluster.cli(&["search", "sales", BY_TEA, "--format", "table"])?)?;
    let expected = [
        ["tea", "count", "paid"],
        ["green", "2", "5.50"],
        ["red\\u001b[2J\\u009b", "1", "1.25"],
    ];
    assert_eq!(buckets.rows(), expected);

    let hits = finish(cluster.cli(&["search", "sales", "--format", "table"])?)?;
    let hits = hits.exits_with(0).prints("3 documents matched");
    assert_eq!(hits.rows()[0], ["_id", "tea", "price"]);
    assert!(!hits.out.contains(['\u{1b}', '\u{9b}']));
    Ok(())
}

#[test]
fn search_warns_of_an_approximate_answer() -> Result<()> {
    let cluster = tea_shop(1)?;
    let sales: String = (0..200).map(|n| format!("tea {},1\n", n % 20)).collect();
    let load = cluster.cli(&["load", "sales", "-"])?;
    finish_with_input(load, format!("tea,price\n{sales}"))?.exits_with(0);
    let body = r#"{"aggs": {"t": {"terms": {"field": "tea", "size": 2, "shard_size": 2}}}}"#;
    let search = finish(cluster.cli(&["search", "sales", body])?)?;
    let search = search
        .exits_with(0)
        .complains("warning: ")
        .complains("exact");
    assert!(!search.out.contains("warning"));
    Ok(())
}

#[test]
fn failures_have_a_cause_and_an_exit_code() -> Result<()> {
    let mut cluster = tea_shop(1)?;
    finish(cluster.cli(&["search", "sails"])?)?
        .exits_with(1)
        .complains("sails");
    finish(cluster.cli(&["search", "sales", "{"])?)?
        .exits_with(1)
        .complains("not valid JSON");
    finish(cluster.cli(&["search", "sales", r#"{"sise": 1}"#])?)?
        .exits_with(1)
        .complains("sise");

    let (reader, writer) = std::io::pipe()?;
    drop(reader);
    let mut unread = cluster.cli(&["search", "sales"])?;
    unread.stdout(writer);
    assert_eq!(finish(unread)?.exits_with(0).err, "");

    cluster.coordinator.kill()?;
    finish(cluster.cli(&["status"])?)?
        .exits_with(4)
        .complains("coordinator local");
    Ok(())
}

#[test]
fn status_and_search_show_a_node_that_is_down() -> Result<()> {
    let mut cluster = tea_shop(2)?;
    let status = finish(cluster.cli(&["status", "--format", "table"])?)?;
    let status = status
        .exits_with(0)
        .prints("green: 2 of 2 nodes up, 4 shards active");
    assert!(
        status
            .rows()
            .iter()
            .any(|row| row.starts_with(&["sales", "4", "3"]))
    );
    let json = finish(cluster.cli(&["status"])?)?.exits_with(0).out;
    check(
        &json!({"health": {"status": "green"}, "nodes": {}}),
        &serde_json::from_str(&json)?,
    )?;

    cluster.nodes[0].kill()?;
    finish(cluster.cli(&["search", "sales"])?)?
        .exits_with(3)
        .complains("2 of 4 shards failed");
    eventually(|| {
        check(
            &json!({"status": "red"}),
            &cluster.http.get("/_cluster/health")?.body,
        )
    })?;
    let status = finish(cluster.cli(&["status", "--format", "table"])?)?.exits_with(3);
    let down = [cluster.nodes[0].address(), "down"];
    assert!(
        status.rows().iter().any(|row| row.starts_with(&down)),
        "{}",
        status.out
    );
    Ok(())
}
