//! Feeds damaged and arbitrary bytes to the loader. It must return an error or well-formed bulk
//! items, and must never panic.

mod damage;

use std::io::{Cursor, Read};

use anyhow::Result;
use encoding_rs::{SHIFT_JIS, UTF_8, UTF_16BE, WINDOWS_1251, WINDOWS_1252};
use flate2::Compression;
use flate2::read::GzEncoder;
use proptest::collection::vec;
use proptest::option;
use proptest::prelude::*;
use proptest::sample::select;
use reckon_loader::{
    Conventions, DateOrder, DecimalMark, Dialect, Input, MissingValues, Options, Plan, Progress,
    TargetMapping,
};
use serde_json::{Map, Value, json};

use self::damage::{damaged, for_all};

const TABLES: [&str; 6] = [
    "n,town,price\n1,Ely,2.5\n2,\"Hull, \"\"east\"\"\nside\",N/A\n",
    "Sales\n;;\nn;day;price\n1;31.01.2024;1.234,50 €\n2;01.02.2024;7\nTotal;;8\n",
    "n\tshop.town\topen\r\n1\tZürich\ttrue\r\n2\t\tFALSE\r\n",
    "sep=|\nn|code\n1|=\"007\"\n",
    "\"a\" ,\"n\"\n\"1\",x,5\n\"2\",y,6\n",
    "```csv\nn,2023,2024\nx,1,2\n```\n",
];
const JSON: [&str; 4] = [
    "{\"n\": 1, \"at\": \"2024/01/31\", \"shop\": {\"tags\": [\"a\", 1.5]}}\n{\"n\": 2, \"x\": NaN}\n",
    "[{\"n\": 1, \"text\": \"]}\\\"\"},\n {\"n\": 2, \"at\": \"\", \"big\": 123456789012345678901}]",
    "{\n  \"n\": {\"$oid\": \"7\"},\n  \"rows\": [{}, {}]\n}\n",
    "{\"index\":{\"_id\":\"a\"}}\n{\"n\":1}\n{\"update\":{\"_id\":\"a\"}}\n{\"doc\":{}}\n{\"delete\":{\"_id\":\"a\"}}\n",
];
const NUMBERS: [&str; 8] = [
    "-12",
    "1.5e3",
    "1,234.50",
    "1.234,50 €",
    "$ (5.00)",
    "12,34,567",
    "1’234 %",
    "7-",
];
const DATES: [&str; 8] = [
    "2024-01-31T10:00:00Z",
    "31/01/2024 10:00",
    "24.01.31",
    "Tue, 02 Jan 2024 10:00:00.5 GMT+1",
    "Jan 2, 2024, 3:04\u{202f}PM",
    "02/Jan/2024:10:00:00 +0100",
    "45322.5",
    "20240131",
];
const ZIP: &[u8] = include_bytes!("../files/orders.zip");
const PARQUET: &[u8] = include_bytes!("../files/orders.parquet");

/// Loads `bytes`, and returns the number of rows that were accepted.
///
/// Panics if a line of a bulk item is not one JSON object, because such a line would make the
/// cluster misread the rows after it.
fn load(bytes: &[u8], mapping: TargetMapping, options: Options) -> Result<usize> {
    let input = Input::stream("input", Cursor::new(bytes.to_vec()));
    let plan = Plan::scan(vec![input], mapping, options, &Progress::default(), |_| {})?;
    let mut accepted = 0;
    let mapping_check = plan.mapping().check_new_fields();
    plan.read(|row| {
        if let Ok(item) = row.item {
            for line in item.document.iter().chain([&item.action]) {
                let is_object = serde_json::from_str::<Map<String, Value>>(line).is_ok();
                assert!(is_object && !line.contains('\n'), "{line}");
            }
            accepted += 1;
        }
        Ok(())
    })?;
    mapping_check.map(|()| accepted)
}

/// Checks that `examples` load as they are, and that their damaged copies load or fail cleanly.
fn survives_damage_to(examples: &[impl AsRef<[u8]>]) {
    for (number, example) in examples.iter().enumerate() {
        let outcome = load(
            example.as_ref(),
            TargetMapping::default(),
            Options::default(),
        );
        assert!(matches!(outcome, Ok(1..)), "example {number}: {outcome:?}");
    }
    let options = prop_oneof![3 => Just(Options::default()), 1 => any_options()];
    for_all((damaged(examples), options), |(bytes, options)| {
        load(&bytes, TargetMapping::default(), options).ok();
    });
}

fn any_options() -> impl Strategy<Value = Options> {
    let dialect = (
        option::weighted(0.2, select(&[',', ';', '\t', ' ', '€'])),
        option::weighted(0.2, select(vec![UTF_8, UTF_16BE, SHIFT_JIS])),
        option::weighted(0.2, 1..5_u64),
        prop::bool::weighted(0.2),
    );
    (
        dialect,
        any_conventions(),
        option::of(select(&["n", "_id"])),
    )
        .prop_map(
            |((delimiter, encoding, header_line, no_quotes), conventions, id_field)| Options {
                dialect: Dialect {
                    delimiter,
                    encoding,
                    header_line,
                    no_quotes,
                },
                conventions,
                missing: MissingValues(vec!["NA".to_owned()]),
                id_field: id_field.map(str::to_owned),
            },
        )
}

fn any_conventions() -> impl Strategy<Value = Conventions> {
    use DateOrder::{DayFirst, MonthFirst, YearFirst};

    let decimal = option::of(select(&[DecimalMark::Point, DecimalMark::Comma]));
    let date_order = option::of(select(&[DayFirst, MonthFirst, YearFirst]));
    (decimal, date_order).prop_map(|(decimal, date_order)| Conventions {
        decimal,
        date_order,
    })
}

/// Damages single `values` and puts them in a well-formed column, so that every case reaches the
/// parsers of values. The column has one of `field_types`, or its type is inferred.
fn survives_damage_to_cells(values: &[&str], field_types: &'static [&'static str]) {
    let cells = vec(damaged(values), 1..4);
    let cases = (cells, option::of(select(field_types)), any_conventions());
    for_all(cases, |(cells, field_type, conventions)| {
        let mut table = "town;value\n".to_owned();
        for cell in &cells {
            let cell = String::from_utf8_lossy(cell).replace('"', "\"\"");
            table.push_str(&format!("Ely;\"{cell}\"\n"));
        }
        let mut mapping = TargetMapping::default();
        if let Some(field_type) = field_type {
            mapping.add_existing(&json!({"properties": {"value": {"type": field_type}}}));
        }
        let options = Options {
            conventions,
            ..Options::default()
        };
        load(table.as_bytes(), mapping, options).ok();
    });
}

#[test]
fn damaged_tables_cause_no_panic() {
    survives_damage_to(&TABLES);
}

#[test]
fn damaged_json_causes_no_panic() {
    survives_damage_to(&JSON);
}

#[test]
fn damaged_parquet_causes_no_panic() {
    survives_damage_to(&[PARQUET]);
}

#[test]
fn damaged_archives_cause_no_panic() -> Result<()> {
    let mut gzip = Vec::new();
    GzEncoder::new(TABLES[0].as_bytes(), Compression::fast()).read_to_end(&mut gzip)?;
    let zstd = zstd::encode_all(JSON[0].as_bytes(), 1)?;
    survives_damage_to(&[ZIP, &gzip, &zstd]);
    Ok(())
}

#[test]
fn damaged_text_in_other_encodings_causes_no_panic() {
    let utf16 = "\u{feff}n,town\r\n1,Zürich 🙂\r\n".encode_utf16();
    survives_damage_to(&[
        utf16.clone().flat_map(u16::to_le_bytes).collect(),
        utf16.skip(1).flat_map(u16::to_be_bytes).collect(),
        WINDOWS_1252.encode("n,town\n1,Tromsø\n").0.into_owned(),
        WINDOWS_1251.encode("n,town\n1,Москва\n").0.into_owned(),
        SHIFT_JIS.encode("n,town\n1,東京のお茶\n").0.into_owned(),
    ]);
}

#[test]
fn damaged_numbers_cause_no_panic() {
    survives_damage_to_cells(&NUMBERS, &["long", "double", "boolean"]);
}

#[test]
fn damaged_dates_cause_no_panic() {
    survives_damage_to_cells(&DATES, &["date"]);
}
