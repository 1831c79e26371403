//! Turns files into records: archives, compression, encodings, and then each format.

mod archive;
mod cells;
mod code_page;
mod delimited;
mod header;
mod input;
mod json;
mod json_values;
mod parquet;
mod source;
mod text;

use std::rc::Rc;

use anyhow::{Context, Result, bail};
use clap::Args;
use encoding_rs::Encoding;
use serde_json::{Map, Value};

pub use self::input::is_standard_input;
pub use self::source::Source;
pub use self::text::decode;

/// What an input does not say about itself.
#[derive(Args, Clone, Copy, Default)]
#[command(next_help_heading = "Reading")]
pub struct Dialect {
    /// The character between cells, or `tab` [default: whichever of , ; | and tab fits the rows]
    #[arg(long, env = "RECKON_DELIMITER", value_name = "CHAR", value_parser = delimiter)]
    delimiter: Option<char>,

    /// The encoding of files without a byte-order mark, such as windows-1252 [default: utf-8, or
    /// else a guess]
    #[arg(long, env = "RECKON_ENCODING", value_name = "NAME", value_parser = encoding)]
    encoding: Option<&'static Encoding>,

    /// The line that names the columns [default: the first that is not a title]
    #[arg(long, env = "RECKON_HEADER_LINE", value_name = "N")]
    #[arg(value_parser = clap::value_parser!(u64).range(1..))]
    header_line: Option<u64>,

    /// Take a table's quotes for ordinary characters, as in a database's TSV
    #[arg(long, env = "RECKON_NO_QUOTES")]
    no_quotes: bool,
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
    /// Of a Parquet file, the row.
    pub line: u64,
    /// As the input has it, on one line if it is JSON.
    pub text: String,
    /// What a bulk file says to do with it.
    pub action: Option<Action>,
    /// A row that is wrong in itself carries the reason.
    pub content: Result<Content, String>,
}

pub struct Action {
    pub name: String,
    pub options: Map<String, Value>,
}

pub enum Content {
    Cells {
        columns: Rc<[String]>,
        cells: Vec<String>,
    },
    Json(Map<String, Value>),
    /// An update or a delete of a bulk file, which is sent as it is.
    Instruction,
}

impl Content {
    /// The name and the length of a list of objects, as the reply of an API has around its rows.
    pub fn list_of_objects(&self) -> Option<(&str, usize)> {
        let Self::Json(object) = self else {
            return None;
        };
        let lists = object.iter().filter_map(|(name, value)| {
            let items = value.as_array()?;
            let holds_objects = items.len() > 1 && items.iter().all(Value::is_object);
            holds_objects.then_some((name.as_str(), items.len()))
        });
        lists.max_by_key(|(_, length)| *length)
    }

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
}
