//! The benchmark's default mode: asks Reckon every question, and also the engine given as `--peer`.

use anyhow::{Result, ensure};
use reckon_integration_tests::Cluster;

use crate::engine::{Engine, LOADING_CLIENTS, SEARCHING_CLIENTS};
use crate::payments::{self, Payment};
use crate::questions::{self, Filter, Question};
use crate::report::{Answers, Report, number, table};
use crate::{NODES, Options, naive, usage};

const ENGINES: [&str; 2] = ["Reckon", "the peer"];
const WARM_UPS: usize = 2;

/// One row of the report. Its lists hold Reckon's figure, and then the peer's if there is a peer.
struct Row {
    name: String,
    values: Vec<Option<f64>>,
    /// The number of wrong answers. The list is empty for a row that checks no answers.
    wrong: Vec<usize>,
    more_is_better: bool,
}

pub fn run(options: &Options) -> Result<Report> {
    let questions = selected(options.only.as_deref().unwrap_or_default())?;
    let (runs, shards) = (options.runs.get(), options.shards.get());
    let payments = payments::generate(options.documents.get());
    let cluster = Cluster::start(NODES)?;
    let urls = [Some(cluster.http.url()), options.peer.as_deref()]
        .into_iter()
        .flatten();
    let engines = urls
        .map(|url| Engine::create(url, shards))
        .collect::<Result<Vec<_>>>()?;
    let load = Row::rate(
        format!("Load with {LOADING_CLIENTS} clients (documents/s)"),
        &engines,
        |engine| engine.load(&payments),
    )?;

    let mut filters = questions::filters();
    let mut rows = Vec::new();
    for question in &questions {
        let filters: Vec<_> = filters.by_ref().take(WARM_UPS + runs).collect();
        rows.push(ask(question, &filters, &engines, &payments)?);
    }
    let summary = summarise(&rows, engines.len());
    let wrong_answers = summary.wrong[0];

    let mix = questions
        .iter()
        .cycle()
        .take(runs * questions.len().max(SEARCHING_CLIENTS));
    let requests: Vec<_> = mix
        .zip(filters)
        .map(|(question, filter)| question.request(filter))
        .collect();
    let throughput = Row::rate(
        format!("Throughput with {SEARCHING_CLIENTS} clients (searches/s)"),
        &engines,
        |engine| engine.throughput(&requests),
    )?;
    rows.extend([summary, throughput, load]);
    rows.extend(footprint(&cluster, engines.get(1)));

    let text = format!(
        "{} payments in {shards} shards, Reckon on {NODES} nodes. Medians of {runs} requests.\n\n{}",
        payments.len(),
        render(&rows, options.peer.is_some())
    );
    Ok(Report {
        text,
        wrong_answers,
    })
}

fn selected(part: &str) -> Result<Vec<Question>> {
    let mut selected = questions::ALL.to_vec();
    selected.retain(|question| question.name.to_lowercase().contains(&part.to_lowercase()));
    ensure!(
        !selected.is_empty(),
        "no question's name contains {part:?}. They are:\n  {}",
        questions::ALL.map(|question| question.name).join("\n  ")
    );
    Ok(selected)
}

fn ask(
    question: &Question,
    filters: &[Filter],
    engines: &[Engine],
    payments: &[Payment],
) -> Result<Row> {
    eprintln!("{}", question.name);
    let (warm_ups, timed) = filters.split_at(WARM_UPS);
    let expect = |&filter| naive::expectation(question, filter, payments);
    let expectations: Vec<_> = timed.iter().map(expect).collect();
    let mut row = Row::cost(format!("{} (ms)", question.name), Vec::new());
    for (engine, name) in engines.iter().zip(ENGINES) {
        for &filter in warm_ups {
            engine.search(&question.request(filter))?;
        }
        let mut answers = Answers::default();
        for &filter in timed {
            answers.push(engine.search(&question.request(filter))?);
        }
        row.values.push(answers.median_milliseconds());
        row.wrong.push(answers.count_wrong(&expectations, name));
    }
    Ok(row)
}

fn summarise(rows: &[Row], engines: usize) -> Row {
    let mut summary = Row::cost("**All questions** (geometric mean, ms)", Vec::new());
    for engine in 0..engines {
        let logarithms = rows.iter().map(|row| row.values[engine].map(f64::ln));
        let total: Option<f64> = logarithms.sum();
        summary
            .values
            .push(total.map(|total| (total / rows.len() as f64).exp()));
        summary
            .wrong
            .push(rows.iter().map(|row| row.wrong[engine]).sum());
    }
    summary
}

/// Returns the rows for memory and disk use. The peer's memory is left out, because it cannot be
/// read over HTTP.
fn footprint(cluster: &Cluster, peer: Option<&Engine>) -> [Row; 2] {
    let mebibytes = |bytes: Option<u64>| bytes.map(|bytes| bytes as f64 / f64::from(1 << 20));
    let mut memory = vec![mebibytes(usage::resident_bytes(cluster))];
    let mut disk = vec![mebibytes(usage::disk_bytes(cluster))];
    if let Some(peer) = peer {
        memory.push(None);
        disk.push(mebibytes(peer.reported_bytes()));
    }
    [
        Row::cost("Resident memory without mapped files (MiB)", memory),
        Row::cost("Disk (MiB)", disk),
    ]
}

fn render(rows: &[Row], has_peer: bool) -> String {
    let header: &[&str] = if has_peer {
        &[
            "Measure",
            "Reckon",
            "Wrong",
            "Peer",
            "Wrong",
            "Reckon's advantage",
        ]
    } else {
        &["Measure", "Reckon", "Wrong"]
    };
    table(header, &rows.iter().map(Row::cells).collect::<Vec<_>>())
}

impl Row {
    fn cost(name: impl Into<String>, values: Vec<Option<f64>>) -> Self {
        Self {
            name: name.into(),
            values,
            wrong: Vec::new(),
            more_is_better: false,
        }
    }

    fn rate(
        name: String,
        engines: &[Engine],
        measure: impl Fn(&Engine) -> Result<f64>,
    ) -> Result<Self> {
        let values = engines.iter().map(|engine| measure(engine).map(Some));
        Ok(Self {
            more_is_better: true,
            ..Self::cost(name, values.collect::<Result<_>>()?)
        })
    }

    fn cells(&self) -> Vec<String> {
        let mut cells = vec![self.name.clone()];
        for (engine, &value) in self.values.iter().enumerate() {
            cells.push(number(value, 1));
            cells.push(
                self.wrong
                    .get(engine)
                    .map(usize::to_string)
                    .unwrap_or_default(),
            );
        }
        match self.values[..] {
            [Some(ours), Some(theirs)] if self.more_is_better => {
                cells.push(format!("{:.2}×", ours / theirs))
            }
            [Some(ours), Some(theirs)] => cells.push(format!("{:.2}×", theirs / ours)),
            [_, _] => cells.push(String::new()),
            _ => {}
        }
        cells
    }
}
