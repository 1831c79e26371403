//! Reads CSV, TSV and similar tables: a header, followed by rows that fit it.

use std::rc::Rc;

use anyhow::{Context, Result, bail};

use super::cells::{Syntax, split};
use super::header;
use super::text::{Line, Lines};
use crate::options::Dialect;
use crate::record::{Content, Record};

/// The delimiter and the header are detected from at most this many lines and bytes.
const SAMPLE_LINES: usize = 100;
const SAMPLE_BYTES: usize = 1 << 20;

pub struct Table {
    lines: Lines,
    pub syntax: Syntax,
    /// True once the user has been warned of a quoted cell that seems to contain whole rows.
    has_swallowed_rows: bool,
    /// The guesses that were made in order to read the table, as messages for the user.
    pub assumptions: Vec<String>,
    /// The field name of each column. If a column's name is empty, a row with a value in that
    /// column is rejected.
    columns: Rc<[String]>,
}

impl Table {
    pub fn open(mut lines: Lines, dialect: Dialect) -> Result<Self> {
        let first = lines.read_filled()?.context("it is empty")?;
        let declared = declared_delimiter(&first.text);
        if declared.is_none() {
            lines.push_back(vec![first]);
        }
        let mut sample = sample_from(dialect.header_line.unwrap_or(1), &mut lines)?;
        let delimiter = dialect.delimiter.or(declared);
        let has_quotes = !dialect.no_quotes;
        let syntax = Syntax {
            delimiter: delimiter.unwrap_or_else(|| header::delimiter(&sample, has_quotes)),
            has_quotes,
        };
        let mut assumptions = Vec::new();
        if dialect.header_line.is_none() {
            assumptions.extend(skip_titles(&mut sample, syntax));
        }
        let sampled = header::rows(&sample, syntax);
        let later = sampled.get(1..).unwrap_or_default();
        let lacks_row_numbers = header::lacks_row_numbers(&sample, &sampled);
        lines.push_back(sample);

        let (line, mut headings) = read_headings(&mut lines, syntax)?;
        if lacks_row_numbers {
            headings.insert(0, String::new());
            assumptions.push(
                "the header has one cell too few, so the first column is read as unnamed row numbers"
                    .to_owned(),
            );
        }
        if let Some(value) =
            header::value_among(&headings, later).filter(|_| dialect.header_line.is_none())
        {
            bail!(
                "line {line} should name the columns, but holds the value [{value:.80}]; add a header \
                 row, or give --header-line {line} if it is one"
            );
        }
        let columns = header::field_names(&headings).with_context(|| header_error(line))?;
        let renamed = headings
            .iter()
            .zip(&columns)
            .filter(|(heading, name)| !heading.is_empty() && heading != name);
        assumptions.extend(
            renamed.map(|(heading, name)| {
                format!("the column [{heading}] becomes the field [{name}]")
            }),
        );
        Ok(Self {
            lines,
            syntax,
            has_swallowed_rows: false,
            assumptions,
            columns: columns.into(),
        })
    }

    pub fn read(&mut self) -> Result<Option<Record>> {
        while let Some(mut row) = self.lines.read_filled()? {
            let content = match split(&mut row, self.syntax, &mut self.lines)? {
                Ok(cells) if cells.iter().all(String::is_empty) => continue,
                Ok(cells) => self.row(cells),
                Err(reason) => Err(reason),
            };
            self.note_swallowed_rows(&row);
            return Ok(Some(Record {
                line: row.number,
                text: row.text,
                action: None,
                content,
            }));
        }
        Ok(None)
    }

    /// Warns if a quoted cell spans lines that each look like a row. The likely cause is two stray
    /// quotes, which turn all the rows between them into one valid row.
    fn note_swallowed_rows(&mut self, row: &Line) {
        let is_whole_row =
            |line: &str| line.split(self.syntax.delimiter).count() == self.columns.len();
        if !self.has_swallowed_rows
            && self.columns.len() > 1
            && row.text.contains('\n')
            && row.text.lines().all(is_whole_row)
        {
            self.has_swallowed_rows = true;
            self.assumptions.push(format!(
                "the quote in line {} spans lines that look like rows; if they are, give --no-quotes",
                row.number
            ));
        }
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

/// Returns the delimiter that a first line such as `sep=;` declares, as in files for Excel.
fn declared_delimiter(line: &str) -> Option<char> {
    line.trim_matches('"').strip_prefix("sep=")?.parse().ok()
}

fn sample_from(first_line: u64, lines: &mut Lines) -> Result<Vec<Line>> {
    let (mut sample, mut bytes) = (Vec::new(), 0);
    while sample.len() < SAMPLE_LINES
        && bytes < SAMPLE_BYTES
        && let Some(line) = lines.read()?
    {
        if line.number >= first_line {
            bytes += line.text.len();
            sample.push(line);
        }
    }
    Ok(sample)
}

/// Drops the lines above the header from `sample`. Returns warnings if those lines held any text,
/// or if the header might itself be a title.
fn skip_titles(sample: &mut Vec<Line>, syntax: Syntax) -> Vec<String> {
    let rows = header::rows(sample, syntax);
    let rows = &rows[header::position(&rows)..];
    let Some(header) = rows.first().map(|row| row.line) else {
        return Vec::new();
    };
    let titles: Vec<Line> = sample.extract_if(.., |line| line.number < header).collect();
    let is_filled =
        |line: &Line| line.text.contains(char::is_alphanumeric) && !line.text.starts_with("```");
    let skipped = titles.iter().any(is_filled).then(|| {
        format!("line {header} is read as the header, and the lines above it are skipped; choose another with --header-line")
    });
    let doubt = header::alternative_header(rows).map(|alternative| {
        format!(
            "if line {header} is a title and not the header, give --header-line {}",
            alternative.line
        )
    });
    skipped.into_iter().chain(doubt).collect()
}

/// Returns the line number and the cells of the first row that is not empty.
fn read_headings(lines: &mut Lines, syntax: Syntax) -> Result<(u64, Vec<String>)> {
    loop {
        let mut header = lines.read_filled()?.context("it has no header row")?;
        let headings = split(&mut header, syntax, lines)?.map_err(anyhow::Error::msg);
        let headings = headings.with_context(|| header_error(header.number))?;
        if headings.iter().any(|heading| !heading.is_empty()) {
            return Ok((header.number, headings));
        }
    }
}

fn header_error(line: u64) -> String {
    format!("line {line} is not a valid header (--header-line chooses another line)")
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Returns each row as `line: cell/cell`, or as `line: reason` if it is rejected.
    fn rows(text: &'static str) -> Result<Vec<String>> {
        let mut table = Table::open(Lines::new(Box::new(text.as_bytes())), Dialect::default())?;
        let mut rows = Vec::new();
        while let Some(Record { line, content, .. }) = table.read()? {
            rows.push(match content {
                Ok(Content::Cells { cells, .. }) => format!("{line}: {}", cells.join("/")),
                Ok(_) => unreachable!(),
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
    fn titles_above_the_header_are_skipped() {
        for title in [
            "Sales",
            "Sales, first quarter",
            "Sales;;",
            "Exported;2024-01-31",
            "Order;;Money",
            "# made by a script; for a; b; c; and d",
            "\"Sales\" report",
        ] {
            let text = format!("{title}\n;;\nn;town;price\n1;Ely;2,5\n2;Hull;3,5");
            assert_eq!(
                rows(text.leak()).unwrap(),
                ["4: 1/Ely/2,5", "5: 2/Hull/3,5"],
                "{title}"
            );
        }
        assert_eq!(rows("price\n1,5\n2,5").unwrap(), ["2: 1,5", "3: 2,5"]);
        assert_eq!(rows("Sales\n\"a\",\"b\"\n\"x\",\"1\"").unwrap(), ["3: x/1"]);
        assert_eq!(
            rows("a\tb\n\"1\"\tx\t5\n\"2\"\ty\t6").unwrap()[0],
            "2: 1/x/5"
        );
        assert_eq!(
            rows("a,b\n=\"007\",\"=\"\"08\"\"\"").unwrap(),
            ["2: 007/08"]
        );
        assert_eq!(rows("a\n=\"1.10\"").unwrap(), ["2: =\"1.10\""]);
        assert_eq!(
            rows("a,2022,2023\nx,1900,1950").unwrap(),
            ["2: x/1900/1950"]
        );
        assert_eq!(rows("a,01,02\nx,5,6").unwrap(), ["2: x/5/6"]);
        assert_eq!(rows(",a,b\n0,x,y").unwrap(), ["2: 0/x/y"]);
    }

    #[test]
    fn a_header_is_never_dropped_for_a_row_of_words() {
        let stray = "2: the header names no column for cell 2";
        assert_eq!(rows("name,,town\nAl,x,Ely\nCy,y,Hull").unwrap()[0], stray);
        assert_eq!(rows(",name\nx,Al\ny,Bo").unwrap(), ["2: x/Al", "3: y/Bo"]);

        let lists = format!("name,emails\n{}Smith, J,a;b\n", "Al,a;b\n".repeat(20));
        assert_eq!(rows(lists.leak()).unwrap()[0], "2: Al/a;b");
        let few = "name,emails\nAl,a;b\nSmith, J,a;b";
        assert_eq!(rows(few).unwrap()[0], "2: Al/a;b");
        let sparse = format!("Sales,,\nname,a,b\n{}", "Al,,\n".repeat(20));
        assert_eq!(rows(sparse.leak()).unwrap()[0], "3: Al//");
    }

    #[test]
    fn a_header_that_may_be_a_title_is_pointed_out() {
        let assumed = |text: &'static str| {
            let table = Table::open(Lines::new(Box::new(text.as_bytes())), Dialect::default());
            table.unwrap().assumptions.concat()
        };
        assert!(assumed("Staff, north\n\nname,town\nAl,Ely").contains("--header-line 3"));
        assert_eq!(assumed("name,town\n\nAl,Ely\n\nBo,Hull"), "");
        assert!(assumed("Staff\nname,town\n\nAl,Ely\nBo,Hull").contains("are skipped"));
        assert_eq!(assumed("name,\"town\nor city\"\nAl,Ely\nBo,Hull"), "");
        assert_eq!(assumed("name,n\n\nAl,1\nBo,2"), "");
    }

    #[test]
    fn dots_that_do_not_form_a_path_are_removed_from_a_name() {
        let headings =
            ["No.", "price", "price.1", "shop.town", "Rate it. Be fair"].map(str::to_owned);
        assert_eq!(
            header::field_names(&headings).unwrap(),
            ["No", "price", "price_1", "shop.town", "Rate it_Be fair"]
        );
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
    fn a_malformed_row_does_not_affect_the_others() {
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
        assert!(cause("1,Al,Ely\n2,Bo,Hull").contains("add a header row"));
        assert!(cause("Survey\nname,1,2\nAl,4,5").contains("--header-line 2"));
        assert!(cause("name,name\nAl,Bo\nCy,Di").contains("[name] twice"));
        assert!(cause("a,a\n1,2").contains("[a] twice"));
        for headless in [
            "Al,00123\nBo,00456",
            "Al,2020\nBo,2021",
            "Jan 15 10:00:00 up\nJan 15 10:00:01 down",
        ] {
            assert!(cause(headless).contains("add a header row"), "{headless}");
        }
        assert!(cause("tea,1.5\nrye,2.5").contains("add a header row"));
    }
}
