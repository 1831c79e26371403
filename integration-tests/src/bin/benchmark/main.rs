//! Measures a real cluster on generated payments, and checks its answers.

mod comparison;
mod engine;
mod naive;
mod payments;
mod questions;
mod report;
mod scaling;
mod usage;

use std::num::{NonZeroU32, NonZeroUsize};

use anyhow::{Result, ensure};
use clap::Parser;
use reckon_integration_tests::command;

const NODES: usize = 3;

/// Starts a Reckon cluster, loads generated payments, asks questions, checks the answers and
/// prints a Markdown table. Fails if one of Reckon's answers is wrong.
#[derive(Parser)]
#[command(name = "benchmark")]
struct Options {
    /// How many payments to load
    #[arg(long, value_name = "N", default_value = "1000000")]
    documents: NonZeroU32,

    /// How many timed and checked requests to make for each question
    #[arg(long, value_name = "N", default_value = "7")]
    runs: NonZeroUsize,

    /// How many shards the index has
    #[arg(long, value_name = "N", default_value = "5")]
    shards: NonZeroU32,

    /// Ask only the questions whose name contains this text
    #[arg(long, value_name = "TEXT")]
    only: Option<String>,

    /// Also measure the Elasticsearch-compatible server at this plain HTTP address. The benchmark
    /// creates the index `reckon-benchmark` there, and deletes it afterwards
    #[arg(long, value_name = "URL")]
    peer: Option<String>,

    /// Skip the usual questions, and measure what three rankings cost on 5, 50 and 500 shards
    #[arg(long, conflicts_with_all = ["shards", "only", "peer"])]
    scaling: bool,
}

fn main() -> Result<()> {
    let options = Options::parse();
    require_servers()?;
    let report = if options.scaling {
        scaling::run(&options)?
    } else {
        comparison::run(&options)?
    };
    println!("{}", report.text);
    ensure!(
        report.wrong_answers == 0,
        "{} of Reckon's answers were wrong",
        report.wrong_answers
    );
    Ok(())
}

fn require_servers() -> Result<()> {
    let profile = if cfg!(debug_assertions) {
        eprintln!("This is a debug build: its timings are not representative. Use --release.");
        ""
    } else {
        " --release"
    };
    for binary in ["shard-node", "coordinator"] {
        ensure!(
            command(binary).is_ok(),
            "`{binary}` is not beside this program; build it with `cargo build{profile} --workspace`"
        );
    }
    Ok(())
}
