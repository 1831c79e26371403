//! `coordinator load`: surveys the files, settles the mapping, then streams the rows in bulk.

mod bulk;
mod document;
mod index;
mod outline;
mod read;
mod rejects;
mod report;
mod types;

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use clap::Args;
use clap::builder::NonEmptyStringValueParser;
use reckon_common::mapping::Mapping;

use self::document::{ID_FIELD, Item, Writer};
use self::index::{Fields, Index};
use self::outline::Outline;
pub use self::read::decode;
use self::read::{Dialect, Source, is_standard_input};
use self::rejects::{Rejection, Rejects};
use self::report::Report;
use self::types::{Conventions, Inferred, Missing, Notations, Survey};
use super::client::{Client, Connection, Unreachable};
use super::{Outcome, json_argument};

const EXAMPLES: &str = "\
Examples:
  coordinator load flights flights.csv.gz --shards 5
  coordinator load orders orders.csv --id order_number --date-order day-first --dry-run
  cat events.ndjson | coordinator load events -";

/// How many documents a dry run shows.
const PREVIEWED: usize = 3;

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Load {
    /// The index to fill; it is created if it does not exist
    #[arg(value_parser = NonEmptyStringValueParser::new())]
    index: String,

    /// CSV, TSV, NDJSON, JSON arrays, bulk files or Parquet, also in gzip, zstd or zip; - is
    /// standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,

    /// Types that are not to be inferred, as a mapping: JSON or @FILE
    #[arg(long, env = "RECKON_MAPPING", value_name = "JSON")]
    mapping: Option<String>,

    /// The field that holds each document's id, so that loading again replaces [default: new ids]
    #[arg(long, env = "RECKON_ID", value_name = "FIELD")]
    id: Option<String>,

    /// The number of shards, if the index is created
    #[arg(long, env = "RECKON_SHARDS", value_name = "N")]
    shards: Option<u32>,

    /// Show the mapping and the first documents, and write nothing
    #[arg(long, env = "RECKON_DRY_RUN")]
    dry_run: bool,

    /// Where rejected rows go [default: INDEX.rejected.ndjson]
    #[arg(
        long,
        env = "RECKON_REJECTS",
        value_name = "FILE",
        conflicts_with = "dry_run"
    )]
    rejects: Option<PathBuf>,

    #[command(flatten)]
    dialect: Dialect,

    #[command(flatten)]
    conventions: Conventions,

    #[command(flatten)]
    missing: Missing,

    #[command(flatten)]
    connection: Connection,
}

/// A source whose survey has ended.
struct Known {
    source: Source,
    notations: Notations,
    has_actions: bool,
}

impl Load {
    pub fn run(self) -> Result<Outcome> {
        let client = self.connection.client();
        let report = Report::new(&self.files, self.rejects()?);
        let mut index = self.find_index(&client, &report)?;
        if let Some(mapping) = &self.mapping {
            index.declare(serde_json::from_str(&json_argument::read(mapping)?)?)?;
        }
        let sources = self.survey(&mut index, &report)?;
        if self.dry_run {
            self.preview(sources, &index, &report)?;
            return report.finish_dry_run(&self.index);
        }
        index.prepare(&report)?;

        report.start_phase("Loading");
        let keeps_order = self.id.is_some() || sources.iter().any(|known| known.has_actions);
        let sent = bulk::send(&client, &self.index, keeps_order, &report, |batcher| {
            self.feed(sources, index.fields(), &report, |file, line, item| {
                batcher.push(file, line, &item)
            })
        });
        // What was acknowledged is counted and made searchable even if the load broke off.
        let refreshed = index.refresh();
        let outcome = report.finish(&self.index)?;
        sent.context("the load stopped early")?;
        refreshed.context("the documents are stored, but may not be searchable yet")?;
        Ok(outcome)
    }

    fn rejects(&self) -> Result<Option<Rejects>> {
        let Some(path) = &self.rejects else {
            return Ok((!self.dry_run).then(|| Rejects::of_index(&self.index)));
        };
        let mut inputs = self
            .files
            .iter()
            .filter_map(|file| file.canonicalize().ok());
        ensure!(
            !path
                .canonicalize()
                .is_ok_and(|path| inputs.any(|input| input == path)),
            "--rejects names a file that is to be loaded"
        );
        Ok(Some(Rejects::at(path)))
    }

    fn find_index<'a>(&'a self, client: &'a Client, report: &Report) -> Result<Index<'a>> {
        match Index::find(client, &self.index, self.shards) {
            Err(error) if self.dry_run && error.is::<Unreachable>() => {
                report.note("warning: no cluster answers, so the index is taken to be new");
                Ok(Index::new(client, &self.index, self.shards))
            }
            found => found,
        }
    }

    /// Reads every file before anything is written, so that a misread file changes nothing.
    fn survey(&self, index: &mut Index<'_>, report: &Report) -> Result<Vec<Known>> {
        let from_input = self.files.iter().filter(|path| is_standard_input(path));
        ensure!(
            from_input.count() <= 1,
            "standard input can be read only once"
        );

        report.start_phase("Reading");
        let mut inferred = Inferred::default();
        let mut sources = Vec::new();
        for path in &self.files {
            for source in Source::all_in(path, self.dialect, report.progress())? {
                let failure = format!("cannot load {}", source.name);
                let known = self.survey_one(source, index.fields(), &mut inferred, report);
                sources.push(known.context(failure)?);
            }
        }
        index.add_inferred(inferred.into_properties());
        Ok(sources)
    }

    fn survey_one(
        &self,
        mut source: Source,
        mapped: &Fields,
        inferred: &mut Inferred,
        report: &Report,
    ) -> Result<Known> {
        let mut survey = Survey::new(mapped, &self.missing);
        let mut outline = Outline::default();
        let surveyed = source.survey(|record| {
            outline.observe(record);
            if let Ok(content) = &record.content {
                survey.observe(content);
            }
        })?;
        if let Some(id) = self.id.as_ref().filter(|_| outline.has_rows) {
            ensure!(
                survey.has(id),
                "no row has the field [{id}] that --id names"
            );
        }
        ensure!(
            !survey.has(ID_FIELD) || self.id.as_deref() == Some(ID_FIELD),
            "no field can be called [{ID_FIELD}]; give --id {ID_FIELD} to take the ids from it"
        );
        survey.forget(ID_FIELD);

        let settled = survey.settle(self.conventions, surveyed.delimiter, inferred)?;
        for remark in surveyed
            .assumptions
            .into_iter()
            .chain(settled.remarks)
            .chain(outline.remark())
        {
            report.note(&format!("{}: {remark}", source.name));
        }
        Ok(Known {
            source,
            notations: settled.notations,
            has_actions: outline.has_actions,
        })
    }

    fn preview(&self, sources: Vec<Known>, index: &Index<'_>, report: &Report) -> Result<()> {
        let mapping = index.new_mapping();
        Mapping::parse(&mapping).context("the cluster would refuse the mapping")?;
        report.print(&format!(
            "The new fields, as --mapping takes them:\n{mapping:#}"
        ))?;
        report.print("The first documents:")?;
        report.start_phase("Checking");
        let mut shown = 0;
        self.feed(sources, index.fields(), report, |_, _, item| {
            report.accept(false);
            shown += 1;
            match item.document.filter(|_| shown <= PREVIEWED) {
                Some(document) => report.print(&document),
                None => Ok(()),
            }
        })
    }

    /// Gives `accept` each item, with its file and line.
    fn feed(
        &self,
        sources: Vec<Known>,
        fields: &Fields,
        report: &Report,
        mut accept: impl FnMut(&Arc<str>, u64, Item) -> Result<()>,
    ) -> Result<()> {
        for Known {
            source, notations, ..
        } in sources
        {
            let file = Arc::clone(&source.name);
            let writer = Writer {
                fields,
                notations: &notations,
                missing: &self.missing,
                id: self.id.as_deref(),
            };
            let fed = source.read(|mut record| {
                match writer.item(&mut record) {
                    Ok(item) => accept(&file, record.line, item)?,
                    Err(reason) => report.reject(&Rejection {
                        file: &file,
                        line: record.line,
                        reason: &reason,
                        row: &record.text,
                    }),
                }
                Ok(())
            });
            fed.with_context(|| file.to_string())?;
        }
        Ok(())
    }
}
