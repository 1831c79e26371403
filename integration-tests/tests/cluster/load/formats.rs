//! Tests loading each file format and each kind of compression, from files and from pipes.

use std::io::Write;

use anyhow::Result;
use flate2::Compression;
use flate2::write::GzEncoder;
use reckon_integration_tests::Cluster;
use serde_json::json;

use super::{check_types, documents, load};
use crate::terminal::finish_with_input;

/// An archive with `orders/first.csv` (deflated), `orders/second.ndjson` (not compressed), and the
/// hidden files that macOS adds.
const ZIP: &[u8] = include_bytes!("../../../fixtures/files/orders.zip");
/// A file that pyarrow wrote, with a row group for each row.
const PARQUET: &[u8] = include_bytes!("../../../fixtures/files/orders.parquet");

fn gzip(bytes: &[u8]) -> Result<Vec<u8>> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes)?;
    Ok(encoder.finish()?)
}

#[test]
fn every_kind_of_file_yields_the_same_documents_from_a_path_or_a_pipe() -> Result<()> {
    let cluster = Cluster::start(1)?;
    let expected = json!([{"n": 1, "town": "Zürich"}, {"n": 2, "town": "Ely"}]);
    let (first, second) = (&expected[0], &expected[1]);
    let files = [
        expected.to_string().into_bytes(),
        format!("{expected:#}").into(),
        format!("{first:#}\n{second:#}").into(),
        format!("{{\"n\": 1,\n\"town\": \"Zürich\"}}\n{second}").into(),
        format!("```json\n{first}\r\n\r\n{second}\n```").into(),
        format!("{{\"index\":{{}}}}\n{first}\n{{\"create\":{{\"_index\":\"other\"}}}}\n{second}")
            .into(),
        [gzip("n,town\n1,Zürich\n".as_bytes())?, gzip(b"2,Ely\n")?].concat(),
        zstd::encode_all("n\ttown\n1\tZürich\n2\tEly\n".as_bytes(), 1)?,
        ZIP.to_vec(),
    ];
    for (number, bytes) in files.iter().enumerate() {
        let (of_file, of_pipe) = (format!("file-{number}"), format!("pipe-{number}"));
        load(&cluster, &of_file, bytes, &[])?.exits_with(0);
        finish_with_input(cluster.cli(&["load", &of_pipe, "-"])?, bytes)?.exits_with(0);
        for index in [of_file, of_pipe] {
            assert_eq!(documents(&cluster, &index)?, expected, "{index}");
        }
    }
    Ok(())
}

#[test]
fn a_damaged_archive_loads_nothing() -> Result<()> {
    let cluster = Cluster::start(1)?;
    let mut altered = ZIP.to_vec();
    let town = altered.windows(3).position(|bytes| bytes == b"Ely");
    altered[town.expect("a stored file holds it")] = b'A';
    let rows: String = (0..5000).map(|n| format!("{n}\n")).collect();
    let whole = gzip(format!("n\n{rows}").as_bytes())?;
    for (bytes, cause) in [
        (&altered[..], "checksum"),
        (&whole[..whole.len() / 2], "cut off"),
    ] {
        load(&cluster, "damaged", bytes, &[])?
            .exits_with(1)
            .complains(cause);
    }
    assert_eq!(cluster.http.get("/damaged")?.status, 404);
    Ok(())
}

#[test]
fn parquet_keeps_its_types() -> Result<()> {
    let cluster = Cluster::start(1)?;
    load(&cluster, "file", PARQUET, &[])?.exits_with(0);
    finish_with_input(cluster.cli(&["load", "pipe", "-"])?, gzip(PARQUET)?)?.exits_with(0);
    let expected = json!([
        {"n": 1, "town": "Zürich", "price": -12.5, "share": 0.1, "day": "2024-01-31",
         "at": "2024-01-31T10:30:00Z", "seen": ["2024-02-01T00:00:00Z"], "shop": {"open": true},
         "key": "00000000-0000-0000-0000-0000000000ff"},
        {"n": 2, "price": 0.05, "seen": [], "shop": {"open": false}},
    ]);
    for index in ["file", "pipe"] {
        assert_eq!(documents(&cluster, index)?, expected);
        check_types(
            &cluster,
            index,
            &[("price", "double"), ("at", "date"), ("seen", "date")],
        )?;
    }
    Ok(())
}

#[test]
fn a_bulk_file_is_carried_out_in_order() -> Result<()> {
    let cluster = Cluster::start(1)?;
    let lines = r#"{"index": {"_id": "a"}}
        {"n": 1}
        {"index": {"_id": "b"}}
        {"n": 2}
        {"update": {"_id": "a"}}
        {"doc": {"n": 3}}
        {"delete": {"_id": "b"}}
        {"create": {"_id": "a"}}
        {"n": 4}"#;
    load(&cluster, "steps", lines, &[])?
        .exits_with(3)
        .complains("input:9: ");
    assert_eq!(documents(&cluster, "steps")?, json!([{"n": 3}]));
    Ok(())
}

#[test]
fn json_from_python_has_its_dates_and_missing_numbers_converted() -> Result<()> {
    let cluster = Cluster::start(1)?;
    let lines = r#"{"n": 1, "price": NaN, "note": "NaN", "at": "2024-01-31 10:30:00"}"#;
    load(&cluster, "frame", lines, &[])?.exits_with(0);
    let expected = json!([{"n": 1, "price": null, "note": "NaN", "at": "2024-01-31T10:30:00"}]);
    assert_eq!(documents(&cluster, "frame")?, expected);

    let long = r#"{"n": [12345678901234567890123], "at": "2024/01/31"}"#;
    load(&cluster, "long", long, &["--dry-run"])?
        .prints(r#"{"n":[12345678901234567890123],"at":"2024-01-31"}"#);
    Ok(())
}
