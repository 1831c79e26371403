//! Finds a table's delimiter and its header, which may stand below a title.

use std::collections::{BTreeMap, HashSet};

use anyhow::{Result, ensure};

use super::cells::{Syntax, split};
use super::text::{Line, Lines};
use crate::cli::load::types::{Spelling, has_date_and_time, is_digits};

/// Of two that fit equally well the later wins, since commas also stand in numbers and prose.
const DELIMITERS: [char; 4] = [',', '|', ';', '\t'];
/// Stands for the delimiter of a table of one column. No line holds it.
pub const NO_DELIMITER: char = '\n';
/// A heading may be a year, but any other whole number is data.
const YEARS: std::ops::RangeInclusive<i64> = 1800..=2200;

pub struct Row {
    pub line: u64,
    pub cells: Vec<String>,
}

impl Row {
    fn filled(&self) -> impl Iterator<Item = usize> {
        (0..self.cells.len()).filter(|position| !self.cells[*position].is_empty())
    }

    /// How many cells it has, up to the last filled one.
    fn extent(&self) -> usize {
        self.filled().last().map_or(0, |last| last + 1)
    }

    /// Whether it names the columns that `row` fills. That of row numbers needs no name.
    fn covers(&self, row: &Self) -> bool {
        let is_named = |position| {
            self.cells
                .get(position)
                .is_some_and(|name: &String| !name.is_empty())
        };
        let is_numbered = is_named(1);
        row.filled()
            .all(|position| is_named(position) || (position == 0 && is_numbered))
    }

    /// Whether it has the shape of a header for these rows.
    fn fits_above(&self, later: &[Self]) -> bool {
        let Some(next) = later.first() else {
            return true;
        };
        let covered = later.iter().filter(|row| self.covers(row)).count();
        4 * covered >= 3 * later.len()
            && self.extent() <= usual_width(later)
            && (self.covers(next) || self.filled().count() > 1)
    }

    /// Whether it has words where these rows have numbers or dates, as only a header does.
    fn stands_out_from(&self, later: &[Self]) -> bool {
        let has_figures = |position: usize| {
            let figures = later.iter().filter_map(|row| row.cells.get(position));
            2 * figures.filter(|cell| is_figure(cell)).count() > later.len()
        };
        !self.cells.iter().any(|cell| is_value(cell)) && self.filled().any(has_figures)
    }

    /// A lone cell, or a comment.
    fn is_plain_title(&self) -> bool {
        self.filled().count() == 1
            || ["# ", "//"]
                .iter()
                .any(|mark| self.cells[0].starts_with(mark))
    }
}

fn is_figure(cell: &str) -> bool {
    !matches!(
        Spelling::of_cell(cell),
        Spelling::Short | Spelling::Long | Spelling::Placeholder | Spelling::Boolean
    )
}

/// Whether it is likelier to be data than the name of a column.
fn is_value(cell: &str) -> bool {
    is_figure(cell) && !is_year(cell)
}

fn is_year(cell: &str) -> bool {
    cell.parse().is_ok_and(|number| YEARS.contains(&number))
}

/// The rows that hold something, as far as they can be read.
pub fn rows(sample: &[Line], syntax: Syntax) -> Vec<Row> {
    let mut lines = Lines::new(Box::new(std::io::empty()));
    lines.give_back(sample.to_vec());
    let mut rows = Vec::new();
    while let Ok(Some(mut first)) = lines.read_filled() {
        match split(&mut first, syntax, &mut lines) {
            Ok(Ok(cells)) if cells.iter().all(String::is_empty) => {}
            Ok(Ok(cells)) => rows.push(Row {
                line: first.number,
                cells,
            }),
            Ok(Err(_)) | Err(_) => {}
        }
    }
    rows
}

/// The delimiter that gives the most rows their header's cells. One that makes a table of the
/// text from its first row on comes before one that needs a title.
pub fn delimiter(sample: &[Line], has_quotes: bool) -> char {
    let syntax = |delimiter| Syntax {
        delimiter,
        has_quotes,
    };
    // Such as `1,5` under `price`.
    let lines = sample.iter().map(|line| line.text.trim());
    let mut lines = lines.filter(|line| !line.is_empty());
    if lines
        .next()
        .is_some_and(|first| !first.contains(DELIMITERS))
        && lines.all(|line| is_figure(line.trim_matches('"')))
    {
        return NO_DELIMITER;
    }
    let fit = |delimiter: char| {
        let rows = rows(sample, syntax(delimiter));
        let titles = position(&rows);
        let (header, later) = rows[titles..].split_first()?;
        let is_even = |row: &Row| row.cells.len() >= header.extent() && header.covers(row);
        let even = later.iter().filter(|row| is_even(row)).count();
        let is_whole =
            titles == 0 && later.first().is_none_or(is_even) && 10 * even >= 9 * later.len();
        let is_credible = titles == 0
            || header.stands_out_from(later)
            || !continues_first_row(sample, header.line, syntax(delimiter));
        (header.cells.len() > 1).then_some((is_whole, is_credible, even, header.cells.len()))
    };
    let fitting = DELIMITERS
        .into_iter()
        .filter_map(|each| Some((fit(each)?, each)));
    let best = fitting.max_by_key(|(fit, _)| *fit);
    best.map_or(NO_DELIMITER, |(_, delimiter)| delimiter)
}

/// Whether a delimiter other than `tried` gives a line as many cells as the first row. Then the
/// line is likelier a row under that header than a header under a title.
fn continues_first_row(sample: &[Line], line: u64, tried: Syntax) -> bool {
    let mut others = DELIMITERS
        .into_iter()
        .filter(|other| *other != tried.delimiter);
    others.any(|delimiter| {
        let rows = rows(sample, Syntax { delimiter, ..tried });
        let width = |row: &Row| row.cells.len();
        let of_line = rows.iter().find(|row| row.line == line).map(width);
        of_line > Some(1) && of_line == rows.first().map(width)
    })
}

/// The row below the first, if a gap sets only the first apart and nothing shows it to be the header.
pub fn rival(rows: &[Row]) -> Option<&Row> {
    let [first, second, third, ..] = rows else {
        return None;
    };
    let first_lines = 1 + first.cells.concat().matches('\n').count() as u64;
    let is_set_apart = second.line > first.line + first_lines && third.line == second.line + 1;
    let is_open =
        !first.stands_out_from(&rows[1..]) && !second.cells.iter().any(|cell| is_value(cell));
    (is_set_apart && is_open).then_some(second)
}

/// Where the header is. A row that might be a faulty header itself is skipped only on evidence.
pub fn position(rows: &[Row]) -> usize {
    let mut is_doubtful = false;
    for (position, row) in rows.iter().enumerate() {
        let later = &rows[position + 1..];
        // Such as `Exported,2024-01-31`.
        let is_detail = row.filled().count() == 2
            && !is_figure(&row.cells[0])
            && row.cells.iter().any(|cell| is_value(cell));
        let is_above_header = later
            .split_first()
            .is_some_and(|(next, rest)| next.stands_out_from(rest));
        if row.fits_above(later) && !(is_detail && is_above_header) {
            return if !is_doubtful || row.stands_out_from(later) {
                position
            } else {
                0
            };
        }
        let is_narrow = 2 * row.filled().count() < usual_width(later);
        is_doubtful |= !row.is_plain_title() && !is_narrow;
    }
    0
}

fn usual_width(rows: &[Row]) -> usize {
    let mut counts = BTreeMap::new();
    for row in rows {
        *counts.entry(row.cells.len()).or_insert(0) += 1;
    }
    let commonest = counts.into_iter().max_by_key(|(_, count)| *count);
    commonest.map_or(0, |(width, _)| width)
}

/// A name that looks like a value, which suggests that the header is missing.
pub fn value_among<'a>(names: &'a [String], later: &[Row]) -> Option<&'a String> {
    let year_count = names.iter().filter(|name| is_year(name)).count();
    let holds_years = |position: usize| {
        let is_of_years = |row: &Row| row.cells.get(position).is_some_and(|cell| is_year(cell));
        !later.is_empty() && later.iter().all(is_of_years)
    };
    let is_data = |(position, name): &(usize, &String)| match is_year(name) {
        true => year_count == 1 && holds_years(*position),
        // `01` may be a month, but `00123` is a code.
        false => is_value(name) || (is_digits(name) && name.len() > 2) || has_date_and_time(name),
    };
    names.iter().enumerate().find(is_data).map(|(_, name)| name)
}

/// R's `write.table` numbers the rows in quotes, and gives that column no cell in the header.
pub fn lacks_row_numbers(sample: &[Line], rows: &[Row]) -> bool {
    let Some((header, later)) = rows.split_first() else {
        return false;
    };
    let is_numbered = |(row, number): (&Row, usize)| {
        row.cells.len() == header.cells.len() + 1 && row.cells[0] == number.to_string()
    };
    sample.iter().any(|line| line.text.starts_with("\"1\""))
        && later.iter().zip(1..).all(is_numbered)
        // A delimiter at the end of each row adds a cell too.
        && later.iter().any(|row| row.extent() > header.cells.len())
}

/// The names of the fields. An empty one stands for a column that must stay empty.
pub fn field_names(headings: &[String]) -> Result<Vec<String>> {
    let mut names: Vec<String> = headings
        .iter()
        .map(|heading| field_name(heading, headings))
        .collect();
    while names.last().is_some_and(String::is_empty) {
        names.pop();
    }
    // pandas and R leave their column of row numbers unnamed.
    if names.len() > 1 && names[0].is_empty() && !names[1].is_empty() {
        names[0] = "column_1".to_owned();
    }
    let mut seen = HashSet::new();
    for name in names.iter().filter(|name| !name.is_empty()) {
        ensure!(
            seen.insert(name),
            "it has [{name}] twice; rename one of the columns"
        );
        ensure!(!name.contains('\0'), "it holds binary data");
    }
    Ok(names)
}

/// Dots make a path through objects. `No.` is no such path, nor a sentence, nor `price.1` beside `price`.
fn field_name(heading: &str, all: &[String]) -> String {
    let mut parents = heading.match_indices('.').map(|(dot, _)| &heading[..dot]);
    let mut parts = heading.split('.');
    if parts.all(|part| !part.is_empty() && part == part.trim())
        && !parents.any(|parent| all.iter().any(|other| other == parent))
    {
        return heading.to_owned();
    }
    let parts = heading
        .split('.')
        .map(str::trim)
        .filter(|part| !part.is_empty());
    parts.collect::<Vec<_>>().join("_")
}
