//! CSV and its relatives: the delimiter, the header and the cells.
//!
//! Quoting is read strictly. Lenient readers let one stray quote swallow the rows after it.

use std::rc::Rc;

use anyhow::{Context, Result, bail, ensure};

use super::source::{Content, Record};
use super::spelling::Spelling;
use super::text::{LONGEST_ROW, Line, Lines};

const DELIMITERS: [char; 4] = ['|', ';', ',', '\t'];

pub struct Table {
    lines: Lines,
    delimiter: char,
    /// An empty name stands for a column that must stay empty.
    columns: Rc<[String]>,
}

impl Table {
    pub fn open(mut lines: Lines, given: Option<char>) -> Result<Self> {
        let mut header = lines.read_filled()?.context("it is empty")?;
        let declared = declared_delimiter(&header.text);
        if declared.is_some() {
            header = lines.read_filled()?.context("it has no header row")?;
        }
        let delimiter = match given
            .or(declared)
            .or_else(|| commonest_delimiter(&header.text))
        {
            Some(delimiter) => delimiter,
            None => single_column(&header, &mut lines)?,
        };
        loop {
            let place = format!("line {} should name the columns", header.number);
            let names = split(header, delimiter, &mut lines)?;
            let names = names.map_err(anyhow::Error::msg).context(place.clone())?;
            if names.iter().any(|name| !name.is_empty()) {
                let columns = column_names(names).context(place)?;
                return Ok(Self {
                    lines,
                    delimiter,
                    columns,
                });
            }
            header = lines.read_filled()?.context("it has no header row")?;
        }
    }

    pub fn read(&mut self) -> Result<Option<Record>> {
        while let Some(first) = self.lines.read_filled()? {
            let line = first.number;
            let content = match split(first, self.delimiter, &mut self.lines)? {
                Ok(cells) if cells.iter().all(String::is_empty) => continue,
                Ok(cells) => self.row(cells),
                Err(reason) => Err(reason),
            };
            return Ok(Some(Record { line, content }));
        }
        Ok(None)
    }

    fn row(&self, cells: Vec<String>) -> Result<Content, String> {
        let unnamed = |position: usize| self.columns.get(position).is_none_or(String::is_empty);
        let mut positions = 0..cells.len();
        if let Some(stray) = positions.find(|&at| unnamed(at) && !cells[at].is_empty()) {
            return Err(format!("the header names no column for cell {}", stray + 1));
        }
        if cells.len() < self.columns.len() {
            let (found, expected) = (cells.len(), self.columns.len());
            return Err(format!(
                "the row has only {found} of the header's {expected} cells"
            ));
        }
        if self.columns.len() > 1 && *cells == *self.columns {
            return Err("the row repeats the header".to_owned());
        }
        let columns = Rc::clone(&self.columns);
        Ok(Content::Cells { columns, cells })
    }
}

/// Excel's `sep=;` line.
fn declared_delimiter(line: &str) -> Option<char> {
    line.trim_matches('"').strip_prefix("sep=")?.parse().ok()
}

fn commonest_delimiter(line: &str) -> Option<char> {
    let unquoted: String = line.split('"').step_by(2).collect();
    let present = DELIMITERS
        .into_iter()
        .filter(|&delimiter| unquoted.contains(delimiter));
    present.max_by_key(|&delimiter| unquoted.matches(delimiter).count())
}

/// A first line without a delimiter heads a single column, unless it is a title above a table.
fn single_column(header: &Line, lines: &mut Lines) -> Result<char> {
    if let Some(next) = lines.peek_filled()? {
        ensure!(
            commonest_delimiter(&next.text).is_none(),
            "line {} names one column, but line {} has several; remove any title above the \
             header, or give --delimiter",
            header.number,
            next.number
        );
    }
    Ok(',')
}

fn column_names(mut names: Vec<String>) -> Result<Rc<[String]>> {
    while names.last().is_some_and(String::is_empty) {
        names.pop();
    }
    // pandas and R leave their column of row numbers unnamed.
    if names.len() > 2 && names[0].is_empty() && !names[1].is_empty() {
        names[0] = "column_1".to_owned();
    }
    let mut seen = std::collections::HashSet::new();
    for name in names.iter().filter(|name| !name.is_empty()) {
        ensure!(seen.insert(name), "it has [{name}] twice");
        ensure!(!name.contains('\0'), "it holds binary data");
        ensure!(
            !matches!(Spelling::of_cell(name), Spelling::Fraction | Spelling::Date),
            "it holds the value [{name}]; add a header row"
        );
    }
    Ok(names.into())
}

/// The cells of the row that starts at `line`, or why that row alone is unreadable.
fn split(line: Line, delimiter: char, lines: &mut Lines) -> Result<Result<Vec<String>, String>> {
    let is_padding = |character: char| character.is_whitespace() && character != delimiter;
    let Line { number, mut text } = line;
    let first_length = text.len();
    let mut cells = Vec::new();
    let mut position = 0;
    loop {
        let rest = text[position..].trim_start_matches(is_padding);
        position = text.len() - rest.len();
        if rest.starts_with('"') {
            let end = closing_quote(&mut text, position + 1, lines)
                .with_context(|| format!("line {number} opens a quote"))?;
            cells.push(text[position + 1..end].trim().replace("\"\"", "\""));
            position = text.len() - text[end + 1..].trim_start_matches(is_padding).len();
        } else {
            let length = rest.find(delimiter).unwrap_or(rest.len());
            cells.push(rest[..length].trim_end().to_owned());
            position += length;
        }
        match text[position..].chars().next() {
            None => return Ok(Ok(cells)),
            Some(next) if next == delimiter => position += delimiter.len_utf8(),
            Some(_) if text.len() > first_length => {
                bail!("line {number} opens a quote that does not close at the end of a cell")
            }
            Some(_) => {
                let cell = cells.len();
                return Ok(Err(format!(
                    "cell {cell} goes on after its closing quote; write a quote within a cell as \"\""
                )));
            }
        }
    }
}

/// Finds the quote that ends a cell, adding further lines to `text` until there is one.
fn closing_quote(text: &mut String, mut from: usize, lines: &mut Lines) -> Result<usize> {
    loop {
        match text[from..].find('"').map(|offset| from + offset) {
            Some(quote) if text[quote + 1..].starts_with('"') => from = quote + 2,
            Some(quote) => return Ok(quote),
            None => {
                from = text.len();
                let next = lines.read()?.filter(|_| text.len() <= LONGEST_ROW);
                text.push('\n');
                text.push_str(&next.context("it is never closed")?.text);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each row as `line: cell/cell`, or `line: reason`.
    fn rows(text: &'static str) -> Result<Vec<String>> {
        let mut table = Table::open(Lines::new(Box::new(text.as_bytes())), None)?;
        let mut rows = Vec::new();
        while let Some(Record { line, content }) = table.read()? {
            rows.push(match content {
                Ok(Content::Cells { cells, .. }) => format!("{line}: {}", cells.join("/")),
                Ok(Content::Json { .. }) => unreachable!(),
                Err(reason) => format!("{line}: {reason}"),
            });
        }
        Ok(rows)
    }

    #[test]
    fn the_header_shows_the_delimiter() {
        for text in [
            "a,b\n\"x,y\",2",
            "a;b\nx,y;2",
            "a\tb\nx,y\t2",
            "a, b\n \"x,y\" , 2\n,",
        ] {
            assert_eq!(rows(text).unwrap(), ["2: x,y/2"], "{text}");
        }
        assert_eq!(rows("sep=;\na,b;c\n1;2").unwrap(), ["3: 1/2"]);
        assert_eq!(rows("a\tb\tc\n\t\t3").unwrap(), ["2: //3"]);
    }

    #[test]
    fn quoted_cells_span_lines() {
        let text = "a,b\r\n\"say \"\"hi\"\"\r\n\r\nagain\",5\" nail\r\n\r\n3,\"\"";
        assert_eq!(
            rows(text).unwrap(),
            ["2: say \"hi\"\n\nagain/5\" nail", "6: 3/"]
        );
    }

    #[test]
    fn a_misshapen_row_fails_alone() {
        let expected = [
            "2: the row has only 1 of the header's 2 cells",
            "3: the header names no column for cell 3",
            "4: the row repeats the header",
            "5: 1/2",
        ];
        assert_eq!(rows("a,b\n1\n1,2,3\na,b\n1,2").unwrap(), expected);
    }

    #[test]
    fn a_table_that_would_be_misread_is_refused() {
        let cause = |text| format!("{:#}", rows(text).unwrap_err());
        assert!(cause("a,b\n1,\"x\n2,y").contains("line 2 opens a quote"));
        assert!(cause("a,b\n1,\"x\n2,\"y\"").contains("line 2 opens a quote"));
        assert!(cause("Sales\na;b\n1;2").contains("title"));
        assert!(cause("a,a\n1,2").contains("[a] twice"));
        assert!(cause("tea,1.5\nrye,2.5").contains("add a header row"));
    }
}
