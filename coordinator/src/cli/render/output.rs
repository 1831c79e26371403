//! The `--format` flag, and printing a search's reply in each format.

use std::io::{self, IsTerminal};

use anyhow::Result;
use clap::{Args, ValueEnum};
use reckon_server::spreadsheet;
use serde_json::Value;

use super::aggregations::{self, Layout};
use super::{COUNT_TITLE, hits, search_reply, table};
use crate::cli::client::Reply;
use crate::cli::terminal;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Format {
    /// Tables for reading in a terminal
    Table,
    /// The complete reply
    Json,
    /// One line of JSON for each bucket, or for each hit if there are no aggregations
    Ndjson,
    /// One row for each bucket, or for each hit if there are no aggregations
    Csv,
}

#[derive(Args)]
pub struct Output {
    /// The output format [default: table on a terminal, json otherwise]
    #[arg(long, env = "RECKON_FORMAT")]
    format: Option<Format>,
}

/// What a command knows about the columns of its reply.
pub struct Columns<'a> {
    /// The title of the column that gets a bar chart.
    pub bars: &'a str,
    /// The header to print if a CSV has no rows from which to take it.
    pub titles: Vec<String>,
}

impl Default for Columns<'_> {
    fn default() -> Self {
        Self {
            bars: COUNT_TITLE,
            titles: Vec::new(),
        }
    }
}

impl Output {
    pub fn print(&self, reply: &Reply, columns: Columns<'_>) -> Result<()> {
        let usual = match io::stdout().is_terminal() {
            true => Format::Table,
            false => Format::Json,
        };
        match self.format.unwrap_or(usual) {
            Format::Table => {
                terminal::print_with_bars(&search_reply(&reply.parse()?, columns.bars))
            }
            Format::Json => terminal::print(&reply.text),
            Format::Ndjson => terminal::print(&ndjson(&reply.parse()?)),
            Format::Csv => terminal::print_data(&csv(&reply.parse()?, columns.titles)?),
        }
    }
}

fn ndjson(reply: &Value) -> String {
    let line = |value: &Value| format!("{value}\n");
    let Some(aggregations) = reply["aggregations"].as_object() else {
        return hits::list(&reply["hits"]).map(line).collect();
    };
    let mut each = aggregations.values();
    match (
        each.next().and_then(|only| only["buckets"].as_array()),
        each.next(),
    ) {
        (Some(buckets), None) => buckets.iter().map(line).collect(),
        _ => line(&reply["aggregations"]),
    }
}

fn csv(reply: &Value, titles: Vec<String>) -> Result<String> {
    let rows = match reply.get("aggregations") {
        Some(aggregations) => aggregations::all_rows(aggregations, Layout::Flat),
        None => hits::rows(&reply["hits"]),
    };
    if rows.is_empty() && !titles.is_empty() {
        return Ok(String::from_utf8(spreadsheet::to_csv([titles])?)?);
    }
    table::csv(&rows)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use serde_json::json;

    use super::*;
    use crate::cli::fuzzing::{json_with, seeded};

    const KEYS: &[&str] = &[
        "buckets",
        "key",
        "key_as_string",
        "doc_count",
        "hits",
        "_source",
        "value",
        "values",
        "count",
    ];

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn a_reply_of_any_shape_can_be_printed(
            aggregation in json_with(KEYS),
            hits in json_with(KEYS),
        ) {
            let with_aggregation = json!({"aggregations": {"a,b": aggregation}});
            for reply in [with_aggregation, json!({"hits": hits})] {
                prop_assert!(search_reply(&reply, COUNT_TITLE).ends_with('.'));
                prop_assert!(csv(&reply, Vec::new()).is_ok());
                for line in ndjson(&reply).lines() {
                    prop_assert!(serde_json::from_str::<Value>(line).is_ok());
                }
            }
        }
    }
}
