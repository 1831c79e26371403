//! `coordinator load`: scans the files with `reckon_loader`, creates or extends the index, and then
//! sends the rows in bulk requests.

mod bulk;
mod index;
mod reading;
mod rejects;
mod report;

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use clap::Args;
use clap::builder::NonEmptyStringValueParser;
use reckon_loader::{BulkItem, Input, Plan, TargetMapping};

use self::index::Index;
use self::reading::Reading;
use self::rejects::{Rejection, Rejects};
use self::report::Report;
use super::client::Unreachable;
use super::connection::Connection;
use super::{Outcome, json_argument};

const EXAMPLES: &str = "\
Examples:
  coordinator load flights flights.csv.gz --shards 5
  coordinator load orders orders.csv --id order_number --date-order day-first --dry-run
  cat events.ndjson | coordinator load events -";

/// The number of documents that a dry run shows.
const PREVIEWED: usize = 3;

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Load {
    /// The index to load the rows into. It is created if it does not exist
    #[arg(value_parser = NonEmptyStringValueParser::new())]
    index: String,

    /// The files to load: CSV, TSV, NDJSON, JSON arrays, bulk files or Parquet. They may be
    /// compressed with gzip, zstd or zip. Use - for standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,

    /// A mapping, as JSON or @FILE, that sets the types of some fields. The types of the other
    /// fields are inferred
    #[arg(long, env = "RECKON_MAPPING", value_name = "JSON")]
    mapping: Option<String>,

    /// The field that holds each document's id. Loading a file again then replaces its documents
    /// instead of adding them twice [default: generated ids]
    #[arg(long, env = "RECKON_ID", value_name = "FIELD")]
    id: Option<String>,

    /// The number of shards, if the index is created
    #[arg(long, env = "RECKON_SHARDS", value_name = "N")]
    shards: Option<u32>,

    /// Show the inferred mapping and the first documents, without writing anything
    #[arg(long, env = "RECKON_DRY_RUN")]
    dry_run: bool,

    /// The file to write rejected rows to [default: INDEX.rejected.ndjson]
    #[arg(
        long,
        env = "RECKON_REJECTS",
        value_name = "FILE",
        conflicts_with = "dry_run"
    )]
    rejects: Option<PathBuf>,

    #[command(flatten)]
    reading: Reading,

    #[command(flatten)]
    connection: Connection,
}

impl Load {
    pub fn run(self) -> Result<Outcome> {
        let client = self.connection.client();
        let report = Report::new(self.total_bytes(), self.rejects()?);
        let index = Index {
            client: &client,
            name: &self.index,
            shards: self.shards,
        };
        let existing = self.existing_mapping(&index, &report)?;
        let exists = existing.is_some();
        let plan = self.scan(existing.unwrap_or_default(), &report)?;
        if self.dry_run {
            preview(plan, &report)?;
            return report.finish_dry_run(&self.index);
        }
        match exists {
            true => index.extend(plan.mapping(), &report)?,
            false => index.create(plan.mapping())?,
        }
        report.show_inferred(plan.mapping().inferred())?;

        report.start_phase("Loading");
        let keeps_order = plan.needs_order();
        let sent = bulk::send(&client, &self.index, keeps_order, &report, |batcher| {
            for_each_item(plan, &report, |file, line, item| {
                batcher.push(file, line, &item)
            })
        });
        // Even if the load stopped early, the stored documents are counted and made searchable.
        let refreshed = index.refresh();
        let outcome = report.finish(&self.index)?;
        sent.context("the load stopped early")?;
        refreshed.context("the documents are stored, but may not be searchable yet")?;
        Ok(outcome)
    }

    /// Returns the total size of the files, or `None` if one of them is a pipe.
    fn total_bytes(&self) -> Option<u64> {
        let size = |path: &PathBuf| {
            let file = path.metadata().ok()?;
            (file.is_file() && !is_standard_input(path)).then_some(file.len())
        };
        self.files.iter().map(size).sum()
    }

    /// Returns the file for rejected rows. A dry run has none.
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

    /// Returns the index's mapping, if the index exists. A dry run also works without a cluster.
    fn existing_mapping(
        &self,
        index: &Index<'_>,
        report: &Report,
    ) -> Result<Option<TargetMapping>> {
        match index.mapping() {
            Err(error) if self.dry_run && error.is::<Unreachable>() => {
                report.note("warning: no cluster answers, so the index is assumed to be new");
                Ok(None)
            }
            found => found,
        }
    }

    fn scan(&self, mut mapping: TargetMapping, report: &Report) -> Result<Plan> {
        if let Some(declared) = &self.mapping {
            mapping.declare(serde_json::from_str(&json_argument::read(declared)?)?)?;
        }
        let from_input = self.files.iter().filter(|path| is_standard_input(path));
        ensure!(
            from_input.count() <= 1,
            "standard input can be read only once"
        );
        let inputs = self.files.iter().map(|path| match is_standard_input(path) {
            true => Input::stream("standard input", io::stdin()),
            false => Input::File(path.clone()),
        });
        let options = self.reading.options(self.id.clone());
        report.start_phase("Reading");
        let warn = |warning: &str| report.note(warning);
        Plan::scan(inputs.collect(), mapping, options, &report.progress(), warn)
    }
}

fn is_standard_input(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// Prints the new fields and the first documents, and checks all the other rows.
fn preview(plan: Plan, report: &Report) -> Result<()> {
    let checked = plan.mapping().check_new_fields();
    checked.context("the cluster would refuse the mapping")?;
    let mapping = plan.mapping().new_fields();
    report.print(&format!(
        "The new fields, in the format of --mapping:\n{mapping:#}"
    ))?;
    report.print("The first documents:")?;
    report.start_phase("Checking");
    let mut shown = 0;
    for_each_item(plan, report, |_, _, item| {
        report.accept(false);
        shown += 1;
        match item.document.filter(|_| shown <= PREVIEWED) {
            Some(document) => report.print(&document),
            None => Ok(()),
        }
    })
}

/// Calls `accept` with the file, the line and the bulk item of each good row, and reports the
/// rejected rows.
fn for_each_item(
    plan: Plan,
    report: &Report,
    mut accept: impl FnMut(&Arc<str>, u64, BulkItem) -> Result<()>,
) -> Result<()> {
    plan.read(|row| match row.item {
        Ok(item) => accept(row.file, row.line, item),
        Err(reason) => {
            report.reject(&Rejection {
                file: row.file,
                line: row.line,
                reason: &reason,
                row: row.text,
            });
            Ok(())
        }
    })
}
