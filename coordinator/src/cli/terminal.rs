//! Writes to standard output and error, and keeps control characters in data off the terminal.

use std::borrow::Cow;
use std::io::{self, ErrorKind, IsTerminal, Write};

use anyhow::{Context, Result};
use clap::{Args, ValueEnum};

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Format {
    Table,
    Json,
}

#[derive(Args)]
pub struct Output {
    /// How to print [default: table on a terminal, json otherwise]
    #[arg(long, env = "RECKON_FORMAT")]
    format: Option<Format>,
}

impl Output {
    pub fn format(&self) -> Format {
        match self.format {
            Some(format) => format,
            None if io::stdout().is_terminal() => Format::Table,
            None => Format::Json,
        }
    }
}

/// Prints lines on standard output. A reader that has left, as `head` does, is no failure.
pub fn print(text: &str) -> Result<()> {
    match write_lines(&mut io::stdout().lock(), text) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        outcome => outcome.context("cannot write to standard output"),
    }
}

/// Prints one line on standard error.
pub fn note(text: &str) {
    // There is nowhere left to report that this failed.
    let _ = write_lines(&mut io::stderr().lock(), &printable(text));
}

fn write_lines(out: &mut impl Write, text: &str) -> io::Result<()> {
    let mut out = io::BufWriter::new(out);
    for line in text.lines() {
        writeln!(out, "{}", printable(line))?;
    }
    out.flush()
}

/// Spells out what a terminal would obey. The escapes are JSON's, so JSON keeps its meaning.
pub fn printable(text: &str) -> Cow<'_, str> {
    if !text.contains(is_command) {
        return Cow::Borrowed(text);
    }
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '\n' => escaped.push_str("\\n"),
            '\t' => escaped.push_str("\\t"),
            _ if is_command(character) => {
                escaped.push_str(&format!("\\u{:04x}", u32::from(character)));
            }
            _ => escaped.push(character),
        }
    }
    Cow::Owned(escaped)
}

fn is_command(character: char) -> bool {
    let reorders_text = matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    character.is_control() || reorders_text
}

/// A count with its noun: `1 row`, `12,000 rows`.
pub fn counted(count: u64, noun: &str) -> String {
    let plural = if count == 1 { "" } else { "s" };
    format!("{} {noun}{plural}", indicatif::HumanCount(count))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn escaped_json_keeps_its_meaning() {
        let text = "é\u{1b}[2J\u{9b}\u{7f}\u{202e}\n";
        let json = serde_json::to_string(text).unwrap();
        let shown = printable(&json);
        assert_eq!(shown, r#""é\u001b[2J\u009b\u007f\u202e\n""#);
        assert_eq!(serde_json::from_str::<String>(&shown).unwrap(), text);
    }
}
