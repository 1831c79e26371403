//! Tests the flags of `coordinator load`.

use std::fs;

use anyhow::Result;
use reckon_integration_tests::Cluster;
use reckon_integration_tests::scenario::check;
use serde_json::{Value, json};

use super::{documents, load};
use crate::terminal::{finish, finish_with_input};

#[test]
fn a_flag_or_another_column_resolves_ambiguous_values() -> Result<()> {
    let cluster = Cluster::start(1)?;
    let as_date = r#"{"properties": {"x": {"type": "date"}}}"#;
    let cases: [(&str, &[&str], Value); 17] = [
        ("n,x\n1,NA\n2,EU", &["--missing", ""], json!("NA")),
        ("n,x\n1,?\n2,5", &["--missing", "-999,?"], Value::Null),
        (
            "n\tx\n1\t\"Heroes\" live",
            &["--no-quotes"],
            json!("\"Heroes\" live"),
        ),
        (
            "{\"n\":1,\"x\":\"\"}\n{\"n\":2,\"x\":\"2024-01-31\"}",
            &[],
            Value::Null,
        ),
        (
            "n,x,y\n1,01/30/2024,24/01/30",
            &["--date-order", "year-first"],
            json!("2024-01-30"),
        ),
        (
            "n,x\n1,24/01/30\n2,24/01/31",
            &["--date-order", "year-first"],
            json!("2024-01-30"),
        ),
        ("n,x\n1,30/01/24\n2,31/01/24", &[], json!("2024-01-30")),
        ("n,x,y\n1,1.250,\"38,40\"", &[], json!(1.25)),
        ("n,x,2024-01-31\n1,a,5", &["--header-line", "1"], json!("a")),
        ("n;x\n1;1,250", &["--decimal", "comma"], json!(1.25)),
        ("n;x\n1;1,250", &["--decimal", "point"], json!(1250)),
        ("n;x;y\n1;1.250;0,5", &[], json!(1250)),
        ("n,x,y\n1,\"1,250\",0.5", &[], json!(1250)),
        ("n,x\n1,1.250", &[], json!(1.25)),
        (
            "n,x\n1,01/02/2024",
            &["--date-order", "month-first"],
            json!("2024-01-02"),
        ),
        ("n,x,y\n1,01/02/2024,13/02/2024", &[], json!("2024-02-01")),
        (
            "n,x\n1,45322.4375",
            &["--mapping", as_date],
            json!("2024-01-31T10:30:00"),
        ),
    ];
    for (number, (rows, flags, expected)) in cases.into_iter().enumerate() {
        let index = format!("case-{number}");
        load(&cluster, &index, rows, flags)?.exits_with(0);
        assert_eq!(documents(&cluster, &index)?[0]["x"], expected, "{rows}");
    }
    let late = format!("n;x\n{}2;2.000\n", "1;1\n".repeat(10_000));
    finish_with_input(cluster.cli(&["load", "late", "-", "--dry-run"])?, late)?
        .exits_with(3)
        .complains("--decimal");
    load(&cluster, "days", "order_date\n45322\n", &[])?
        .exits_with(0)
        .complains("a spreadsheet's dates");
    Ok(())
}

#[test]
fn ids_make_a_second_load_replace_the_first() -> Result<()> {
    let cluster = Cluster::start(1)?;
    load(&cluster, "parts", "code,n\na,1\nb,2\n", &["--id", "code"])?.exits_with(0);
    load(&cluster, "parts", "code,n\nb,3\n,4\n", &["--id", "code"])?
        .exits_with(3)
        .prints("replaced 1 document")
        .complains("input:3: the row needs exactly one value in [code]");
    load(
        &cluster,
        "parts",
        r#"{"_id": "a", "n": 5}"#,
        &["--id", "_id"],
    )?
    .exits_with(0);
    assert_eq!(
        documents(&cluster, "parts")?,
        json!([{"code": "b", "n": 3}, {"n": 5}])
    );
    let mongo = r#"{"_id": {"$oid": "65a1"}, "n": 7}"#;
    load(&cluster, "mongo", mongo, &["--id", "_id"])?.exits_with(0);
    let stored = cluster.http.get("/mongo/_source/65a1")?.ok()?;
    assert_eq!(stored, json!({"n": 7}));
    load(&cluster, "parts", "code,n\nc,6\n", &["--id", "cod"])?
        .exits_with(1)
        .complains("[cod]");
    Ok(())
}

#[test]
fn a_dry_run_shows_the_mapping_and_writes_nothing() -> Result<()> {
    let mut cluster = Cluster::start(1)?;
    let preview = |cluster: &Cluster| -> Result<()> {
        load(
            cluster,
            "tried",
            "zip;price\n01234;2,5\n1\n",
            &["--dry-run"],
        )?
        .exits_with(3)
        .prints(r#""type": "double""#)
        .prints(r#"{"zip":"01234","price":2.5}"#)
        .prints("Would reject 1 row.");
        Ok(())
    };
    preview(&cluster)?;
    assert_eq!(cluster.http.get("/tried")?.status, 404);
    cluster.coordinator.kill()?;
    preview(&cluster)
}

#[test]
fn rejected_rows_go_to_a_file_without_overwriting_an_earlier_one() -> Result<()> {
    let cluster = Cluster::start(1)?;
    let folder = tempfile::tempdir()?;
    fs::write(
        folder.path().join("in.csv"),
        "n,town\n1,Ely\n2\nmany,Hull\n",
    )?;
    let mapping = r#"{"properties": {"n": {"type": "long"}}}"#;
    let run = |flags: &[&str]| {
        let mut command = cluster.cli(&["load", "towns", "in.csv", "--mapping", mapping])?;
        command.args(flags).current_dir(&folder);
        finish(command)
    };
    let expected = json!([
        {"file": "in.csv", "line": 3, "reason": {"$contains": "only 1"}, "row": "2"},
        {"file": "in.csv", "line": 4, "reason": {"$contains": "[many]"}, "row": {"$contains": "Hull"}},
    ]);
    for name in ["towns.rejected.ndjson", "towns.rejected-2.ndjson"] {
        run(&[])?.exits_with(3).prints(name);
        let text = fs::read_to_string(folder.path().join(name))?;
        let rows = text.lines().map(serde_json::from_str::<Value>);
        check(&expected, &rows.collect::<Result<_, _>>()?)?;
    }
    run(&["--rejects", "./in.csv"])?
        .exits_with(1)
        .complains("to be loaded");
    Ok(())
}
