//! Detects a table's delimiter and its header from a sample of its lines. The header may come after
//! title lines.

use std::collections::{BTreeMap, HashSet};

use anyhow::{Result, ensure};

use super::cells::{Syntax, split};
use super::text::{Line, Lines};
use crate::syntax::{ValueType, has_date_and_time, is_digits};

/// The delimiters to try. If two fit equally well, the later one wins, because commas also occur in
/// numbers and prose.
const DELIMITERS: [char; 4] = [',', '|', ';', '\t'];
/// The delimiter of a table that has only one column. No line contains this character.
pub const NO_DELIMITER: char = '\n';
/// A header may name a column after one of these years, as in `town,2023,2024`. Any other integer
/// suggests that the line is data and not a header.
const YEARS: std::ops::RangeInclusive<i64> = 1800..=2200;

pub struct Row {
    pub line: u64,
    pub cells: Vec<String>,
}

impl Row {
    /// Returns the positions of the cells that are not empty.
    fn filled(&self) -> impl Iterator<Item = usize> {
        (0..self.cells.len()).filter(|position| !self.cells[*position].is_empty())
    }

    /// Returns the number of cells up to and including the last one that is not empty.
    fn extent(&self) -> usize {
        self.filled().last().map_or(0, |last| last + 1)
    }

    /// True if this row, taken as the header, names every column that has a value in `row`. The
    /// first column may be unnamed if the second is named, because it often holds row numbers.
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

    /// True if this row has the shape of a header for the `later` rows. It must name the filled
    /// columns of at least three quarters of them, and be no wider than they usually are. A row
    /// with only one name must also name all filled columns of the very next row.
    fn fits_above(&self, later: &[Self]) -> bool {
        let Some(next) = later.first() else {
            return true;
        };
        let covered = later.iter().filter(|row| self.covers(row)).count();
        4 * covered >= 3 * later.len()
            && self.extent() <= usual_width(later)
            && (self.covers(next) || self.filled().count() > 1)
    }

    /// True if this row is clearly a header for the `later` rows. It has no numbers or dates other
    /// than years, and it has a name above a column that mostly holds numbers or dates.
    fn stands_out_from(&self, later: &[Self]) -> bool {
        let has_numbers_or_dates = |position: usize| {
            let numeric = later.iter().filter_map(|row| row.cells.get(position));
            2 * numeric.filter(|cell| is_number_or_date(cell)).count() > later.len()
        };
        !self.cells.iter().any(|cell| is_value(cell)) && self.filled().any(has_numbers_or_dates)
    }

    /// True if this row is clearly a title: it has only one filled cell, or it is a comment.
    fn is_plain_title(&self) -> bool {
        self.filled().count() == 1
            || ["# ", "//"]
                .iter()
                .any(|mark| self.cells[0].starts_with(mark))
    }
}

fn is_number_or_date(cell: &str) -> bool {
    !matches!(
        ValueType::of_cell(cell),
        ValueType::Keyword | ValueType::Text | ValueType::Placeholder | ValueType::Boolean
    )
}

/// True if `cell` is more likely data than the name of a column.
fn is_value(cell: &str) -> bool {
    is_number_or_date(cell) && !is_year(cell)
}

fn is_year(cell: &str) -> bool {
    cell.parse().is_ok_and(|number| YEARS.contains(&number))
}

/// Splits the sample into rows, and leaves out the empty and the unreadable ones.
pub fn rows(sample: &[Line], syntax: Syntax) -> Vec<Row> {
    let mut lines = Lines::new(Box::new(std::io::empty()));
    lines.push_back(sample.to_vec());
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

/// Returns the delimiter with which the most rows match their header. A delimiter that makes a
/// table from the very first row is preferred to one that needs title lines to be skipped.
pub fn delimiter(sample: &[Line], has_quotes: bool) -> char {
    let syntax = |delimiter| Syntax {
        delimiter,
        has_quotes,
    };
    // A single column of numbers, such as `1,5` under `price`, has no delimiter.
    let lines = sample.iter().map(|line| line.text.trim());
    let mut lines = lines.filter(|line| !line.is_empty());
    if lines
        .next()
        .is_some_and(|first| !first.contains(DELIMITERS))
        && lines.all(|line| is_number_or_date(line.trim_matches('"')))
    {
        return NO_DELIMITER;
    }
    let fit = |delimiter: char| {
        let rows = rows(sample, syntax(delimiter));
        let titles = position(&rows);
        let (header, later) = rows[titles..].split_first()?;
        let matches_header = |row: &Row| row.cells.len() >= header.extent() && header.covers(row);
        let matching = later.iter().filter(|row| matches_header(row)).count();
        let needs_no_title = titles == 0
            && later.first().is_none_or(matches_header)
            && 10 * matching >= 9 * later.len();
        let is_credible = titles == 0
            || header.stands_out_from(later)
            || !continues_first_row(sample, header.line, syntax(delimiter));
        (header.cells.len() > 1).then_some((
            needs_no_title,
            is_credible,
            matching,
            header.cells.len(),
        ))
    };
    let fitting = DELIMITERS
        .into_iter()
        .filter_map(|each| Some((fit(each)?, each)));
    let best = fitting.max_by_key(|(fit, _)| *fit);
    best.map_or(NO_DELIMITER, |(_, delimiter)| delimiter)
}

/// True if a delimiter other than `tried` gives `line` as many cells as the first row. The line is
/// then more likely a row under a header than a header under a title.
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

/// Returns the second row if it might be the real header, with the first row as a title above it.
/// All of these must hold:
///
/// - A blank line follows the first row, but not the second.
/// - The second row has no numbers or dates other than years.
/// - The first row is not clearly a header.
pub fn alternative_header(rows: &[Row]) -> Option<&Row> {
    let [first, second, third, ..] = rows else {
        return None;
    };
    let first_lines = 1 + first.cells.concat().matches('\n').count() as u64;
    let is_set_apart = second.line > first.line + first_lines && third.line == second.line + 1;
    let may_be_title =
        !first.stands_out_from(&rows[1..]) && !second.cells.iter().any(|cell| is_value(cell));
    (is_set_apart && may_be_title).then_some(second)
}

/// Returns the position of the header in `rows`. Rows that are clearly titles are skipped. A row
/// that could be a faulty header, such as `name,,town`, is skipped only if a later row is clearly
/// the header. Otherwise the result is 0.
pub fn position(rows: &[Row]) -> usize {
    let mut skipped_possible_header = false;
    for (position, row) in rows.iter().enumerate() {
        let later = &rows[position + 1..];
        // A label with a value, such as `Exported,2024-01-31`, belongs to the title.
        let is_label_and_value = row.filled().count() == 2
            && !is_number_or_date(&row.cells[0])
            && row.cells.iter().any(|cell| is_value(cell));
        let is_above_header = later
            .split_first()
            .is_some_and(|(next, rest)| next.stands_out_from(rest));
        if row.fits_above(later) && !(is_label_and_value && is_above_header) {
            return if !skipped_possible_header || row.stands_out_from(later) {
                position
            } else {
                0
            };
        }
        let is_narrow = 2 * row.filled().count() < usual_width(later);
        skipped_possible_header |= !row.is_plain_title() && !is_narrow;
    }
    0
}

/// Returns the most common number of cells in a row.
fn usual_width(rows: &[Row]) -> usize {
    let mut counts = BTreeMap::new();
    for row in rows {
        *counts.entry(row.cells.len()).or_insert(0) += 1;
    }
    let commonest = counts.into_iter().max_by_key(|(_, count)| *count);
    commonest.map_or(0, |(width, _)| width)
}

/// Returns a column name that looks like a value, which suggests that the header is missing.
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

/// True if the table looks like the output of R's `write.table`. That function numbers the rows in
/// quotes, and writes no header cell for the column of numbers.
pub fn lacks_row_numbers(sample: &[Line], rows: &[Row]) -> bool {
    let Some((header, later)) = rows.split_first() else {
        return false;
    };
    let is_numbered = |(row, number): (&Row, usize)| {
        row.cells.len() == header.cells.len() + 1 && row.cells[0] == number.to_string()
    };
    sample.iter().any(|line| line.text.starts_with("\"1\""))
        && later.iter().zip(1..).all(is_numbered)
        // A delimiter at the end of each row also adds a cell, but that cell is always empty.
        && later.iter().any(|row| row.extent() > header.cells.len())
}

/// Returns the field name for each column. Unnamed columns at the end are dropped, and an unnamed
/// first column becomes `column_1` if the second has a name. Other unnamed columns get an empty
/// name. Fails if two columns have the same name.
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

/// Returns the field name for one heading. Dots in a field name form a path through objects, as in
/// `shop.town`. If the heading cannot be such a path, the parts between its dots are joined with
/// `_`. That is the case for `No.`, for a sentence, and for `price.1` when another column is called
/// `price`.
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
