//! `coordinator export`: writes every group to standard output or a file.

mod destination;
mod grouping;
mod tables;

use std::io::{self, IsTerminal};
use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::builder::NonEmptyStringValueParser;
use clap::{Args, ValueEnum};

use self::destination::Destination;
use self::grouping::Grouping;
use super::client::{index_path, url_encoded};
use super::connection::Connection;
use super::{Outcome, json_argument};

const EXAMPLES: &str = "\
Examples:
  coordinator export flights --by origin,dest --metric avg:dep_delay --output routes.csv
  coordinator export flights @request.json --format csv";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Export {
    /// The index to export from. It can also be a comma-separated list of indices, or a pattern
    #[arg(value_parser = NonEmptyStringValueParser::new())]
    index: String,

    /// A search request with one terms or composite aggregation, to use instead of --by. Give JSON,
    /// @FILE, or - for standard input
    #[arg(required_unless_present = "by", conflicts_with_all = ["by", "metric", "query"])]
    body: Option<String>,

    #[command(flatten)]
    grouping: Grouping,

    /// The file to write. It appears only when the export is complete [default: standard output]
    #[arg(long, short, env = "RECKON_OUTPUT", value_name = "FILE")]
    output: Option<PathBuf>,

    /// The output format [default: table on a terminal, csv for a file named *.csv, ndjson
    /// otherwise]
    #[arg(long, env = "RECKON_FORMAT")]
    format: Option<Format>,

    /// How long the server waits if the output is not being read, before it ends the export. At
    /// most 4m [default: 1m]
    #[arg(long, env = "RECKON_IDLE_TIMEOUT", value_name = "DURATION")]
    idle_timeout: Option<String>,

    #[command(flatten)]
    connection: Connection,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Format {
    Table,
    #[value(alias = "json")]
    Ndjson,
    Csv,
}

impl Export {
    pub fn run(self) -> Result<Outcome> {
        let client = self.connection.client();
        let body = match &self.body {
            Some(body) => json_argument::read(body)?,
            None => self.grouping.request(&client, &self.index)?.to_string(),
        };
        if self.format() == Format::Table {
            ensure!(
                self.output.is_none(),
                "--output takes --format csv or ndjson"
            );
            tables::show(client.post_for_stream(&self.path(), &body)?)?;
        } else {
            let destination = Destination::open(self.output.as_deref())?;
            destination.receive(client.post_for_stream(&self.path(), &body)?)?;
        }
        Ok(Outcome::Complete)
    }

    fn format(&self) -> Format {
        let extension = self.output.as_ref().and_then(|path| path.extension());
        match self.format {
            Some(format) => format,
            None if extension.is_some_and(|end| end.eq_ignore_ascii_case("csv")) => Format::Csv,
            None if self.output.is_none() && io::stdout().is_terminal() => Format::Table,
            None => Format::Ndjson,
        }
    }

    fn path(&self) -> String {
        let format = match self.format() {
            Format::Csv => "csv",
            Format::Ndjson | Format::Table => "ndjson",
        };
        let path = format!("{}/_export?format={format}", index_path(&self.index));
        match &self.idle_timeout {
            Some(timeout) => format!("{path}&idle_timeout={}", url_encoded(timeout)),
            None => path,
        }
    }
}
