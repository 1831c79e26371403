//! Detects the format of one file or stream, and reads its records twice: once to infer types, and
//! once to load them.

use std::cell::OnceCell;
use std::rc::Rc;
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};

use super::code_page::Guess;
use super::delimited::Table;
use super::input::{Input, Location, Opened};
use super::json::Json;
use super::parquet::Parquet;
use super::progress::Progress;
use super::stream::peek;
use super::text::{Lines, decode_or_guess};
use crate::options::Dialect;
use crate::record::Record;

/// The most records to scan in a pipe. A pipe cannot be read twice, so the scanned records are kept
/// in memory for the second pass.
const SCANNED_RECORDS: usize = 10_000;
const SCANNED_BYTES: usize = 16 << 20;
/// The number of bytes from which the format is detected. File names are not used, because pipes
/// have none and names can mislead.
const START_BYTES: usize = 4096;
/// The prefixes that identify text files which cannot be loaded, each with the message for the
/// user.
const NOT_TABLES: [(&str, &str); 5] = [
    ("[[", "a JSON array of arrays; each row has to be an object"),
    (
        "[\"",
        "a JSON array of strings; each row has to be an object",
    ),
    ("<?xml", "XML; convert it to CSV or JSON"),
    ("<!DOCTYPE", "a web page or XML; did a download fail?"),
    ("<html", "a web page; did a download fail?"),
];

enum Records {
    Table(Table),
    Json(Json),
    Parquet(Box<Parquet>),
}

impl Records {
    fn read(&mut self) -> Result<Option<Record>> {
        match self {
            Self::Table(table) => table.read(),
            Self::Json(json) => json.read(),
            Self::Parquet(parquet) => parquet.read(),
        }
    }
}

/// One file, stream or member of an archive.
pub struct Source {
    pub name: Arc<str>,
    location: Location,
    dialect: Dialect,
    progress: Progress,
    guess: Rc<OnceCell<Guess>>,
    /// For a pipe, the records that the scan has consumed, and the reader of the rest.
    started_pipe: Option<(Vec<Record>, Records)>,
}

/// What a scan has learned about how a source is laid out.
pub struct Layout {
    /// The guesses that were made in order to read the source, as messages for the user.
    pub assumptions: Vec<String>,
    pub delimiter: Option<char>,
}

impl Source {
    /// Returns one source for a file or a stream, or one for each file in a zip archive.
    pub fn all_in(input: Input, dialect: Dialect, progress: &Progress) -> Result<Vec<Self>> {
        let name = input.name();
        let locations = Location::list(input).with_context(|| format!("cannot load {name}"))?;
        let source = |(member, location)| Self {
            name: match member {
                Some(member) => format!("{name}/{member}").into(),
                None => name.as_str().into(),
            },
            location,
            dialect,
            progress: progress.clone(),
            guess: Rc::default(),
            started_pipe: None,
        };
        Ok(locations.into_iter().map(source).collect())
    }

    /// Calls `observe` for every record of a file, or for the first records of a pipe. Fails if
    /// most of those records are unreadable.
    pub fn scan(&mut self, mut observe: impl FnMut(&Record)) -> Result<Layout> {
        let mut records = self.open()?;
        let (mut kept, mut kept_bytes) = (Vec::new(), 0);
        let (mut readable, mut unreadable, mut first_error) = (0_u64, 0_u64, None);
        while kept.len() < SCANNED_RECORDS
            && kept_bytes < SCANNED_BYTES
            && let Some(record) = records.read()?
        {
            observe(&record);
            match &record.content {
                Ok(_) => readable += 1,
                Err(reason) => {
                    unreadable += 1;
                    first_error.get_or_insert_with(|| format!("line {}: {reason}", record.line));
                }
            }
            if self.location.is_pipe() {
                kept_bytes += record.text.len();
                kept.push(record);
            }
        }
        if let Some(error) = first_error.filter(|_| unreadable > readable) {
            let advice = match records {
                Records::Table(_) => "; try --header-line or --delimiter",
                _ => "",
            };
            bail!("most rows are unreadable ({error}){advice}");
        }
        let layout = self.layout(&records);
        self.started_pipe = self.location.is_pipe().then_some((kept, records));
        Ok(layout)
    }

    /// Calls `accept` for every record, starting again from the first.
    pub fn read(mut self, mut accept: impl FnMut(Record) -> Result<()>) -> Result<()> {
        let (kept, mut records) = match self.started_pipe.take() {
            Some(started_pipe) => started_pipe,
            None => (Vec::new(), self.open()?),
        };
        kept.into_iter().try_for_each(&mut accept)?;
        while let Some(record) = records.read()? {
            accept(record)?;
        }
        Ok(())
    }

    fn layout(&self, records: &Records) -> Layout {
        let table = match records {
            Records::Table(table) => Some(table),
            _ => None,
        };
        let guessed = self.guess.get().map(|Guess { encoding, example }| {
            let encoding = encoding.name();
            format!("it is not UTF-8, and is read as {encoding}, as in [{example}]; choose another with --encoding")
        });
        let of_table = table
            .into_iter()
            .flat_map(|table| table.assumptions.clone());
        Layout {
            assumptions: guessed.into_iter().chain(of_table).collect(),
            delimiter: table.map(|table| table.syntax.delimiter),
        }
    }

    fn open(&mut self) -> Result<Records> {
        let bytes = match self.location.open(&self.progress)? {
            Opened::Text(bytes) => bytes,
            Opened::Parquet(file) => {
                let parquet = Parquet::open(file, self.progress.clone());
                return Ok(Records::Parquet(Box::new(
                    parquet.context("cannot read it as Parquet")?,
                )));
            }
        };
        let encoding = self
            .dialect
            .encoding
            .or(self.guess.get().map(|guess| guess.encoding));
        let (start, text) = peek(decode_or_guess(bytes, encoding, &self.guess)?, START_BYTES)?;
        let start = String::from_utf8_lossy(&start);
        let Some(open_json) = Json::recognise(&start) else {
            let start: String = start.split_whitespace().collect();
            if let Some((_, what)) = NOT_TABLES.iter().find(|(mark, _)| start.starts_with(mark)) {
                bail!("it is {what}");
            }
            return Table::open(Lines::new(text), self.dialect).map(Records::Table);
        };
        ensure!(
            self.dialect.delimiter.is_none()
                && self.dialect.header_line.is_none()
                && !self.dialect.no_quotes,
            "it is JSON, so --delimiter, --header-line and --no-quotes do not apply"
        );
        Ok(Records::Json(open_json(text)))
    }
}
