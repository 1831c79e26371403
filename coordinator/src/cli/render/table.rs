//! Rows of named cells, and drawing them as a table or writing them as CSV.

use anyhow::Result;
use comfy_table::presets::UTF8_FULL_CONDENSED;
use comfy_table::{CellAlignment, Table};
use indicatif::HumanCount;
use reckon_server::spreadsheet;
use serde_json::Value;

use crate::cli::bars::bar;
use crate::cli::terminal::printable;

const LONGEST_CELL: usize = 80;

#[derive(Clone)]
pub enum Cell {
    Text(String),
    Number(String),
    Count(u64),
    /// A number that is printed with as many decimals as its column needs.
    Fraction(f64),
}

impl Cell {
    pub fn text(text: &str) -> Self {
        Self::Text(text.to_owned())
    }

    pub fn number(text: String) -> Self {
        Self::Number(text)
    }

    pub fn count(count: u64) -> Self {
        Self::Count(count)
    }

    pub fn of(value: &Value) -> Self {
        match value {
            Value::Null => Self::text(""),
            Value::String(text) => Self::text(text),
            Value::Number(number) => match number.as_f64() {
                Some(fraction) if number.is_f64() => Self::Fraction(fraction),
                _ => Self::Number(number.to_string()),
            },
            Value::Array(values) if values.len() == 1 => Self::of(&values[0]),
            other => Self::Text(other.to_string()),
        }
    }

    /// Returns the cell's text without shortening or rounding it.
    fn in_full(&self) -> String {
        match self {
            Self::Text(text) | Self::Number(text) => text.clone(),
            Self::Count(count) => count.to_string(),
            Self::Fraction(value) => Value::from(*value).to_string(),
        }
    }

    fn size(&self) -> Option<f64> {
        match self {
            Self::Text(_) => None,
            Self::Number(text) => text.parse().ok(),
            Self::Count(count) => Some(*count as f64),
            Self::Fraction(value) => Some(*value),
        }
    }

    /// Returns the number of decimals to print. The limit of four hides the rounding errors of
    /// floating-point sums.
    fn decimals(&self) -> usize {
        let Self::Fraction(value) = self else {
            return 0;
        };
        let text = format!("{value:.4}");
        let digits = text.trim_end_matches('0').split_once('.');
        digits.map_or(0, |(_, decimals)| decimals.len())
    }

    fn show(&self, decimals: usize) -> String {
        match self {
            Self::Text(text) => match text.char_indices().nth(LONGEST_CELL) {
                Some((end, _)) => format!("{}…", printable(&text[..end])),
                None => printable(text).into_owned(),
            },
            Self::Number(text) => text.clone(),
            Self::Count(count) => HumanCount(*count).to_string(),
            Self::Fraction(value) if *value == 0.0 || (0.01..1e15).contains(&value.abs()) => {
                format!("{value:.decimals$}")
            }
            Self::Fraction(value) => format!("{value:.3e}"),
        }
    }
}

/// Identifies a column. Two columns may have the same title if they belong to different
/// aggregations.
#[derive(Clone, PartialEq)]
struct Heading {
    parents: Vec<String>,
    title: String,
}

#[derive(Clone, Default)]
pub struct Row(Vec<(Heading, Cell)>);

impl Row {
    pub fn push(&mut self, title: &str, cell: Cell) {
        let heading = Heading {
            parents: Vec::new(),
            title: title.to_owned(),
        };
        self.0.push((heading, cell));
    }

    /// Adds a cell for each leaf of `value`, titled with its dotted path.
    pub fn push_leaves(&mut self, path: &str, value: &Value) {
        let Value::Object(members) = value else {
            return self.push(path, Cell::of(value));
        };
        for (name, member) in members {
            self.push_leaves(&dotted(path, name), member);
        }
    }

    /// Appends the cells of `other`, which is a row of the aggregation called `parent`.
    pub fn append(&mut self, parent: &str, other: Self) {
        for (mut heading, cell) in other.0 {
            heading.parents.push(parent.to_owned());
            self.0.push((heading, cell));
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    fn get(&self, heading: &Heading) -> Option<&Cell> {
        let found = self.0.iter().find(|(own, _)| own == heading);
        found.map(|(_, cell)| cell)
    }
}

fn dotted(path: &str, name: &str) -> String {
    if path.is_empty() {
        return name.to_owned();
    }
    format!("{path}.{name}")
}

fn headings(rows: &[Row]) -> Vec<&Heading> {
    let mut headings: Vec<&Heading> = Vec::new();
    for (heading, _) in rows.iter().flat_map(|row| &row.0) {
        if !headings.contains(&heading) {
            headings.push(heading);
        }
    }
    headings
}

/// Returns the rows as CSV. If two columns have the same title, the later title is prefixed with
/// the name of the nearest aggregation that tells the columns apart.
pub fn csv(rows: &[Row]) -> Result<String> {
    let headings = headings(rows);
    let mut titles: Vec<String> = Vec::new();
    for Heading { parents, title } in &headings {
        let parents = parents.iter().filter(|parent| *parent != "doc_count");
        let mut choices = parents.map(|parent| dotted(parent, title));
        let prefixed = titles
            .contains(title)
            .then(|| choices.find(|prefixed| !titles.contains(prefixed)));
        titles.push(prefixed.flatten().unwrap_or_else(|| title.clone()));
    }
    let cells = |row: &Row| {
        let cells = headings.iter().map(|heading| row.get(heading));
        cells
            .map(|cell| cell.map(Cell::in_full).unwrap_or_default())
            .collect()
    };
    let lines = std::iter::once(titles).chain(rows.iter().map(cells));
    Ok(String::from_utf8(spreadsheet::to_csv(
        lines.filter(|line| !line.is_empty()),
    )?)?)
}

/// Draws a [`table`] with a bar chart of the first numeric column that has this title.
pub fn with_bars(rows: &[Row], title: &str) -> String {
    let size = |row: &Row, heading| row.get(heading).and_then(Cell::size);
    let mut titled = headings(rows)
        .into_iter()
        .filter(|heading| heading.title == title);
    let Some(heading) = titled.find(|heading| rows.iter().any(|row| size(row, heading).is_some()))
    else {
        return table(rows);
    };
    let sizes: Vec<f64> = rows
        .iter()
        .map(|row| size(row, heading).unwrap_or(0.0))
        .collect();
    let greatest = sizes.iter().fold(0.0, |most, size| size.abs().max(most));
    draw(
        rows,
        Some(sizes.iter().map(|size| bar(*size, greatest)).collect()),
    )
}

/// Draws a table with every column that any row has. Returns an empty string if there are no rows.
pub fn table(rows: &[Row]) -> String {
    draw(rows, None)
}

fn draw(rows: &[Row], bars: Option<Vec<String>>) -> String {
    let headings = headings(rows);
    if headings.is_empty() {
        return String::new();
    }

    let mut lines = vec![Vec::new(); rows.len()];
    for heading in &headings {
        let cells = || rows.iter().map(|row| row.get(heading));
        let decimals = cells().flatten().map(Cell::decimals).max().unwrap_or(0);
        for (line, cell) in lines.iter_mut().zip(cells()) {
            line.push(aligned(cell, decimals));
        }
    }
    for (line, bar) in lines.iter_mut().zip(bars.into_iter().flatten()) {
        line.push(comfy_table::Cell::new_owned(bar));
    }
    let mut table = Table::new();
    table.load_style(UTF8_FULL_CONDENSED);
    table.set_header(headings.iter().map(|heading| printable(&heading.title)));
    table.add_rows(lines);
    table.to_string()
}

fn aligned(cell: Option<&Cell>, decimals: usize) -> comfy_table::Cell {
    let alignment = match cell {
        Some(Cell::Number(_) | Cell::Count(_) | Cell::Fraction(_)) => CellAlignment::Right,
        _ => CellAlignment::Left,
    };
    let text = cell.map(|cell| cell.show(decimals)).unwrap_or_default();
    comfy_table::Cell::new_owned(text).set_alignment(alignment)
}
