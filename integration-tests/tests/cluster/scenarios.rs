//! Runs the scenario files in `scenarios/`, on one shard and on five.

use std::env::var;
use std::path::Path;

use anyhow::Result;
use reckon_integration_tests::scenario::Run;
use reckon_integration_tests::{Cluster, Http};

#[test]
fn on_one_shard() -> Result<()> {
    run(1, 1)
}

#[test]
fn on_five_shards() -> Result<()> {
    run(5, 3)
}

fn run(shards: u32, nodes: usize) -> Result<()> {
    let on = |http: &Http, is_reckon| {
        let run = Run {
            http,
            shards,
            filter: &var("RECKON_SCENARIO").unwrap_or_default(),
            prefix: &var("RECKON_SCENARIO_PREFIX").unwrap_or("scenario".to_owned()),
            is_reckon,
        };
        run.all(&Path::new(env!("CARGO_MANIFEST_DIR")).join("scenarios"))
    };
    match var("RECKON_SCENARIO_URL") {
        Ok(url) => on(&Http::new(&url), false),
        Err(_) => on(&Cluster::start(nodes)?.http, true),
    }
}
