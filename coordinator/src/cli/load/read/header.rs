//! Finds a table's delimiter and its header, which may stand below a title.

use std::collections::{BTreeMap, HashSet};

use anyhow::{Context, Result, ensure};

use super::delimited::split;
use super::text::{Line, Lines};
use crate::cli::load::types::Spelling;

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

    /// Whether it names the columns that `row` fills. That of row numbers needs no name.
    fn covers(&self, row: &Self) -> bool {
        let is_named = |position: usize| {
            self.cells
                .get(position)
                .is_some_and(|name| !name.is_empty())
        };
        let is_numbered = self.filled().count() > 1;
        row.filled()
            .all(|position| is_named(position) || (position == 0 && is_numbered))
    }

    fn has_whole_number(&self) -> bool {
        let mut numbers = self.cells.iter().filter_map(|cell| cell.parse().ok());
        numbers.any(|number| !YEARS.contains(&number))
    }
}

/// The rows that hold something, as far as they can be read.
pub fn rows(sample: &[Line], delimiter: char) -> Vec<Row> {
    let mut lines = Lines::new(Box::new(std::io::empty()));
    lines.give_back(sample.to_vec());
    let mut rows = Vec::new();
    while let Ok(Some(mut first)) = lines.read_filled() {
        match split(&mut first, delimiter, &mut lines) {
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

/// The delimiter that gives the most rows one number of cells, above one.
pub fn delimiter(sample: &[Line]) -> char {
    let fit = |delimiter: char| {
        let rows = rows(sample, delimiter);
        let header = &rows[position(&rows)?..];
        let width = header[0].cells.len();
        let even = header.iter().filter(|row| row.cells.len() == width);
        (width > 1).then(|| (even.count(), width))
    };
    let fitting = DELIMITERS
        .into_iter()
        .filter_map(|each| Some((fit(each)?, each)));
    match fitting.max_by_key(|(fit, _)| *fit) {
        Some((_, delimiter)) => delimiter,
        None => first_line_delimiter(sample),
    }
}

/// For a table whose header is faulty, so that the fault can be named.
fn first_line_delimiter(sample: &[Line]) -> char {
    let width = |delimiter: &char| {
        rows(sample, *delimiter)
            .first()
            .map_or(0, |row| row.cells.len())
    };
    let present = DELIMITERS
        .into_iter()
        .filter(|delimiter| width(delimiter) > 1);
    present.max_by_key(width).unwrap_or(NO_DELIMITER)
}

/// Where the header is: the first row that can name the columns, below only titles.
pub fn position(rows: &[Row]) -> Option<usize> {
    let width = usual_width(rows);
    for (position, row) in rows.iter().enumerate() {
        let later = &rows[position + 1..];
        let covered = later.iter().filter(|later| row.covers(later)).count();
        let is_data = position > 0 && row.has_whole_number();
        if 2 * covered >= later.len() && !is_data && column_names(row.cells.clone()).is_ok() {
            return Some(position);
        }
        // A title may have a value beside it, as in `Exported,2024-01-31`.
        if row.filled().count() >= width.max(3) {
            break;
        }
    }
    None
}

fn usual_width(rows: &[Row]) -> usize {
    let mut counts = BTreeMap::new();
    for row in rows {
        *counts
            .entry(row.filled().last().map_or(0, |last| last + 1))
            .or_insert(0) += 1;
    }
    let commonest = counts.into_iter().max_by_key(|(_, count)| *count);
    commonest.map_or(0, |(width, _)| width)
}

pub fn column_names(mut names: Vec<String>) -> Result<Vec<String>> {
    while names.last().is_some_and(String::is_empty) {
        names.pop();
    }
    // pandas and R leave their column of row numbers unnamed.
    if names.len() > 2 && names[0].is_empty() && !names[1].is_empty() {
        names[0] = "column_1".to_owned();
    }
    names.first().context("it is empty")?;
    let mut seen = HashSet::new();
    for name in names.iter().filter(|name| !name.is_empty()) {
        ensure!(seen.insert(name), "it has [{name}] twice");
        ensure!(!name.contains('\0'), "it holds binary data");
        ensure!(
            !matches!(Spelling::of_cell(name), Spelling::Fraction | Spelling::Date),
            "it holds the value [{name}]; add a header row"
        );
    }
    Ok(names)
}
