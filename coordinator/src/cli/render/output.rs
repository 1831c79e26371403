//! The forms in which a search's reply is printed.

use std::io::{self, IsTerminal};

use anyhow::Result;
use clap::{Args, ValueEnum};
use reckon_server::spreadsheet;
use serde_json::Value;

use super::aggregations::{self, Layout};
use super::{BARS_BY_COUNT, hits, search_reply, table};
use crate::cli::client::Reply;
use crate::cli::terminal;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Format {
    Table,
    /// The whole reply
    Json,
    /// A line for each bucket, or for each hit if there are no aggregations
    Ndjson,
    /// The same as rows
    Csv,
}

#[derive(Args)]
pub struct Output {
    /// How to print [default: table on a terminal, json otherwise]
    #[arg(long, env = "RECKON_FORMAT")]
    format: Option<Format>,
}

/// What a command knows of its reply's columns.
pub struct Columns<'a> {
    /// The one that a table's bars show.
    pub bars: &'a str,
    /// The header of a CSV that has no row to show it.
    pub titles: Vec<String>,
}

impl Default for Columns<'_> {
    fn default() -> Self {
        Self {
            bars: BARS_BY_COUNT,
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
