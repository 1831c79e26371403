//! Lucene's regular expressions, which match whole terms, on top of the `regex` crate.

use std::str::Chars;

use regex::bytes::{Regex, RegexBuilder};

use crate::{Error, Result};

const MAX_PATTERN_CHARS: usize = 1000;
const MAX_COMPILED_BYTES: usize = 4 << 20;

#[derive(Clone, Debug)]
pub struct Regexp(Regex);

impl Regexp {
    pub fn new(pattern: &str) -> Result<Self> {
        let refuse = |cause: &str| {
            Error::illegal_argument(format!("cannot use the pattern [{pattern:.100}]: {cause}"))
        };
        if pattern.chars().count() > MAX_PATTERN_CHARS {
            return Err(refuse(&format!(
                "it is longer than {MAX_PATTERN_CHARS} characters"
            )));
        }
        let translated = translate(pattern).map_err(refuse)?;
        RegexBuilder::new(&format!("^(?:{translated})$"))
            .dot_matches_new_line(true)
            .size_limit(MAX_COMPILED_BYTES)
            .build()
            .map(Self)
            .map_err(|error| refuse(error.to_string().lines().last().unwrap_or_default()))
    }

    pub fn matches(&self, term: &[u8]) -> bool {
        self.0.is_match(term)
    }
}

fn translate(pattern: &str) -> Result<String, &'static str> {
    let mut translated = String::new();
    let mut chars = pattern.chars();
    let mut open_groups = 0_usize;
    while let Some(symbol) = chars.next() {
        match symbol {
            '.' | '?' | '+' | '*' | '|' | '{' | '}' => translated.push(symbol),
            '(' => {
                open_groups += 1;
                translated.push_str("(?:");
            }
            ')' => {
                open_groups = open_groups
                    .checked_sub(1)
                    .ok_or("a group is closed but never opened")?;
                translated.push(')');
            }
            '@' => translated.push_str("(?:.*)"),
            '#' => translated.push_str(r"[^\s\S]"),
            '\\' => push_escape(&mut chars, &mut translated)?,
            '[' => push_class(&mut chars, &mut translated)?,
            '"' => {
                let (quoted, rest) = chars
                    .as_str()
                    .split_once('"')
                    .ok_or("a quote is not closed")?;
                translated.push_str(&format!("(?:{})", regex::escape(quoted)));
                chars = rest.chars();
            }
            '~' | '&' | '<' => {
                return Err("the operators ~, & and <> are not supported; escape them");
            }
            literal => push_literal(literal, &mut translated),
        }
    }
    Ok(translated)
}

fn push_class(chars: &mut Chars<'_>, translated: &mut String) -> Result<(), &'static str> {
    translated.push('[');
    loop {
        match chars.next().ok_or("a character class is not closed")? {
            ']' => break,
            '^' if translated.ends_with('[') => translated.push('^'),
            '-' => translated.push('-'),
            '\\' => push_escape(chars, translated)?,
            literal => push_literal(literal, translated),
        }
    }
    translated.push(']');
    Ok(())
}

fn push_escape(chars: &mut Chars<'_>, translated: &mut String) -> Result<(), &'static str> {
    match chars.next().ok_or("it ends in a backslash")? {
        'd' => translated.push_str("[[:digit:]]"),
        'D' => translated.push_str("[[:^digit:]]"),
        's' => translated.push_str("[[:space:]]"),
        'S' => translated.push_str("[[:^space:]]"),
        'w' => translated.push_str("[[:word:]]"),
        'W' => translated.push_str("[[:^word:]]"),
        literal => push_literal(literal, translated),
    }
    Ok(())
}

fn push_literal(literal: char, translated: &mut String) {
    translated.push_str(&regex::escape(literal.encode_utf8(&mut [0; 4])));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn patterns_match_whole_terms_in_lucenes_syntax() {
        for (pattern, term, matches) in [
            ("p[1-5].*", "p37", true),
            ("p0|p37", "p370", false),
            ("^a$", "^a$", true),
            ("\"a.b\"+", "a.ba.b", true),
            ("[^a]\\d{2}", "é12", true),
            ("a@", "a\nb", true),
        ] {
            let regexp = Regexp::new(pattern).unwrap();
            assert_eq!(
                regexp.matches(term.as_bytes()),
                matches,
                "{pattern} on {term}"
            );
        }
        assert!(Regexp::new("a)|(b").is_err());
    }
}
