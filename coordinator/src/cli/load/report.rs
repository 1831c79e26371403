//! Tells the user how a load is going: its progress, the inferred types, rejected rows and a
//! summary.

use std::sync::Once;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use anyhow::Result;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use parking_lot::Mutex;
use reckon_loader::Progress;
use serde_json::{Map, Value};

use super::rejects::{Rejection, Rejects};
use crate::cli::Outcome;
use crate::cli::client::Refusal;
use crate::cli::render::{Cell, Row, table};
use crate::cli::terminal::{self, counted};

/// The number of rejected rows that are printed. Later ones are only written to the rejects file.
const SHOWN_REJECTIONS: u64 = 10;

pub struct Report {
    /// Shows how many bytes of input have been read. It is drawn only if standard error is a
    /// terminal.
    progress: ProgressBar,
    started: Instant,
    busy: Once,
    accepted: AtomicU64,
    /// The number of accepted documents that replaced a document with the same id.
    replacing: AtomicU64,
    rejected: AtomicU64,
    /// The rejects file. It is `None` in a dry run, and after writing to it has failed.
    rejects: Mutex<Option<Rejects>>,
}

impl Report {
    pub fn new(total_bytes: Option<u64>, rejects: Option<Rejects>) -> Self {
        let (progress, template) = match total_bytes {
            Some(total) => (
                ProgressBar::new(total),
                "{msg} {wide_bar} {bytes} of {total_bytes}, {eta} left",
            ),
            None => (ProgressBar::no_length(), "{msg} {spinner} {bytes}"),
        };
        if let Ok(style) = ProgressStyle::with_template(template) {
            progress.set_style(style);
        }
        Self {
            progress: progress.with_finish(ProgressFinish::AndClear),
            started: Instant::now(),
            busy: Once::new(),
            accepted: AtomicU64::new(0),
            replacing: AtomicU64::new(0),
            rejected: AtomicU64::new(0),
            rejects: Mutex::new(rejects),
        }
    }

    /// Returns the callback through which the loader moves the progress bar.
    pub fn progress(&self) -> Progress {
        let bar = self.progress.clone();
        Progress::new(move |bytes| bar.inc(bytes))
    }

    pub fn start_phase(&self, name: &'static str) {
        self.progress.set_message(name);
        self.progress.reset();
    }

    pub fn note(&self, text: &str) {
        self.progress.suspend(|| terminal::note(text));
    }

    /// Tells the user that the load has to wait. Only the first call prints anything.
    pub fn note_busy(&self, refusal: &Refusal) {
        self.busy.call_once(|| {
            self.note(&format!(
                "The cluster is busy, so the load slows down: {refusal}"
            ))
        });
    }

    pub fn show_inferred(&self, properties: &Map<String, Value>) -> Result<()> {
        let rows = properties.iter().map(|(path, field)| {
            let mut row = Row::default();
            row.push("new field", Cell::text(path));
            row.push("inferred type", Cell::of(&field["type"]));
            row
        });
        let rows: Vec<Row> = rows.collect();
        self.print(&table(&rows))
    }

    pub fn print(&self, text: &str) -> Result<()> {
        self.progress.suspend(|| terminal::print(text))
    }

    pub fn accept(&self, replaces: bool) {
        self.accepted.fetch_add(1, Ordering::Relaxed);
        self.replacing.fetch_add(replaces.into(), Ordering::Relaxed);
    }

    /// Records a rejected row. If there is no rejects file, the row is always printed, so that none
    /// goes unnoticed.
    pub fn reject(&self, rejection: &Rejection<'_>) {
        let earlier = self.rejected.fetch_add(1, Ordering::Relaxed);
        let mut rejects = self.rejects.lock();
        if let Some(file) = rejects.as_mut()
            && let Err(error) = file.add(rejection)
        {
            self.note(&format!(
                "warning: cannot write {}: {error}",
                file.path().display()
            ));
            *rejects = None;
        }
        if earlier < SHOWN_REJECTIONS || rejects.is_none() {
            let Rejection {
                file, line, reason, ..
            } = rejection;
            self.note(&format!("{file}:{line}: {reason}"));
        }
    }

    pub fn finish(self, index: &str) -> Result<Outcome> {
        let documents = counted(self.accepted.load(Ordering::Relaxed), "document");
        let seconds = self.started.elapsed().as_secs_f64();
        let mut summary = format!("Loaded {documents} into {index} in {seconds:.1} s.");
        if let replacing @ 1.. = self.replacing.load(Ordering::Relaxed) {
            let replaced = counted(replacing, "document");
            summary.push_str(&format!(" They replaced {replaced} with the same id."));
        }
        self.close(&summary, "Rejected")
    }

    pub fn finish_dry_run(self, index: &str) -> Result<Outcome> {
        let documents = counted(self.accepted.load(Ordering::Relaxed), "document");
        let summary = format!("Would send {documents} to {index}. Nothing was written.");
        self.close(&summary, "Would reject")
    }

    fn close(self, summary: &str, verb: &str) -> Result<Outcome> {
        self.progress.finish_and_clear();
        terminal::print(summary)?;
        let rejected @ 1.. = self.rejected.into_inner() else {
            return Ok(Outcome::Complete);
        };
        let rows = counted(rejected, "row");
        terminal::print(&match self.rejects.into_inner() {
            Some(rejects) => format!("{verb} {rows}; see {}.", rejects.path().display()),
            None => format!("{verb} {rows}."),
        })?;
        Ok(Outcome::Partial)
    }
}
