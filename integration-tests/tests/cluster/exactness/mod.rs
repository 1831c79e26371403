//! Checks random aggregation trees on 1 to 9 shards against a naive model.
//!
//! `RECKON_TEST_SEEDS=200` runs more seeds, and `RECKON_TEST_SEEDS=17..18` runs just one.

mod collapse;
mod corpus;
mod model;
mod requests;
mod value;

use std::collections::BTreeSet;

use anyhow::{Context, Result};
use fastrand::Rng;
use reckon_integration_tests::scenario::check;
use reckon_integration_tests::{Body, Cluster, Http, seeds_from};
use serde_json::{Value, json};

use self::corpus::{Corpus, Shape};
use self::model::Model;

const USUAL_SEEDS: u64 = 4;
const SEARCHES_PER_SEED: usize = 36;
const INDEX: &str = "/random";

#[test]
fn random_trees_match_the_naive_model() -> Result<()> {
    let cluster = Cluster::start(3)?;
    let seeds = seeds_from("RECKON_TEST_SEEDS", 0..USUAL_SEEDS)?;
    let mut strategies = BTreeSet::new();
    for seed in seeds.clone() {
        let used = check_seed(&cluster.http, seed).with_context(|| format!("seed {seed}"))?;
        strategies.extend(used);
    }
    if seeds.start == 0 && seeds.end >= USUAL_SEEDS {
        for strategy in ["all_keys", "first_round", "bounds, refined", "stream"] {
            assert!(strategies.contains(strategy), "no ranking used {strategy}");
        }
    }
    Ok(())
}

/// Checks the searches of one seed, and returns the ranking strategies that they used.
fn check_seed(http: &Http, seed: u64) -> Result<BTreeSet<String>> {
    let mut rng = Rng::with_seed(seed);
    // Any 36 seeds in a row pair every number of shards with every shape.
    let shards = [3, 1, 9, 5, 2, 7, 4, 8, 6][seed as usize % 9];
    let shape = Shape::ALL[seed as usize % Shape::ALL.len()];
    let corpus = Corpus::load(http, INDEX, shards, shape, &mut rng)?;
    let model = Model::new(corpus.documents());

    let mut strategies = BTreeSet::new();
    for _ in 0..SEARCHES_PER_SEED {
        let request = requests::search(&mut rng, &corpus);
        let reply = http.post(&format!("{INDEX}/_search"), request.clone())?;
        let describe = || format!("{shape:?} data on {shards} shards: {request}");
        assert_eq!(reply.warnings, [""; 0], "{}", describe());
        let reply = reply.ok().with_context(describe)?;
        check(&model.search(&request), &reply)
            .with_context(|| format!("{}\n{}", describe(), reply["profile"]))?;
        strategies.extend(
            value::items(&reply["profile"]["rankings"])
                .iter()
                .map(strategy_of),
        );
    }
    http.send("DELETE", INDEX, Body::Empty)?.ok()?;
    Ok(strategies)
}

fn strategy_of(ranking: &Value) -> String {
    match value::text(&ranking["strategy"]) {
        "bounds" if ranking["rounds"] != json!(1) => "bounds, refined".to_owned(),
        name => name.to_owned(),
    }
}
