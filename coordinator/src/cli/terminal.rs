//! Writes to standard output and standard error. Control characters in the data are escaped, so
//! that they cannot affect the terminal.

use std::borrow::Cow;
use std::io::{self, ErrorKind, IsTerminal, Write};

use anyhow::{Context, Result};

use super::bars::is_part_of_bar;

const CYAN: &str = "\u{1b}[36m";
const PLAIN: &str = "\u{1b}[0m";

/// Prints lines on standard output.
pub fn print(text: &str) -> Result<()> {
    ignore_broken_pipe(write_lines(&mut io::stdout().lock(), text, printable))
}

/// Prints like [`print()`], and on a terminal also colours the bars, unless `NO_COLOR` is set.
pub fn print_with_bars(text: &str) -> Result<()> {
    let is_plain = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty())
        || std::env::var_os("TERM").is_some_and(|name| name == "dumb");
    if is_plain || !io::stdout().is_terminal() {
        return print(text);
    }
    ignore_broken_pipe(write_lines(&mut io::stdout().lock(), text, coloured))
}

/// Prints like [`print()`] on a terminal. A file or a pipe gets the text unchanged.
pub fn print_data(text: &str) -> Result<()> {
    if io::stdout().is_terminal() {
        return print(text);
    }
    ignore_broken_pipe(io::stdout().write_all(text.as_bytes()))
}

/// Ignores a broken pipe. A reader such as `head` may stop early, and that is not a failure.
fn ignore_broken_pipe(outcome: io::Result<()>) -> Result<()> {
    match outcome {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        outcome => outcome.context("cannot write to standard output"),
    }
}

fn coloured(line: &str) -> Cow<'_, str> {
    let line = printable(line);
    let Some(start) = line
        .rfind('┆')
        .filter(|start| line[*start..].contains(is_part_of_bar))
    else {
        return line;
    };
    let (cells, bar) = line.split_at(start + '┆'.len_utf8());
    format!("{cells}{CYAN}{}{PLAIN}│", bar.trim_end_matches('│')).into()
}

/// Prints one line on standard error.
pub fn note(text: &str) {
    // If standard error cannot be written, there is nowhere to report that.
    let _ = write_lines(&mut io::stderr().lock(), &printable(text), printable);
}

fn write_lines(out: &mut impl Write, text: &str, show: fn(&str) -> Cow<'_, str>) -> io::Result<()> {
    let mut out = io::BufWriter::new(out);
    for line in text.lines() {
        writeln!(out, "{}", show(line))?;
    }
    out.flush()
}

/// Escapes the characters that a terminal would act on. It uses JSON's escapes, so JSON text keeps
/// its meaning.
pub fn printable(text: &str) -> Cow<'_, str> {
    if !text.contains(affects_terminal) {
        return Cow::Borrowed(text);
    }
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '\n' => escaped.push_str("\\n"),
            '\t' => escaped.push_str("\\t"),
            _ if affects_terminal(character) => {
                escaped.push_str(&format!("\\u{:04x}", u32::from(character)));
            }
            _ => escaped.push(character),
        }
    }
    Cow::Owned(escaped)
}

fn affects_terminal(character: char) -> bool {
    let reorders_text = matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    character.is_control() || reorders_text
}

/// Returns a count with its noun, such as `1 row` or `12,000 rows`.
pub fn counted(count: u64, noun: &str) -> String {
    let plural = if count == 1 { "" } else { "s" };
    format!("{} {noun}{plural}", indicatif::HumanCount(count))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::cli::fuzzing::{seeded, text_from};

    #[test]
    fn escaped_json_keeps_its_meaning() {
        let text = "é\u{1b}[2J\u{9b}\u{7f}\u{202e}\n";
        let json = serde_json::to_string(text).unwrap();
        let shown = printable(&json);
        assert_eq!(shown, r#""é\u001b[2J\u009b\u007f\u202e\n""#);
        assert_eq!(serde_json::from_str::<String>(&shown).unwrap(), text);
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn no_text_can_send_control_characters(text in text_from(&["┆", "│", "█", "\u{1b}", "\n"])) {
            let shown = coloured(&text).replace(CYAN, "").replace(PLAIN, "");
            prop_assert!(!shown.contains(affects_terminal), "{shown:?}");
        }
    }
}
