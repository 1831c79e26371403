//! The command line: its commands, its log and its exit codes.

mod certs;
mod client;
mod connection;
mod credentials;
mod demo;
mod drain;
mod export;
mod fields;
mod join;
mod json_argument;
mod load;
mod metric;
mod protection;
mod render;
mod search;
mod serve;
mod status;
mod terminal;
mod top;

use std::process::ExitCode;

use anyhow::Result;
use clap::{CommandFactory, Parser, Subcommand};
use clap_complete::Shell;
use reckon_shard_node::log::{self, LogFormat};
use tracing_subscriber::EnvFilter;

const AFTER_HELP: &str = "\
Examples:
  coordinator demo
  coordinator local
  coordinator load flights flights.csv
  coordinator top flights dest --by avg:arr_delay --where carrier:UA
  coordinator search flights '{\"aggs\": {\"busiest\": {\"terms\": {\"field\": \"dest\"}}}}'
  coordinator export flights --by origin,dest --metric avg:dep_delay --output routes.csv

Exit codes: 0 done, 1 failed, 2 wrong usage, 3 done in part, 4 cluster not reached.";

/// The HTTP client would log the bytes that it sends, credentials among them.
const WITHOUT_WIRE_DUMPS: &str = "ureq_proto::util=off";

/// Reckon groups search results across shards, and speaks Elasticsearch's API.
#[derive(Parser)]
#[command(name = "coordinator", version, after_help = AFTER_HELP)]
struct Arguments {
    #[command(subcommand)]
    command: Command,

    /// What to log on standard error, such as `debug` or `reckon_coordinator=trace`
    #[arg(long, global = true, env = "RECKON_LOG", value_name = "FILTER", value_parser = log_filter)]
    log: Option<String>,

    /// How to write the log
    #[arg(long, global = true, env = "RECKON_LOG_FORMAT", value_name = "FORMAT")]
    #[arg(default_value = "text")]
    log_format: LogFormat,
}

#[derive(Subcommand)]
enum Command {
    /// Coordinate shard nodes that run as processes of their own
    Serve(serve::Serve),
    /// Run a whole cluster in this process
    Local(serve::Local),
    /// Make a certificate authority, and certificates for a cluster's processes
    Certs(certs::Certs),
    /// Add, remove and list API keys and users
    Credentials(credentials::Credentials),
    /// Answer two questions about generated payments on a temporary cluster
    Demo,
    /// Load CSV, JSON or Parquet files into an index
    Load(load::Load),
    /// Rank the values of a field
    Top(top::Top),
    /// Send a search and show its hits and buckets
    Search(search::Search),
    /// Write every group as NDJSON or CSV
    Export(export::Export),
    /// Show the cluster's health, nodes and indices
    Status(status::Status),
    /// Add a running shard node to the cluster
    Join(join::Join),
    /// Move every shard off a node
    Drain(drain::Drain),
    /// Print a script that lets a shell complete commands and flags
    #[command(after_help = "Example:\n  source <(coordinator completions bash)")]
    Completions { shell: Shell },
}

/// How a command ended that did not fail.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Outcome {
    Complete,
    /// Rows were rejected, or part of the cluster did not answer.
    Partial,
}

impl Command {
    fn run(self) -> Result<Outcome> {
        match self {
            Self::Serve(serve) => serve.run(),
            Self::Local(local) => local.run(),
            Self::Certs(certs) => certs.run(),
            Self::Credentials(credentials) => credentials.run(),
            Self::Demo => demo::run(),
            Self::Load(load) => load.run(),
            Self::Top(top) => top.run(),
            Self::Search(search) => search.run(),
            Self::Export(export) => export.run(),
            Self::Status(status) => status.run(),
            Self::Join(join) => join.run(),
            Self::Drain(drain) => drain.run(),
            Self::Completions { shell } => print_completions(shell),
        }
    }

    fn default_log(&self) -> &'static str {
        match self {
            Self::Serve(_) | Self::Local(_) => reckon_shard_node::DEFAULT_LOG,
            _ => "error",
        }
    }
}

/// Runs the command that the process was given.
pub fn main() -> ExitCode {
    let Arguments {
        command,
        log,
        log_format,
    } = Arguments::parse();
    let filter = log.as_deref().unwrap_or(command.default_log());
    log::start(
        EnvFilter::new(format!("{filter},{WITHOUT_WIRE_DUMPS}")),
        log_format,
    );
    if let Err(error) = reckon_common::open_files::raise_limit() {
        tracing::warn!(%error, "cannot raise the limit on open files");
    }
    match command.run() {
        Ok(Outcome::Complete) => ExitCode::SUCCESS,
        Ok(Outcome::Partial) => ExitCode::from(3),
        Err(error) => {
            terminal::note(&format!("error: {error:#}"));
            let unreachable = error.is::<client::Unreachable>();
            ExitCode::from(if unreachable { 4 } else { 1 })
        }
    }
}

fn print_completions(shell: Shell) -> Result<Outcome> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "coordinator", &mut script);
    terminal::print_data(&String::from_utf8(script)?)?;
    Ok(Outcome::Complete)
}

fn log_filter(text: &str) -> Result<String> {
    EnvFilter::try_new(text)?;
    Ok(text.to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_flag_has_a_variable() {
        let root = Arguments::command();
        root.clone().debug_assert();
        let commands = root.get_subcommands().chain([&root]);
        for flag in commands.flat_map(|command| command.get_arguments()) {
            let Some(name) = flag.get_long() else {
                continue;
            };
            let variable = format!("RECKON_{}", name.to_uppercase().replace('-', "_"));
            assert_eq!(flag.get_env(), Some(variable.as_ref()));
        }
    }
}
