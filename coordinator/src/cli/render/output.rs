//! The forms in which a search's reply is printed.

use std::io::{self, IsTerminal};

use anyhow::Result;
use clap::{Args, ValueEnum};
use serde_json::Value;

use super::aggregations::{self, Layout};
use super::{hits, search_reply, table};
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

impl Output {
    /// In a table, bars show the column called `bars`.
    pub fn print(&self, reply: &Reply, bars: &str) -> Result<()> {
        let usual = match io::stdout().is_terminal() {
            true => Format::Table,
            false => Format::Json,
        };
        match self.format.unwrap_or(usual) {
            Format::Table => terminal::print_with_bars(&search_reply(&reply.parse()?, bars)),
            Format::Json => terminal::print(&reply.text),
            Format::Ndjson => terminal::print(&ndjson(&reply.parse()?)),
            Format::Csv => terminal::print_data(&csv(&reply.parse()?)?),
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

fn csv(reply: &Value) -> Result<String> {
    let rows = match reply.get("aggregations") {
        Some(aggregations) => aggregations::all_rows(aggregations, Layout::Flat),
        None => hits::rows(&reply["hits"]),
    };
    table::csv(&rows)
}
