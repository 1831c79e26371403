//! Tests `coordinator load`.

mod busy;
mod formats;
mod options;

use anyhow::Result;
use reckon_integration_tests::Cluster;
use reckon_integration_tests::scenario::check;
use serde_json::{Value, json};

use crate::terminal::{Finished, finish, finish_with_input};

const ORDERS: &str = "\
n,zip,town,price,paid,day
1,01234,Zürich,2,true,2024-01-31
2,NA,\"Hull, East\",2.5,FALSE,2024-02-01 10:30:00
3,98765,,N/A,,NA
";

fn load(
    cluster: &Cluster,
    index: &str,
    bytes: impl AsRef<[u8]>,
    flags: &[&str],
) -> Result<Finished> {
    let folder = tempfile::tempdir()?;
    std::fs::write(folder.path().join("input"), bytes)?;
    let mut command = cluster.cli(&["load", index, "input"])?;
    command.args(flags).current_dir(&folder);
    finish(command)
}

/// Returns the documents of `index`, sorted by their field `n`.
fn documents(cluster: &Cluster, index: &str) -> Result<Value> {
    let reply = cluster
        .http
        .post(&format!("/{index}/_search"), json!({"sort": "n"}))?
        .ok()?;
    let hits = reply["hits"]["hits"].as_array().into_iter().flatten();
    Ok(hits.map(|hit| hit["_source"].clone()).collect())
}

fn check_types(cluster: &Cluster, index: &str, types: &[(&str, &str)]) -> Result<()> {
    let reply = cluster.http.get(&format!("/{index}/_mapping"))?.ok()?;
    let expected = types
        .iter()
        .map(|&(field, name)| (field, json!({"type": name})));
    check(&expected.collect(), &reply[index]["mappings"]["properties"])
}

#[test]
fn csv_yields_the_same_documents_however_it_was_saved() -> Result<()> {
    let cluster = Cluster::start(1)?;
    let marked = format!("\u{feff}{}", ORDERS.replace('\n', "\r\n\r\n"));
    let with_delimiter = |delimiter| {
        ORDERS
            .replace(", ", "@")
            .replace(',', delimiter)
            .replace('@', ", ")
    };
    let latin: Vec<u8> = ORDERS.chars().map(|character| character as u8).collect();
    let german = with_delimiter(";")
        .replace("2.5", "2,5 €")
        .replace("2024-01-31", "31.01.2024")
        .replace("2024-02-01", "01.02.2024");
    let american = ORDERS
        .replace("2024-01-31", "1/31/2024")
        .replace("2024-02-01 10:30:00", "2/1/24 10:30 AM");
    let files: [(Vec<u8>, &[&str]); 11] = [
        (latin.clone(), &[]),
        (german.into(), &[]),
        (american.into(), &[]),
        (format!("Orders, 2024,,,,\n,,,,,\n{ORDERS}").into(), &[]),
        (
            format!("a,b,c,d,e,f\n{ORDERS}").into(),
            &["--header-line", "2"],
        ),
        (ORDERS.into(), &[]),
        (
            marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            &[],
        ),
        (marked.into(), &[]),
        (with_delimiter(";").into(), &[]),
        (with_delimiter("\t").into(), &[]),
        (latin, &["--encoding", "windows-1252"]),
    ];
    let expected = json!([
        {"n": 1, "zip": "01234", "town": "Zürich", "price": 2, "paid": true, "day": "2024-01-31"},
        {"n": 2, "town": "Hull, East", "price": 2.5, "paid": false, "day": "2024-02-01T10:30:00"},
        {"n": 3, "zip": "98765"},
    ]);
    let types = [
        ("n", "long"),
        ("zip", "keyword"),
        ("town", "keyword"),
        ("price", "double"),
        ("paid", "boolean"),
        ("day", "date"),
    ];
    for (number, (bytes, flags)) in files.into_iter().enumerate() {
        let index = format!("orders-{number}");
        load(&cluster, &index, bytes, flags)?
            .exits_with(0)
            .prints("Loaded 3 documents");
        assert_eq!(documents(&cluster, &index)?, expected, "file {number}");
        check_types(&cluster, &index, &types)?;
    }
    Ok(())
}

#[test]
fn an_existing_mapping_sets_the_types_and_only_bad_rows_are_rejected() -> Result<()> {
    let cluster = Cluster::start(1)?;
    let properties = json!({"n": {"type": "integer"}, "code": {"type": "keyword"}});
    cluster
        .http
        .put("/parts", json!({"mappings": {"properties": properties}}))?
        .ok()?;

    let rows = "n,code,size\n1,10,4\nmany,11,4\n\n2.5,12,4\n3,13\n04,14,5\n";
    load(&cluster, "parts", rows, &[])?
        .exits_with(3)
        .prints("Loaded 2 documents")
        .prints("Rejected 3 rows")
        .complains("input:3: ")
        .complains("input:5: [n] holds integers")
        .complains("input:6: the row has only 2");
    let expected = json!([{"n": 1, "code": "10", "size": 4}, {"n": 4, "code": "14", "size": 5}]);
    assert_eq!(documents(&cluster, "parts")?, expected);
    check_types(&cluster, "parts", &[("n", "integer"), ("size", "long")])
}

#[test]
fn ndjson_is_stored_as_written_with_types_that_lose_nothing() -> Result<()> {
    let cluster = Cluster::start(1)?;
    let first =
        json!({"n": 1, "price": 2, "code": "7", "shop": {"town": "Ely"}, "at": "2024-01-31"});
    let second = json!({"n": 2, "price": [2.5], "code": "NA", "review": "good ".repeat(60)});
    let lines = format!("{first}\n{{\"n\": \n[1]\n{second}");
    load(&cluster, "sales", lines, &[])?
        .exits_with(3)
        .complains("input:2: the line is not valid JSON")
        .complains("input:3: the line is not a JSON object");
    assert_eq!(documents(&cluster, "sales")?, json!([first, second]));
    let types = [
        ("price", "double"),
        ("code", "keyword"),
        ("at", "date"),
        ("review", "text"),
    ];
    check_types(&cluster, "sales", &types)
}

#[test]
fn numbers_that_become_keywords_are_pointed_out() -> Result<()> {
    let cluster = Cluster::start(1)?;
    let rows = "zip,price\n01234,2.5\n12345,about 3\n23456,4\n";
    let loaded = load(&cluster, "dirty", rows, &[])?.exits_with(0);
    assert_eq!(loaded.err.lines().count(), 1, "{loaded:?}");
    loaded.complains("[price]").complains("[about 3]");
    load(&cluster, "quoted", r#"{"price": "2.5"}"#, &[])?
        .exits_with(0)
        .complains("[price]");
    load(&cluster, "currencies", "price\n$2\n3 €\n", &[])?
        .exits_with(0)
        .complains("[3 €]");
    check_types(&cluster, "currencies", &[("price", "keyword")])?;
    Ok(())
}

#[test]
fn a_late_fraction_is_never_cut_off() -> Result<()> {
    let cluster = Cluster::start(2)?;
    let rows = format!("n\n{}0.5\n", "1\n".repeat(11_000));
    let total = |index: &str| -> Result<Value> {
        let search = json!({"size": 0, "aggs": {"total": {"sum": {"field": "n"}}}});
        let reply = cluster
            .http
            .post(&format!("/{index}/_search"), search)?
            .ok()?;
        Ok(reply["aggregations"]["total"]["value"].clone())
    };

    load(&cluster, "file", &rows, &["--shards", "3"])?.exits_with(0);
    assert_eq!(total("file")?, 11_000.5);

    let command = cluster.cli(&["load", "pipe", "-", "--rejects", "/dev/null"])?;
    let piped = finish_with_input(command, &rows)?;
    piped
        .exits_with(3)
        .complains("standard input:11002: [n] holds integers");
    assert_eq!(total("pipe")?, 11_000.0);
    Ok(())
}

#[test]
fn a_file_that_would_be_misread_changes_nothing() -> Result<()> {
    let cluster = Cluster::start(1)?;
    let days = b"n,day\n1,01/02/2024\n";
    let files: [(&[u8], &str); 14] = [
        (b"day\n24/01/30\n24/01/31\n24/02/30\n", "year-first"),
        (b"n,day\n1,99.01.30\n2,99.01.31\n", "year-first"),
        (b"[[1, 2], [3, 4]]", "array of arrays"),
        (b"", "empty"),
        (
            b"n,town\n1,Z\xc3\xbcrich\n2,Z\xfcrich\n",
            "line 3 is not UTF-8",
        ),
        (b"n,price\n1,\"2,500\"\n", "--decimal"),
        (b"n;price\n1;2.500\n", "--decimal"),
        (days, "--date-order"),
        (b"1,Ely,2.5\n2,Hull,3\n", "header row"),
        (b"n,town\n1,\"Ely\n2,Hull\n", "line 2 opens a quote"),
        (b"[\n{\"n\": 1},\n", "cut off"),
        (b"\x1f\x8b\x08\0", "cannot unpack"),
        (b"PAR1\x15\0\0\0\0\0\0\0\0", "Parquet"),
        (b"_id,n\na,1\n", "--id _id"),
    ];
    for (bytes, cause) in files {
        load(&cluster, "doubtful", bytes, &[])?
            .exits_with(1)
            .complains(cause);
    }
    finish(cluster.cli(&["load", "doubtful", "no-such.csv"])?)?
        .exits_with(1)
        .complains("no-such.csv");
    assert_eq!(cluster.http.get("/doubtful")?.status, 404);

    let mapping = r#"{"properties": {"day": {"type": "date", "format": "dd/MM/yyyy"}}}"#;
    load(&cluster, "doubtful", days, &["--mapping", mapping])?.exits_with(0);
    let reply = cluster
        .http
        .post("/doubtful/_search", json!({"sort": "day"}))?
        .ok()?;
    assert_eq!(
        reply["hits"]["hits"][0]["sort"],
        json!([1_706_745_600_000_i64])
    );
    Ok(())
}

#[test]
fn a_last_row_of_totals_gets_a_warning() -> Result<()> {
    let cluster = Cluster::start(1)?;
    let summed = load(&cluster, "summed", "shop,n\nEly,1\nHull,2\nTotal,3\n", &[])?;
    summed.exits_with(0).complains("looks like totals");
    let plain = load(&cluster, "plain", "shop,n\nTotal,1\nHull,2\n", &[])?;
    assert!(!plain.exits_with(0).err.contains("totals"));
    Ok(())
}

#[test]
fn rows_wrapped_in_one_object_get_a_warning() -> Result<()> {
    let cluster = Cluster::start(1)?;
    let reply = r#"{"page": 1, "data": [{"n": 1}, {"n": 2}]}"#;
    load(&cluster, "wrapped", reply, &[])?
        .exits_with(0)
        .complains(r#"jq -c '."data"[]'"#);
    let pages = load(&cluster, "pages", format!("{reply}\n{reply}"), &[])?;
    assert_eq!(pages.exits_with(0).err, "");
    Ok(())
}

#[test]
fn files_that_disagree_on_a_type_get_a_warning() -> Result<()> {
    let cluster = Cluster::start(1)?;
    let folder = tempfile::tempdir()?;
    std::fs::write(folder.path().join("a.csv"), "n;size\n1;2,5\n")?;
    std::fs::write(folder.path().join("b.csv"), "n;size\n2;large\n")?;
    let mut command = cluster.cli(&["load", "sizes", "a.csv", "b.csv"])?;
    command.current_dir(&folder);
    finish(command)?
        .exits_with(0)
        .complains("b.csv: [size] has another type");
    let expected = json!([{"n": 1, "size": "2,5"}, {"n": 2, "size": "large"}]);
    assert_eq!(documents(&cluster, "sizes")?, expected);
    Ok(())
}

#[test]
fn a_guess_that_may_lose_data_gets_a_warning() -> Result<()> {
    let cluster = Cluster::start(1)?;
    let cases = [
        ("region,n\nNA,1\nEU,2\n", "--missing ''"),
        ("n\ttitle\n1\t\"Al\n2\tBo\n3\t12\"\n", "--no-quotes"),
        (
            "at\n2024-01-15 10:00:00 PST\n",
            "looks like numbers or dates",
        ),
        (
            r#"{"labels": {"app": "a", "app.io/name": "b"}}"#,
            "as flattened",
        ),
    ];
    for (number, (rows, warning)) in cases.into_iter().enumerate() {
        load(&cluster, &format!("case-{number}"), rows, &[])?.complains(warning);
    }
    Ok(())
}
