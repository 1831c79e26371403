//! `coordinator search`: sends one search and shows the reply.

use anyhow::Result;
use clap::Args;
use clap::builder::NonEmptyStringValueParser;
use serde::Deserialize;

use super::client::{Connection, Reply, Shards, index_path};
use super::terminal::{self, Format, Output};
use super::{Outcome, json_argument, render};

#[derive(Args)]
pub struct Search {
    /// An index, a comma-separated list or a pattern
    #[arg(value_parser = NonEmptyStringValueParser::new())]
    index: String,

    /// The request: JSON, @FILE, or - for standard input
    #[arg(default_value = "{}")]
    body: String,

    #[command(flatten)]
    output: Output,

    #[command(flatten)]
    connection: Connection,
}

impl Search {
    pub fn run(self) -> Result<Outcome> {
        let body = json_argument::read(&self.body)?;
        let path = format!("{}/_search?pretty", index_path(&self.index));
        let reply = self.connection.client().post(&path, &body)?;
        match self.output.format() {
            Format::Json => terminal::print(&reply.text)?,
            Format::Table => terminal::print(&render::search_reply(&reply.parse()?))?,
        }
        report_doubts(&reply)
    }
}

/// Says on standard error why the answer may not be the whole truth.
fn report_doubts(reply: &Reply) -> Result<Outcome> {
    #[derive(Deserialize)]
    struct Coverage {
        timed_out: bool,
        #[serde(rename = "_shards")]
        shards: Shards,
    }

    for warning in &reply.warnings {
        terminal::note(&format!("warning: {warning}"));
    }
    let Coverage { timed_out, shards } = reply.parse()?;
    if timed_out {
        terminal::note("warning: the search timed out, so this answer is incomplete");
    }
    if shards.failed > 0 {
        terminal::note(&format!(
            "warning: {} of {} shards failed, so this answer is incomplete; see `coordinator status`",
            shards.failed, shards.total
        ));
    }
    for failure in &shards.failures {
        terminal::note(&format!("  {}", failure.reason));
    }
    if timed_out || shards.failed > 0 {
        return Ok(Outcome::Partial);
    }
    Ok(Outcome::Complete)
}
