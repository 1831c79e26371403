//! Tests `coordinator top`, pasted requests, and the output formats.

use anyhow::Result;
use reckon_integration_tests::scenario::check;
use reckon_integration_tests::{Cluster, command};
use serde_json::{Value, json};

use crate::terminal::{Finished, finish, finish_on_terminal, finish_with_input};

const FLIGHTS: &str = "\
carrier,dest,delay,time
UA,LAX,10,2024-01-01
UA,LAX,30,2024-01-03
UA,=1+1,-5,2024-01-02
AA,LAX,90,2024-01-04
AA,SFO,2,2024-01-05
";

fn airport() -> Result<Cluster> {
    let cluster = Cluster::start(1)?;
    let load = cluster.cli(&["load", "flights", "-", "--shards", "3"])?;
    finish_with_input(load, FLIGHTS)?.exits_with(0);
    Ok(cluster)
}

fn run(cluster: &Cluster, line: &str) -> Result<Finished> {
    finish(cluster.cli(&line.split(' ').collect::<Vec<_>>())?)
}

#[test]
fn top_ranks_without_json_and_shows_its_request() -> Result<()> {
    let cluster = airport()?;
    let top = "top flights dest --by avg:delay --where carrier:UA --latest time";
    let table = run(&cluster, &format!("{top} --format table"))?.exits_with(0);
    let expected = [
        ["dest", "count", "avg_delay", "latest.time"],
        ["LAX", "2", "20", "2024-01-03"],
        ["=1+1", "1", "-5", "2024-01-02"],
    ];
    assert_eq!(table.rows(), expected);
    let table = table.prints(&"█".repeat(20)).prints(" ░░░░░ ");

    let request = run(&cluster, &format!("{top} --show-request"))?
        .exits_with(0)
        .out;
    let search = cluster.cli(&["search", "-", "--format", "table"])?;
    assert_eq!(finish_with_input(search, request)?.rows(), table.rows());

    let pairs =
        "top flights carrier,dest --by count --by max:delay --ascending --size 1 --min-count 2";
    let pairs = run(&cluster, &format!("{pairs} --format csv"))?.out;
    assert_eq!(pairs, "carrier,dest,count,max_delay\nUA,LAX,2,30.0\n");
    Ok(())
}

#[test]
fn csv_has_its_header_even_without_groups() -> Result<()> {
    let cluster = airport()?;
    let top = "top flights carrier,dest --by meta=avg:delay --latest time --format csv --where";
    let header = "carrier,dest,count,meta,latest.time\n";
    let some = run(&cluster, &format!("{top} dest:SFO"))?.exits_with(0);
    assert_eq!(some.out, format!("{header}AA,SFO,1,2.0,2024-01-05\n"));
    let none = run(&cluster, &format!("{top} dest:ORD"))?.exits_with(0);
    assert_eq!(none.out, header);
    Ok(())
}

#[test]
fn top_suggests_a_name_for_a_misspelt_field() -> Result<()> {
    let cluster = airport()?;
    for (flags, meant) in [
        ("dets", "[dest]"),
        ("dest --by avg:dealy", "[delay]"),
        ("dest --where carier:UA", "[carrier]"),
        ("dest --latest tiem", "[time]"),
    ] {
        run(&cluster, &format!("top flights {flags}"))?
            .exits_with(1)
            .complains(meant);
    }
    run(&cluster, "top flights dest --by delay")?
        .exits_with(2)
        .complains("TYPE:FIELD");
    Ok(())
}

#[test]
fn search_takes_a_pasted_request() -> Result<()> {
    let cluster = airport()?;
    let pasted = "GET /my-index/_search?size=0\n{\n  // late ones\n  \"query\": {\"range\": {\"delay\": {\"gt\": 9}}}\n}";
    let own = pasted.replace("my-index", "flights");
    for search in [
        finish(cluster.cli(&["search", "flights", pasted])?)?,
        finish(cluster.cli(&["search", &own])?)?,
        finish_with_input(cluster.cli(&["search"])?, &own)?,
    ] {
        let expected = json!({"hits": {"total": {"value": 3}, "hits": []}});
        check(&expected, &serde_json::from_str(&search.exits_with(0).out)?)?;
    }
    finish_with_input(cluster.cli(&["search", "flights"])?, "{}")?.complains("not read");
    finish(cluster.cli(&["search", "DELETE /flights"])?)?
        .exits_with(1)
        .complains("not a search");
    Ok(())
}

#[test]
fn rows_are_printed_as_ndjson_or_as_csv_with_formulas_escaped() -> Result<()> {
    let cluster = airport()?;
    let lines = run(&cluster, "top flights carrier --format ndjson")?.out;
    let buckets = lines.lines().map(serde_json::from_str::<Value>);
    let expected = json!([{"key": "UA", "doc_count": 3}, {"key": "AA", "doc_count": 2}]);
    assert_eq!(buckets.collect::<Result<Value, _>>()?, expected);

    let nested = json!({"aggs": {"carrier": {"terms": {"field": "carrier", "size": 1},
        "aggs": {"dest": {"terms": {"field": "dest"}}}}}});
    let rows = run(&cluster, &format!("search flights {nested} --format csv"))?.out;
    assert_eq!(
        rows,
        "carrier,count,dest,dest.count\nUA,3,LAX,2\nUA,3,'=1+1,1\n"
    );
    let first = |field| json!({"terms": {"field": field, "size": 1}});
    let siblings = json!({"aggs": {"carrier": first("carrier"), "dest": first("dest")}});
    let rows = run(&cluster, &format!("search flights {siblings} --format csv"))?.out;
    assert_eq!(rows, "carrier,count,dest,dest.count\nUA,3,,\n,,LAX,3\n");
    run(&cluster, "search flights --format csv")?.prints(",UA,'=1+1,-5,2024-01-02\n");
    run(
        &cluster,
        "export flights --by dest --metric min:delay --format csv",
    )?
    .prints("\n'=1+1,1,-5.0\n");
    Ok(())
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "needs the `script` of util-linux")]
fn a_terminal_gets_tables_with_bars_in_colour_unless_told_otherwise() -> Result<()> {
    let cluster = airport()?;
    let by_dest = r#"{"size": 0, "aggs": {"dest": {"terms": {"field": "dest"}}}}"#;
    for arguments in [
        &["top", "flights", "dest"][..],
        &["search", "flights", by_dest],
        &["export", "flights", "--by", "dest"],
    ] {
        let mut command = cluster.cli(arguments)?;
        finish_on_terminal(&command)?
            .exits_with(0)
            .prints("\u{1b}[36m ████");
        let plain = finish_on_terminal(command.env("NO_COLOR", "1"))?.prints("████");
        assert!(!plain.out.contains('\u{1b}'));
        assert!(plain.rows().contains(&vec!["LAX", "3"]), "{}", plain.out);
    }
    Ok(())
}

#[test]
fn help_has_examples_and_shells_get_completions() -> Result<()> {
    let ask = |arguments: [&str; 2]| {
        let mut command = command("coordinator")?;
        command.args(arguments);
        finish(command)
    };
    for name in ["load", "top", "search", "export"] {
        ask([name, "--help"])?
            .exits_with(0)
            .prints(&format!("Examples:\n  coordinator {name} "));
    }
    for shell in ["bash", "zsh", "fish"] {
        ask(["completions", shell])?
            .exits_with(0)
            .prints("show-request");
    }
    Ok(())
}
