//! `coordinator search`: sends one search and shows the reply.

mod pasted;

use std::io::{self, IsTerminal};
use std::os::unix::fs::FileTypeExt;
use std::path::Path;

use anyhow::{Context, Result};
use clap::Args;
use clap::builder::NonEmptyStringValueParser;
use serde::Deserialize;

use self::pasted::{Pasted, is_method};
use super::client::{Client, Reply, Shards};
use super::connection::Connection;
use super::render::{Columns, Output};
use super::{Outcome, json_argument, terminal};

const EXAMPLES: &str = r#"Examples:
  coordinator search flights '{"size": 0, "aggs": {"busiest": {"terms": {"field": "dest"}}}}'
  coordinator search flights @request.json --format csv
  coordinator search 'GET /flights/_search?q=dest:LAX'
  coordinator search             then paste a request line and its body, and press Ctrl-D"#;

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Search {
    /// The index to search. It can also be a comma-separated list of indices, or a pattern. Leave
    /// it out if the request names an index
    #[arg(value_parser = NonEmptyStringValueParser::new())]
    index: Option<String>,

    /// The request: its text, @FILE, or - for standard input. It may start with a line such as GET
    /// /INDEX/_search
    body: Option<String>,

    #[command(flatten)]
    output: Output,

    #[command(flatten)]
    connection: Connection,
}

impl Search {
    pub fn run(self) -> Result<Outcome> {
        let (index, body) = match (self.index.as_deref(), self.body.as_deref()) {
            (None, _) => (None, "-"),
            (Some(only), None) if is_request(only) => (None, only),
            (index, body) => (index, body.unwrap_or("{}")),
        };
        if index.is_some() && self.body.is_none() && has_piped_input() {
            terminal::note("warning: standard input is not read; to send it as the request, add -");
        }
        if body == "-" && io::stdin().is_terminal() {
            terminal::note("Paste the request, then press Ctrl-D on a line of its own.");
        }
        let mut request = Pasted::parse(&json_argument::text(body)?);
        if Path::new(body).is_file() {
            request = request.with_context(|| format!("to read the file, write @{body}"));
        }
        let request = request?;
        let client = self.connection.client();
        send(
            &client,
            &request.path(index)?,
            &request.body,
            &self.output,
            Columns::default(),
        )
    }
}

/// True if standard input is a pipe or a file with content. The command reads standard input only
/// if an argument is `-`. Reading it unasked could hang a script whose input stays open, or consume
/// the input of a shell loop.
fn has_piped_input() -> bool {
    let input = std::fs::metadata("/dev/stdin");
    input.is_ok_and(|input| input.file_type().is_fifo() || (input.is_file() && input.len() > 0))
}

/// True if `argument` is a request, and not the name of an index.
fn is_request(argument: &str) -> bool {
    let has_method = argument.split_whitespace().any(is_method) && argument.contains(' ');
    has_method || argument == "-" || argument.starts_with(['@', '{'])
}

/// Sends a search and prints its reply.
pub fn send(
    client: &Client,
    path: &str,
    body: &str,
    output: &Output,
    columns: Columns<'_>,
) -> Result<Outcome> {
    let separator = if path.contains('?') { '&' } else { '?' };
    let reply = client.post(&format!("{path}{separator}pretty"), body)?;
    output.print(&reply, columns)?;
    warn_if_incomplete(&reply)
}

/// Warns on standard error if the reply may be incomplete.
fn warn_if_incomplete(reply: &Reply) -> Result<Outcome> {
    /// Every field is optional, because a `filter_path` may have removed it.
    #[derive(Default, Deserialize)]
    #[serde(default)]
    struct Coverage {
        timed_out: bool,
        terminated_early: bool,
        #[serde(rename = "_shards")]
        shards: Shards,
    }

    for warning in &reply.warnings {
        terminal::note(&format!("warning: {warning}"));
    }
    let Coverage {
        timed_out,
        terminated_early,
        shards,
    } = reply.parse()?;
    if terminated_early {
        terminal::note(
            "warning: [terminate_after] ended the search, so not every match is counted",
        );
    }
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
