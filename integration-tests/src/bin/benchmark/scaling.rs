//! Measures what exact rankings cost as the same documents are spread over more shards.

use std::time::{Duration, Instant};

use anyhow::Result;
use reckon_integration_tests::{Cluster, Process};

use crate::engine::Engine;
use crate::payments::{self, Payment};
use crate::questions::{self, BY_AVERAGE, FLAT, Question, SKEWED};
use crate::report::{Answers, Report, median, milliseconds, number, table};
use crate::{NODES, Options, naive, usage};

const SHARD_COUNTS: [u32; 3] = [5, 50, 500];
/// Each ranking is repeated for at least this long. CPU time is counted in ticks of 10 ms, so a few
/// quick requests would measure as zero.
const LEAST_TIME: Duration = Duration::from_secs(2);

const RANKING_HEADER: [&str; 10] = [
    "Ranking",
    "Shards",
    "Strategy",
    "Rounds",
    "Keys held",
    "Keys moved",
    "Bytes moved",
    "Coordinator CPU (ms)",
    "Wall time (ms)",
    "Wrong",
];
const CLUSTER_HEADER: [&str; 5] = [
    "Shards",
    "Load (documents/s)",
    "Resident memory (MiB)",
    "Most threads of a node",
    "Most open files of a node",
];

struct Measurement {
    answers: Answers,
    /// The coordinator's mean CPU time for one request.
    cpu_milliseconds: Option<f64>,
    wrong: usize,
}

pub fn run(options: &Options) -> Result<Report> {
    let payments = payments::generate(options.documents.get());
    let mut rankings = [SKEWED, FLAT, BY_AVERAGE].map(|question| (question, Vec::new()));
    let mut clusters = Vec::new();
    let mut wrong_answers = 0;
    for shards in SHARD_COUNTS {
        let cluster = Cluster::start(NODES)?;
        let engine = Engine::create(cluster.http.url(), shards)?;
        let load_rate = engine.load(&payments)?;
        for (question, rows) in &mut rankings {
            eprintln!("{} on {shards} shards", question.name);
            let measurement = measure(
                question,
                &engine,
                &cluster.coordinator,
                &payments,
                options.runs.get(),
            )?;
            wrong_answers += measurement.wrong;
            rows.push(measurement.cells(question, shards));
        }
        clusters.push(cluster_cells(&cluster, shards, load_rate));
    }
    let text = format!(
        "{} payments on {NODES} nodes. CPU time is the mean for a request; the rest are medians.\n\n{}\n\n{}",
        payments.len(),
        table(&RANKING_HEADER, &rankings.map(|(_, rows)| rows).concat()),
        table(&CLUSTER_HEADER, &clusters)
    );
    Ok(Report {
        text,
        wrong_answers,
    })
}

/// Sends at least `runs` requests, and checks the answers to the first `runs` of them.
fn measure(
    question: &Question,
    engine: &Engine,
    coordinator: &Process,
    payments: &[Payment],
    runs: usize,
) -> Result<Measurement> {
    let mut filters = questions::filters();
    for warm_up in filters.by_ref().take(1) {
        engine.search(&question.request(warm_up))?;
    }
    let mut answers = Answers::default();
    let mut used = Vec::new();
    let (start, cpu_before) = (Instant::now(), usage::cpu_time(coordinator));
    for filter in filters {
        let mut request = question.request(filter);
        request["profile"] = true.into();
        answers.push(engine.search(&request)?);
        used.push(filter);
        if used.len() >= runs && start.elapsed() >= LEAST_TIME {
            break;
        }
    }
    let cpu = usage::cpu_time(coordinator).zip(cpu_before);
    let expect = |&filter| naive::expectation(question, filter, payments);
    let expectations: Vec<_> = used.iter().take(runs).map(expect).collect();
    Ok(Measurement {
        cpu_milliseconds: cpu
            .map(|(after, before)| milliseconds(after - before) / used.len() as f64),
        wrong: answers.count_wrong(&expectations, "Reckon"),
        answers,
    })
}

impl Measurement {
    fn cells(&self, question: &Question, shards: u32) -> Vec<String> {
        let profiles = || self.answers.replies.iter().map(|reply| &reply["profile"]);
        let typical = |path: &str| {
            let values = profiles().filter_map(|profile| profile.pointer(path)?.as_f64());
            number(median(values.collect()), 0)
        };
        let strategy = profiles().find_map(|profile| profile["rankings"][0]["strategy"].as_str());
        vec![
            question.name.to_owned(),
            shards.to_string(),
            strategy.unwrap_or_default().to_owned(),
            typical("/rounds"),
            typical("/rankings/0/keys_held"),
            typical("/rankings/0/keys_moved"),
            typical("/rankings/0/bytes_moved"),
            number(self.cpu_milliseconds, 2),
            number(self.answers.median_milliseconds(), 1),
            self.wrong.to_string(),
        ]
    }
}

fn cluster_cells(cluster: &Cluster, shards: u32, load_rate: f64) -> Vec<String> {
    let integer = |value: Option<u64>| number(value.map(|value| value as f64), 0);
    vec![
        shards.to_string(),
        number(Some(load_rate), 0),
        integer(usage::resident_bytes(cluster).map(|bytes| bytes >> 20)),
        integer(cluster.nodes.iter().filter_map(usage::threads).max()),
        integer(cluster.nodes.iter().filter_map(usage::open_files).max()),
    ]
}
