//! The command line: parses the arguments, starts logging, runs the command and picks the exit
//! code.

mod bars;
mod certs;
mod client;
mod connection;
mod credentials;
mod demo;
mod drain;
mod export;
mod fields;
#[cfg(test)]
mod fuzzing;
mod join;
mod json_argument;
mod load;
mod metric;
mod protection;
mod ready;
mod render;
mod repair;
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

const AFTER_HELP: &str = "\
Examples:
  coordinator demo
  coordinator local
  coordinator load flights flights.csv
  coordinator top flights dest --by avg:arr_delay --where carrier:UA
  coordinator search flights '{\"aggs\": {\"busiest\": {\"terms\": {\"field\": \"dest\"}}}}'
  coordinator export flights --by origin,dest --metric avg:dep_delay --output routes.csv

Exit codes: 0 success, 1 failure, 2 wrong usage, 3 partial success, 4 cluster not reachable.";

/// Without this filter, the HTTP client would log the bytes that it sends, including credentials.
const WITHOUT_WIRE_DUMPS: &str = "ureq_proto::util=off";

/// Reckon is a distributed search engine that speaks Elasticsearch's API and returns exact top-N
/// lists.
#[derive(Parser)]
#[command(name = "coordinator", version, after_help = AFTER_HELP)]
struct Arguments {
    #[command(subcommand)]
    command: Command,

    /// Which log messages to write to standard error, such as `debug` or `reckon_coordinator=trace`
    #[arg(long, global = true, env = "RECKON_LOG", value_name = "FILTER", value_parser = log_filter)]
    log: Option<String>,

    /// The format of log messages
    #[arg(long, global = true, env = "RECKON_LOG_FORMAT", value_name = "FORMAT")]
    #[arg(default_value = "text")]
    log_format: LogFormat,
}

#[derive(Subcommand)]
enum Command {
    /// Run a coordinator for shard nodes that run as separate processes
    Serve(serve::Serve),
    /// Run a whole cluster (a coordinator and its shard nodes) in this process
    Local(serve::Local),
    /// Create TLS certificates for a cluster's processes, and an authority that signs them
    Certs(certs::Certs),
    /// Add, remove and list API keys and users
    Credentials(credentials::Credentials),
    /// Start a temporary cluster with sample payments, and show two example searches
    Demo,
    /// Load CSV, JSON or Parquet files into an index
    Load(load::Load),
    /// List the top values of a field, by count or by a metric
    Top(top::Top),
    /// Send a search request, and show its hits and aggregations
    Search(search::Search),
    /// Group the documents of an index, and write all the groups as NDJSON or CSV
    Export(export::Export),
    /// Show the cluster's health, nodes and indices
    Status(status::Status),
    /// Check that a coordinator or a shard node is ready, for probes and rolling restarts
    Ready(ready::Ready),
    /// Add a running shard node to the cluster
    Join(join::Join),
    /// Move all shards off a node, so that it can be stopped
    Drain(drain::Drain),
    /// Show and settle what is undecided after a disk or the cluster state was restored
    Repair(repair::Repair),
    /// Print a shell script that adds tab completion for commands and flags
    #[command(after_help = "Example:\n  source <(coordinator completions bash)")]
    Completions {
        /// The shell to print the script for
        shell: Shell,
    },
}

/// The result of a command that did not fail.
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
            Self::Ready(ready) => ready.run(),
            Self::Join(join) => join.run(),
            Self::Drain(drain) => drain.run(),
            Self::Repair(repair) => repair.run(),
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

/// Runs the command that the process's arguments name, and returns the exit code.
pub fn main() -> ExitCode {
    let Arguments {
        command,
        log,
        log_format,
    } = Arguments::parse();
    let filter = log.as_deref().unwrap_or(command.default_log());
    let filter = with_server_targets(filter);
    let filter = log::parse_filter(&format!("{filter},{WITHOUT_WIRE_DUMPS}"));
    log::start(filter.expect("`log_filter` has checked it"), log_format);
    if let Err(error) = reckon_base::open_files::raise_limit() {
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

/// Makes each directive for `reckon_coordinator` apply to `reckon_server` as well. To a user, the
/// server is part of the coordinator, but its messages are logged under the name of its own crate.
fn with_server_targets(filter: &str) -> String {
    let for_server = filter.split(',').filter_map(|directive| {
        let rest = directive.trim().strip_prefix("reckon_coordinator")?;
        (rest.is_empty() || rest.starts_with(['=', ':'])).then(|| format!("reckon_server{rest}"))
    });
    // A later directive overrides an earlier one, so the user's own come last.
    let directives: Vec<String> = for_server.chain([filter.to_owned()]).collect();
    directives.join(",")
}

fn log_filter(text: &str) -> Result<String> {
    log::parse_filter(text)?;
    Ok(text.to_owned())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::cli::fuzzing::{seeded, text_from};

    /// Incomplete command lines. The argument that comes next is parsed by one of this project's
    /// own value parsers.
    const ENDING_BEFORE_A_VALUE: [&str; 12] = [
        "certs",
        "join",
        "status --url",
        "status --api-key",
        "status --log",
        "top index field --by",
        "export index --by field --metric",
        "load index file --delimiter",
        "load index file --encoding",
        "local --request-memory",
        "local --allow-host",
        "local --allow-origin",
    ];
    const PIECES: &[&str] = &[
        "http://",
        "a",
        "é",
        ":",
        "/",
        "[",
        "]",
        "=",
        ",",
        ".",
        "@",
        " ",
        "1",
        "99999999999",
        "gb",
    ];

    #[test]
    fn a_log_filter_for_the_coordinator_covers_the_server() {
        assert_eq!(
            with_server_targets("warn,reckon_coordinator::rest=trace"),
            "reckon_server::rest=trace,warn,reckon_coordinator::rest=trace"
        );
        assert_eq!(with_server_targets("debug"), "debug");
    }

    #[test]
    fn spaces_around_log_directives_are_ignored() {
        assert!(log_filter("warn, é=debug ").is_ok());
        assert!(
            with_server_targets(" reckon_coordinator=debug").starts_with("reckon_server=debug,")
        );
    }

    #[test]
    fn every_flag_has_an_environment_variable() {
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

    proptest! {
        #![proptest_config(seeded())]

        /// This only parses the arguments, and runs no command.
        #[test]
        fn any_value_is_accepted_or_is_a_usage_error(value in text_from(PIECES)) {
            let mut parser = Arguments::command();
            for line in ENDING_BEFORE_A_VALUE {
                let arguments = ["coordinator"].into_iter().chain(line.split(' '));
                let parsed = parser.try_get_matches_from_mut(arguments.chain([value.as_str()]));
                if let Err(error) = parsed {
                    prop_assert_eq!(error.exit_code(), 2, "{}", error);
                }
            }
        }
    }
}
