//! One input, read as records twice: to survey it, then to load it.

use std::cell::OnceCell;
use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use indicatif::ProgressBar;

use super::code_page::Guess;
use super::delimited::Table;
use super::input::{Input, Opened, is_standard_input, peek};
use super::json::Json;
use super::parquet::Parquet;
use super::text::{Lines, decode_or_guess};
use super::{Dialect, Record};

/// A pipe cannot be read again, so only its start is surveyed, and is kept in memory.
const SURVEYED_RECORDS: usize = 10_000;
const SURVEYED_BYTES: usize = 16 << 20;
/// This much of a text tells its format, since pipes have no name and names can mislead.
const START_BYTES: usize = 4096;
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

pub struct Source {
    pub name: Arc<str>,
    input: Input,
    dialect: Dialect,
    progress: ProgressBar,
    guess: Rc<OnceCell<Guess>>,
    /// Of a pipe: what the survey took from it, and the rest.
    begun: Option<(Vec<Record>, Records)>,
}

/// What a survey has learnt of a source, beside its records.
pub struct Surveyed {
    /// What was assumed in order to read it.
    pub assumptions: Vec<String>,
    pub delimiter: Option<char>,
}

impl Source {
    /// One for a file, or one for each file in an archive.
    pub fn all_in(path: &Path, dialect: Dialect, progress: &ProgressBar) -> Result<Vec<Self>> {
        let name = match is_standard_input(path) {
            true => "standard input".into(),
            false => path.to_string_lossy(),
        };
        let inputs = Input::list(path).with_context(|| format!("cannot load {name}"))?;
        let source = |(member, input)| Self {
            name: match member {
                Some(member) => format!("{name}/{member}").into(),
                None => name.as_ref().into(),
            },
            input,
            dialect,
            progress: progress.clone(),
            guess: Rc::default(),
            begun: None,
        };
        Ok(inputs.into_iter().map(source).collect())
    }

    /// Shows `observe` all of a file, or the start of a pipe. Fails if most of that is unreadable.
    pub fn survey(&mut self, mut observe: impl FnMut(&Record)) -> Result<Surveyed> {
        let mut records = self.open()?;
        let (mut kept, mut kept_bytes) = (Vec::new(), 0);
        let (mut readable, mut unreadable, mut first_fault) = (0_u64, 0_u64, None);
        while kept.len() < SURVEYED_RECORDS
            && kept_bytes < SURVEYED_BYTES
            && let Some(record) = records.read()?
        {
            observe(&record);
            match &record.content {
                Ok(_) => readable += 1,
                Err(reason) => {
                    unreadable += 1;
                    first_fault.get_or_insert_with(|| format!("line {}: {reason}", record.line));
                }
            }
            if self.input.is_pipe() {
                kept_bytes += record.text.len();
                kept.push(record);
            }
        }
        if let Some(fault) = first_fault.filter(|_| unreadable > readable) {
            let advice = match records {
                Records::Table(_) => "; --header-line and --delimiter say how to read it",
                _ => "",
            };
            bail!("most rows are unreadable ({fault}){advice}");
        }
        let surveyed = self.describe(&records);
        self.begun = self.input.is_pipe().then_some((kept, records));
        Ok(surveyed)
    }

    /// Hands `accept` every record, from the first.
    pub fn read(mut self, mut accept: impl FnMut(Record) -> Result<()>) -> Result<()> {
        let (kept, mut records) = match self.begun.take() {
            Some(begun) => begun,
            None => (Vec::new(), self.open()?),
        };
        kept.into_iter().try_for_each(&mut accept)?;
        while let Some(record) = records.read()? {
            accept(record)?;
        }
        Ok(())
    }

    fn describe(&self, records: &Records) -> Surveyed {
        let table = match records {
            Records::Table(table) => Some(table),
            _ => None,
        };
        let guessed = self.guess.get().map(|Guess { encoding, example }| {
            let encoding = encoding.name();
            format!("it is not UTF-8, and is read as {encoding}, as in [{example}]; --encoding names another")
        });
        let of_table = table
            .into_iter()
            .flat_map(|table| table.assumptions.clone());
        Surveyed {
            assumptions: guessed.into_iter().chain(of_table).collect(),
            delimiter: table.map(|table| table.syntax.delimiter),
        }
    }

    fn open(&mut self) -> Result<Records> {
        let bytes = match self.input.open(&self.progress)? {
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
