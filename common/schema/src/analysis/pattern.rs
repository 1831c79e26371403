//! Translates regular expressions from Java's syntax to that of the `regex` crate. Features that
//! need backtracking are not supported.

use reckon_base::json::Object;
use reckon_base::{Error, Result};
use regex::Regex;

use super::unknown;

const FLAGS: [&str; 7] = [
    "CASE_INSENSITIVE",
    "COMMENTS",
    "DOTALL",
    "LITERAL",
    "MULTILINE",
    "UNICODE_CASE",
    "UNICODE_CHARACTER_CLASS",
];
/// Java's character classes that match only ASCII by default, each with its equivalent in the
/// `regex` crate.
const ASCII_CLASSES: [(&str, &str); 12] = [
    (r"\w", "[[:word:]]"),
    (r"\W", "[[:^word:]]"),
    (r"\d", "[[:digit:]]"),
    (r"\D", "[[:^digit:]]"),
    (r"\s", "[[:space:]]"),
    (r"\S", "[[:^space:]]"),
    (r"\p{Alpha}", "[[:alpha:]]"),
    (r"\p{Alnum}", "[[:alnum:]]"),
    (r"\p{Digit}", "[[:digit:]]"),
    (r"\p{Lower}", "[[:lower:]]"),
    (r"\p{Upper}", "[[:upper:]]"),
    (r"\p{Punct}", "[[:punct:]]"),
];

#[derive(Clone, Debug)]
pub struct Pattern(Regex);

impl PartialEq for Pattern {
    fn eq(&self, other: &Self) -> bool {
        self.0.as_str() == other.0.as_str()
    }
}

impl Pattern {
    pub fn regex(&self) -> &Regex {
        &self.0
    }

    /// Compiles a pattern that is already in the syntax of the `regex` crate.
    pub(super) fn native(source: &str) -> Result<Self> {
        Regex::new(source).map(Self).map_err(|error| {
            let error = error.to_string();
            let cause = error.rsplit("error: ").next().unwrap_or(&error);
            Error::illegal_argument(format!("cannot use the pattern [{source:.200}]: {cause}"))
        })
    }

    /// Compiles a Java pattern with the `flags` from `options`.
    pub(super) fn with_flags(source: &str, options: &mut Object<'_>) -> Result<Self> {
        let flags = options.get_or("flags", String::new())?.to_ascii_uppercase();
        let (mut prefix, mut body) = (String::new(), with_ascii_classes(source));
        let mut is_literal = false;
        for flag in flags.split('|').map(str::trim) {
            match flag {
                "CASE_INSENSITIVE" => prefix += "(?i)",
                "COMMENTS" => prefix += "(?x)",
                "DOTALL" => prefix += "(?s)",
                "MULTILINE" => prefix += "(?m)",
                "LITERAL" => is_literal = true,
                "UNICODE_CHARACTER_CLASS" | "UNICODE_CHAR_CLASS" => body = source.to_owned(),
                // The `regex` crate always uses Unicode rules to ignore case.
                "UNICODE_CASE" | "" => {}
                _ => return Err(unknown("pattern flag", flag, FLAGS)),
            }
        }
        if is_literal {
            body = regex::escape(source);
        }
        Self::native(&(prefix + &body))
    }

    /// Translates a Java replacement string: `$1` becomes `${1}`, and `\$` becomes `$$`.
    pub(super) fn replacement(&self, java: &str) -> Result<String> {
        let (mut native, mut rest) = (String::new(), java.chars().peekable());
        while let Some(character) = rest.next() {
            match (character, rest.peek().copied()) {
                ('\\', Some(escaped)) => {
                    rest.next();
                    native.extend((escaped == '$').then_some('$'));
                    native.push(escaped);
                }
                ('$', Some(digit @ '0'..='9')) => {
                    rest.next();
                    if usize::from(digit as u8 - b'0') >= self.0.captures_len() {
                        return Err(Error::illegal_argument(format!(
                            "the replacement [{java}] names a group that the pattern lacks"
                        )));
                    }
                    native += &format!("${{{digit}}}");
                }
                _ => native.push(character),
            }
        }
        Ok(native)
    }
}

fn with_ascii_classes(source: &str) -> String {
    let (mut translated, mut rest) = (String::new(), source);
    while let Some(at) = rest.find('\\') {
        translated += &rest[..at];
        rest = &rest[at..];
        let class = ASCII_CLASSES
            .iter()
            .find(|(java, _)| rest.starts_with(java));
        let escape = if rest.starts_with(r"\\") { r"\\" } else { r"\" };
        let (java, native) = class.copied().unwrap_or((escape, escape));
        translated += native;
        rest = &rest[java.len()..];
    }
    translated + rest
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_literal_pattern_stays_literal_beside_other_flags() {
        let options = json!({"flags": "LITERAL|UNICODE_CHARACTER_CLASS"});
        let mut options = Object::new("pattern", &options).unwrap();
        let pattern = Pattern::with_flags("a.c", &mut options).unwrap();
        assert!(pattern.0.is_match("a.c") && !pattern.0.is_match("abc"));
    }
}
