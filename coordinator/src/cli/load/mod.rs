//! `coordinator load`: surveys the files, settles the mapping, then streams the rows in bulk.

mod bulk;
mod delimited;
mod document;
mod index;
mod infer;
mod report;
mod source;
mod spelling;
mod text;

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use clap::Args;
use clap::builder::NonEmptyStringValueParser;

use self::bulk::Batcher;
use self::index::{Fields, Index};
use self::infer::Survey;
use self::report::Report;
use self::source::{Dialect, Source};
pub use self::text::decode;
use super::client::Connection;
use super::{Outcome, json_argument};

#[derive(Args)]
pub struct Load {
    /// The index to fill; it is created if it does not exist
    #[arg(value_parser = NonEmptyStringValueParser::new())]
    index: String,

    /// CSV files with a header row, or NDJSON files; - is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,

    /// Types that are not to be inferred, as a mapping: JSON or @FILE
    #[arg(long, env = "RECKON_MAPPING", value_name = "JSON")]
    mapping: Option<String>,

    /// The number of shards, if the index is created
    #[arg(long, env = "RECKON_SHARDS", value_name = "N")]
    shards: Option<u32>,

    #[command(flatten)]
    dialect: Dialect,

    #[command(flatten)]
    connection: Connection,
}

impl Load {
    pub fn run(self) -> Result<Outcome> {
        let client = self.connection.client();
        let mut index = Index::find(&client, &self.index, self.shards)?;
        if let Some(mapping) = &self.mapping {
            index.declare(serde_json::from_str(&json_argument::read(mapping)?)?)?;
        }
        let report = Report::new(&self.files);
        let sources = self.survey(&mut index, &report)?;
        let fields = index.prepare(&report)?;

        report.start_phase("Loading");
        let sent = bulk::send(&client, &self.index, &report, |batcher| {
            let mut sources = sources.into_iter();
            sources.try_for_each(|source| feed(source, &fields, batcher, &report))
        });
        // What was acknowledged is counted and made searchable even if the load broke off.
        let refreshed = index.refresh();
        let outcome = report.finish(&self.index)?;
        sent.context("the load stopped early")?;
        refreshed.context("the documents are stored, but may not be searchable yet")?;
        Ok(outcome)
    }

    /// Reads every file before anything is written, so that a misread file changes nothing.
    fn survey(&self, index: &mut Index<'_>, report: &Report) -> Result<Vec<Source>> {
        let from_input = self.files.iter().filter(|path| source::is_input(path));
        ensure!(
            from_input.count() <= 1,
            "standard input can be read only once"
        );

        report.start_phase("Reading");
        let mut survey = Survey::new(index.fields());
        let mut sources = Vec::new();
        for path in &self.files {
            let mut source = Source::new(path, self.dialect, report.progress());
            let mut ends_with_totals = false;
            let surveyed = source.survey(|content| {
                ends_with_totals = content.is_labelled_total();
                survey.observe(content);
            });
            surveyed.with_context(|| format!("cannot load {}", source.name()))?;
            if ends_with_totals {
                report.note(&format!(
                    "warning: the last row of {} looks like totals, but is loaded like any other; sums will count it",
                    source.name()
                ));
            }
            sources.push(source);
        }
        for warning in survey.warnings() {
            report.note(&warning);
        }
        index.add_inferred(survey.finish()?);
        Ok(sources)
    }
}

fn feed(source: Source, fields: &Fields, batcher: &mut Batcher, report: &Report) -> Result<()> {
    let name = source.name();
    let mut json = Vec::new();
    let fed = source.read(|record| {
        json.clear();
        let written = record
            .content
            .and_then(|content| document::write(&content, fields, &mut json));
        match written {
            Ok(()) => batcher.push(&name, record.line, &json)?,
            Err(reason) => report.reject(&name, record.line, &reason),
        }
        Ok(())
    });
    fed.with_context(|| name.to_string())
}
