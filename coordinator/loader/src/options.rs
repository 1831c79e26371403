//! What the user can tell the loader about the input. Anything left out is detected.

use encoding_rs::Encoding;

/// The options of one load. They apply to all of its inputs.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub dialect: Dialect,
    pub conventions: Conventions,
    pub missing: MissingValues,
    /// The field that holds each document's id. Without it, the cluster generates the ids.
    pub id_field: Option<String>,
}

/// How a text file is split into rows and cells.
#[derive(Clone, Copy, Debug, Default)]
pub struct Dialect {
    /// The character between cells.
    pub delimiter: Option<char>,
    /// The encoding of files that have no byte-order mark.
    pub encoding: Option<&'static Encoding>,
    /// The number of the line that names the columns, counted from 1.
    pub header_line: Option<u64>,
    /// True if quotes in a table are ordinary characters.
    pub no_quotes: bool,
}

/// How numbers and dates are written, which depends on the country that a file comes from.
#[derive(Clone, Copy, Debug, Default)]
pub struct Conventions {
    pub decimal: Option<DecimalMark>,
    pub date_order: Option<DateOrder>,
}

/// The character between the integer part of a number and its fraction.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum DecimalMark {
    Point,
    Comma,
}

/// Which part comes first in a date such as `01/02/03`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum DateOrder {
    DayFirst,
    MonthFirst,
    YearFirst,
}

impl DateOrder {
    pub(crate) const ALL: [Self; 3] = [Self::DayFirst, Self::MonthFirst, Self::YearFirst];
}

/// The texts that mean "no value" in any column of a table. An empty cell always has that meaning.
#[derive(Clone, Debug, Default)]
pub struct MissingValues(pub Vec<String>);

impl MissingValues {
    pub(crate) fn includes(&self, cell: &str) -> bool {
        cell.is_empty() || self.0.iter().any(|word| word == cell)
    }
}
