//! Splits a table's row into cells.
//!
//! Quotes are parsed strictly, because a lenient parser lets one stray quote swallow the rows after
//! it.

use anyhow::{Context, Result, bail};

use super::text::{LONGEST_ROW, Line, Lines};

#[derive(Clone, Copy)]
pub struct Syntax {
    pub delimiter: char,
    pub has_quotes: bool,
}

/// Returns the cells of the row that starts at `line`. If a quoted cell spans further lines, they
/// are appended to `line`.
///
/// The inner error rejects only this row. The outer error means that the rest of the file cannot be
/// read.
pub fn split(
    line: &mut Line,
    syntax: Syntax,
    lines: &mut Lines,
) -> Result<Result<Vec<String>, String>> {
    let delimiter = syntax.delimiter;
    let is_padding = |character: char| character.is_whitespace() && character != delimiter;
    let Line { number, text } = line;
    let first_length = text.len();
    let mut cells = Vec::new();
    let mut position = 0;
    loop {
        let rest = text[position..].trim_start_matches(is_padding);
        position = text.len() - rest.len();
        if syntax.has_quotes && rest.starts_with('"') {
            let end = closing_quote(text, position + 1, lines)
                .with_context(|| format!("line {number} opens a quote"))?;
            cells.push(text[position + 1..end].trim().replace("\"\"", "\""));
            position = text.len() - text[end + 1..].trim_start_matches(is_padding).len();
        } else {
            let length = rest.find(delimiter).unwrap_or(rest.len());
            cells.push(rest[..length].trim_end().to_owned());
            position += length;
        }
        match text[position..].chars().next() {
            None if !syntax.has_quotes => return Ok(Ok(cells)),
            None => return Ok(Ok(cells.into_iter().map(without_formula).collect())),
            Some(next) if next == delimiter => position += delimiter.len_utf8(),
            Some(_) if text.len() > first_length => {
                bail!(
                    "line {number} opens a quote that does not close at the end of a cell; --no-quotes reads quotes as ordinary characters"
                )
            }
            Some(_) => {
                let cell = cells.len();
                return Ok(Err(format!(
                    "cell {cell} continues after its closing quote; write a quote within a cell as \"\", or give --no-quotes"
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
                text.push_str(
                    &next
                        .context(
                            "it is never closed; --no-quotes reads quotes as ordinary characters",
                        )?
                        .text,
                );
            }
        }
    }
}

/// Unwraps a cell such as `="00123"`, which programs write to stop a spreadsheet from turning a
/// code into a number. `="1.10"` is left alone, because unwrapped it would be read as 1.1.
fn without_formula(cell: String) -> String {
    let is_code = |text: &str| {
        text.starts_with(|first: char| first.is_ascii_digit())
            && text.bytes().all(|byte| byte.is_ascii_alphanumeric())
    };
    let inner = cell
        .strip_prefix("=\"")
        .and_then(|rest| rest.strip_suffix('"'));
    match inner {
        Some(text) if text.is_empty() || is_code(text) => text.to_owned(),
        _ => cell,
    }
}
