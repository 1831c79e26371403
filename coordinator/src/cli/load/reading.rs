//! The flags of `coordinator load` that say how to read the files.

use anyhow::{Context, Result, bail};
use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use encoding_rs::Encoding;
use reckon_loader::{Conventions, DateOrder, DecimalMark, Dialect, MissingValues, Options};

const DECIMAL_MARKS: [(&str, DecimalMark); 2] =
    [("point", DecimalMark::Point), ("comma", DecimalMark::Comma)];
const DATE_ORDERS: [(&str, DateOrder); 3] = [
    ("day-first", DateOrder::DayFirst),
    ("month-first", DateOrder::MonthFirst),
    ("year-first", DateOrder::YearFirst),
];

#[derive(Args)]
#[command(next_help_heading = "Reading")]
pub struct Reading {
    /// The character that separates cells, or `tab` [default: detected among , ; | and tab]
    #[arg(long, env = "RECKON_DELIMITER", value_name = "CHAR", value_parser = delimiter)]
    delimiter: Option<char>,

    /// The encoding of files that have no byte-order mark, such as windows-1252 [default: utf-8 if
    /// the file is valid UTF-8, otherwise guessed]
    #[arg(long, env = "RECKON_ENCODING", value_name = "NAME", value_parser = encoding)]
    encoding: Option<&'static Encoding>,

    /// The number of the line that holds the column names [default: the first line that is not a
    /// title]
    #[arg(long, env = "RECKON_HEADER_LINE", value_name = "N")]
    #[arg(value_parser = clap::value_parser!(u64).range(1..))]
    header_line: Option<u64>,

    /// Treat quotes in a table as ordinary characters, as in TSV files that databases export
    #[arg(long, env = "RECKON_NO_QUOTES")]
    no_quotes: bool,

    /// The decimal mark: 1,234 means 1234 with `point`, and 1.234 with `comma` [default: detected
    /// from the values]
    #[arg(long, env = "RECKON_DECIMAL", value_name = "MARK", value_parser = one_of(DECIMAL_MARKS))]
    decimal: Option<DecimalMark>,

    /// Which part comes first in dates such as 01/02/2024 or 24/01/02 [default: detected from the
    /// values]
    #[arg(long, env = "RECKON_DATE_ORDER", value_name = "ORDER")]
    #[arg(value_parser = one_of(DATE_ORDERS))]
    date_order: Option<DateOrder>,

    /// The texts that mean "no value" in a table, besides an empty cell. Pass '' to keep NA as a
    /// value
    #[arg(long, env = "RECKON_MISSING", value_name = "TEXT,...")]
    #[arg(
        allow_hyphen_values = true,
        value_delimiter = ',',
        default_value = "NA,\\N"
    )]
    missing: Vec<String>,
}

impl Reading {
    pub fn options(&self, id_field: Option<String>) -> Options {
        Options {
            dialect: Dialect {
                delimiter: self.delimiter,
                encoding: self.encoding,
                header_line: self.header_line,
                no_quotes: self.no_quotes,
            },
            conventions: Conventions {
                decimal: self.decimal,
                date_order: self.date_order,
            },
            missing: MissingValues(self.missing.clone()),
            id_field,
        }
    }
}

/// Returns a parser for a flag that takes one of the named `choices`.
fn one_of<T: Copy + Send + Sync + 'static, const N: usize>(
    choices: [(&'static str, T); N],
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(choices.map(|(name, _)| name)).try_map(move |given| {
        let choice = choices.iter().find(|(name, _)| *name == given);
        choice
            .map(|(_, value)| *value)
            .context("it is not one of the choices")
    })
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
