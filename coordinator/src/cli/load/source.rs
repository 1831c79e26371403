//! One input, read as records twice: to survey it, then to load it.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use anyhow::{Context, Result, bail};
use clap::Args;
use encoding_rs::Encoding;
use indicatif::ProgressBar;
use serde_json::{Map, Value};

use super::delimited::Table;
use super::text::{Line, Lines, decode};

/// A pipe cannot be read again, so only its start is surveyed, and is kept in memory.
const SURVEYED_RECORDS: usize = 10_000;
const SURVEYED_BYTES: usize = 16 << 20;

/// What an input does not say about itself.
#[derive(Args, Clone, Copy)]
pub struct Dialect {
    /// The character between cells, or `tab` [default: the commonest of , ; | and tab in the header]
    #[arg(long, env = "RECKON_DELIMITER", value_name = "CHAR", value_parser = delimiter)]
    delimiter: Option<char>,

    /// The encoding of files without a byte-order mark, such as windows-1252 [default: utf-8]
    #[arg(long, env = "RECKON_ENCODING", value_name = "NAME", value_parser = encoding)]
    encoding: Option<&'static Encoding>,
}

fn delimiter(text: &str) -> Result<char> {
    match text {
        "tab" | "\\t" => Ok('\t'),
        "\"" | "\n" | "\r" => bail!("it cannot separate cells"),
        _ => text.parse().ok().context("give one character, or `tab`"),
    }
}

fn encoding(name: &str) -> Result<&'static Encoding> {
    Encoding::for_label_no_replacement(name.as_bytes())
        .context("give a name such as windows-1252, shift_jis or utf-16le")
}

pub struct Record {
    pub line: u64,
    /// A row that is wrong in itself carries the reason.
    pub content: Result<Content, String>,
}

pub enum Content {
    Cells {
        columns: Rc<[String]>,
        cells: Vec<String>,
    },
    Json {
        text: String,
        object: Map<String, Value>,
    },
}

impl Content {
    /// Whether the row opens as a spreadsheet's row of totals does.
    pub fn is_labelled_total(&self) -> bool {
        let Self::Cells { cells, .. } = self else {
            return false;
        };
        let label = cells.iter().find(|cell| !cell.is_empty());
        label.is_some_and(|label| {
            let label = label.trim_end_matches(':').to_lowercase();
            matches!(label.as_str(), "total" | "totals" | "grand total" | "sum")
        })
    }

    fn bytes(&self) -> usize {
        match self {
            Self::Cells { cells, .. } => cells
                .iter()
                .map(|cell| size_of::<String>() + cell.len())
                .sum(),
            Self::Json { text, .. } => text.len(),
        }
    }
}

enum Records {
    Table(Table),
    Json(Lines),
}

impl Records {
    /// The first character tells the format, since pipes have no name and names can mislead.
    fn open(bytes: impl Read + 'static, dialect: Dialect) -> Result<Self> {
        let mut lines = Lines::new(decode(bytes, dialect.encoding)?);
        let first = lines.peek_filled()?.context("it is empty")?.text.trim();
        let list_item = first.strip_prefix('[').map(str::trim_start);
        if first == "{" || list_item.is_some_and(|item| item.is_empty() || item.starts_with('{')) {
            bail!(
                "its JSON is not one object a line; convert it with `jq -c .` or, for an array, `jq -c '.[]'`"
            );
        }
        if is_bulk_action(first) {
            bail!("it is the body of a bulk request; send it to /_bulk with curl");
        }
        if first.starts_with('{') {
            return Ok(Self::Json(lines));
        }
        Table::open(lines, dialect.delimiter).map(Self::Table)
    }

    fn read(&mut self) -> Result<Option<Record>> {
        match self {
            Self::Table(table) => table.read(),
            Self::Json(lines) => Ok(lines.read_filled()?.map(json_record)),
        }
    }
}

fn is_bulk_action(line: &str) -> bool {
    let Ok(object) = serde_json::from_str::<Map<String, Value>>(line) else {
        return false;
    };
    let is_action = |(name, target): (&String, &Value)| {
        matches!(name.as_str(), "index" | "create" | "update" | "delete") && target.is_object()
    };
    object.len() == 1 && object.iter().all(is_action)
}

fn json_record(Line { number, text }: Line) -> Record {
    let content = match serde_json::from_str(&text) {
        Ok(Value::Object(object)) => Ok(Content::Json { text, object }),
        Ok(_) => Err("the line is not a JSON object".to_owned()),
        Err(error) => {
            let cause = error.to_string().replace(" at line 1 column", " at column");
            Err(format!("the line is not valid JSON: {cause}"))
        }
    };
    Record {
        line: number,
        content,
    }
}

pub fn is_input(path: &Path) -> bool {
    path.as_os_str() == "-"
}

pub struct Source {
    path: PathBuf,
    dialect: Dialect,
    progress: ProgressBar,
    /// Of a pipe: what the survey took from it, and the rest.
    begun: Option<(Vec<Record>, Records)>,
}

impl Source {
    pub fn new(path: &Path, dialect: Dialect, progress: ProgressBar) -> Self {
        Self {
            path: path.to_owned(),
            dialect,
            progress,
            begun: None,
        }
    }

    pub fn name(&self) -> Arc<str> {
        if is_input(&self.path) {
            return "standard input".into();
        }
        self.path.to_string_lossy().into()
    }

    /// Shows `observe` all of a file, or the start of a pipe. Fails if most of that is unreadable.
    pub fn survey(&mut self, mut observe: impl FnMut(&Content)) -> Result<()> {
        let mut records = self.open()?;
        let is_pipe = is_input(&self.path) || !self.path.is_file();
        let (mut kept, mut kept_bytes) = (Vec::new(), 0);
        let (mut readable, mut unreadable, mut first_fault) = (0_u64, 0_u64, None);
        while kept.len() < SURVEYED_RECORDS
            && kept_bytes < SURVEYED_BYTES
            && let Some(record) = records.read()?
        {
            match &record.content {
                Ok(content) => {
                    readable += 1;
                    observe(content);
                }
                Err(reason) => {
                    unreadable += 1;
                    first_fault.get_or_insert_with(|| format!("line {}: {reason}", record.line));
                }
            }
            if is_pipe {
                kept_bytes += record.content.as_ref().map_or(0, Content::bytes);
                kept.push(record);
            }
        }
        if let Some(fault) = first_fault
            && unreadable > readable
        {
            bail!("most rows are unreadable ({fault}); is there a title above the header row?");
        }
        self.begun = is_pipe.then_some((kept, records));
        Ok(())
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

    fn open(&self) -> Result<Records> {
        if is_input(&self.path) {
            return Records::open(self.progress.wrap_read(std::io::stdin()), self.dialect);
        }
        Records::open(
            self.progress.wrap_read(File::open(&self.path)?),
            self.dialect,
        )
    }
}
