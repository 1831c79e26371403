//! What a load tells its user: progress, inferred types, rejected rows and a summary.

use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use anyhow::Result;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use serde_json::{Map, Value};

use super::source::is_input;
use crate::cli::Outcome;
use crate::cli::render::{Cell, Row, table};
use crate::cli::terminal::{self, counted};

pub struct Report {
    /// Counts bytes of input. It is drawn only when standard error is a terminal.
    progress: ProgressBar,
    started: Instant,
    accepted: AtomicU64,
    rejected: AtomicU64,
}

impl Report {
    pub fn new(files: &[PathBuf]) -> Self {
        let sizes = files.iter().map(|path| {
            let file = path
                .metadata()
                .ok()
                .filter(|file| file.is_file() && !is_input(path));
            file.map(|file| file.len())
        });
        let (progress, template) = match sizes.sum::<Option<u64>>() {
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
            accepted: AtomicU64::new(0),
            rejected: AtomicU64::new(0),
        }
    }

    pub fn progress(&self) -> ProgressBar {
        self.progress.clone()
    }

    pub fn start_phase(&self, name: &'static str) {
        self.progress.set_message(name);
        self.progress.reset();
    }

    pub fn note(&self, text: &str) {
        self.progress.suspend(|| terminal::note(text));
    }

    pub fn show_inferred(&self, properties: &Map<String, Value>) -> Result<()> {
        let rows = properties.iter().map(|(path, field)| {
            let mut row = Row::default();
            row.push("new field", Cell::text(path));
            row.push("inferred type", Cell::of(&field["type"]));
            row
        });
        let rows: Vec<Row> = rows.collect();
        self.progress.suspend(|| terminal::print(&table(&rows)))
    }

    pub fn accept(&self) {
        self.accepted.fetch_add(1, Ordering::Relaxed);
    }

    pub fn reject(&self, file: &str, line: u64, reason: &str) {
        self.rejected.fetch_add(1, Ordering::Relaxed);
        self.note(&format!("{file}:{line}: {reason}"));
    }

    pub fn finish(self, index: &str) -> Result<Outcome> {
        self.progress.finish_and_clear();
        let documents = counted(self.accepted.into_inner(), "document");
        let seconds = self.started.elapsed().as_secs_f64();
        terminal::print(&format!(
            "Loaded {documents} into {index} in {seconds:.1} s."
        ))?;
        match self.rejected.into_inner() {
            0 => Ok(Outcome::Complete),
            rejected => {
                terminal::print(&format!("Rejected {}.", counted(rejected, "row")))?;
                Ok(Outcome::Partial)
            }
        }
    }
}
