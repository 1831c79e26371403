//! The tokens of `query_string`'s syntax.

use std::ops::Bound;

use crate::request::query::Literal;

/// A syntax error: its position, counted in bytes from the end of the text, and its cause.
pub type Fault = (usize, &'static str);

/// The characters that end a term, unless they are escaped.
const DELIMITERS: &str = "!():^[]\"{}~/";

#[derive(Clone, Debug, PartialEq)]
pub enum Token<'a> {
    And,
    Or,
    Not,
    Plus,
    Open,
    Close,
    Colon,
    Boost(f32),
    /// A `~`, with the edit distance or slop that follows it.
    Tilde(&'a str),
    /// A term that still contains its backslash escapes.
    Term(&'a str),
    /// A regular expression that still contains its backslash escapes.
    Regexp(&'a str),
    Quoted(String),
    Range(Bound<Literal>, Bound<Literal>),
}

/// Splits the text into tokens. Each comes with its position, counted in bytes from the end of the text.
pub fn read(text: &str, limit: usize) -> Result<Vec<(Token<'_>, usize)>, Fault> {
    let (mut tokens, mut rest) = (Vec::new(), text.trim_start());
    while !rest.is_empty() {
        if tokens.len() == limit {
            return Err((rest.len(), "it has too many clauses"));
        }
        let (token, after) = next(rest).map_err(|cause| (rest.len(), cause))?;
        tokens.push((token, rest.len()));
        rest = after.trim_start();
    }
    Ok(tokens)
}

fn next(text: &str) -> Result<(Token<'_>, &str), &'static str> {
    let (sign, rest) = text.split_at_checked(1).unwrap_or(("", text));
    Ok(match sign {
        "+" | "-" | "!" if rest.starts_with(char::is_whitespace) => (Token::Term(sign), rest),
        "+" => (Token::Plus, rest),
        "-" | "!" => (Token::Not, rest),
        "(" => (Token::Open, rest),
        ")" => (Token::Close, rest),
        ":" => (Token::Colon, rest),
        "^" => {
            let (number, rest) = split_before(rest, |next| !next.is_ascii_digit() && next != '.');
            let boost = number.parse().ok().filter(|boost: &f32| boost.is_finite());
            (Token::Boost(boost.ok_or("[^] needs a number")?), rest)
        }
        "~" => {
            let (amount, rest) = split_before(rest, ends_term);
            (Token::Tilde(amount), rest)
        }
        "\"" => {
            let (inside, rest) = until(rest, '"').ok_or("a quote is not closed")?;
            (Token::Quoted(unescape(inside)), rest)
        }
        "/" => {
            let (inside, rest) = until(rest, '/').ok_or("a regular expression is not closed")?;
            (Token::Regexp(inside), rest)
        }
        "[" | "{" => range(sign == "[", rest).ok_or("a range is not like [1 TO 5] or {1 TO 5}")?,
        "]" | "}" => return Err("a range is closed but never opened"),
        _ => match split_before(text, ends_term) {
            ("AND" | "&&", rest) => (Token::And, rest),
            ("OR" | "||", rest) => (Token::Or, rest),
            ("NOT", rest) => (Token::Not, rest),
            (term, _) if (term.len() - term.trim_end_matches('\\').len()) % 2 == 1 => {
                return Err("it ends in a backslash");
            }
            (term, rest) => (Token::Term(term), rest),
        },
    })
}

fn ends_term(character: char) -> bool {
    character.is_whitespace() || DELIMITERS.contains(character)
}

/// Splits the text before the first unescaped character for which `ends` returns true.
pub fn split_before(text: &str, mut ends: impl FnMut(char) -> bool) -> (&str, &str) {
    let mut is_escaped = false;
    let end = text.find(|character| {
        let was_escaped = is_escaped;
        is_escaped = !was_escaped && character == '\\';
        !was_escaped && ends(character)
    });
    text.split_at(end.unwrap_or(text.len()))
}

fn until(text: &str, closer: char) -> Option<(&str, &str)> {
    let (inside, rest) = split_before(text, |next| next == closer);
    Some((inside, rest.strip_prefix(closer)?))
}

fn range(includes_lower: bool, text: &str) -> Option<(Token<'_>, &str)> {
    let (lower, rest) = range_end(text)?;
    let (upper, rest) = range_end(rest.strip_prefix("TO")?)?;
    let range = Token::Range(
        bound(lower, includes_lower),
        bound(upper, rest.starts_with(']')),
    );
    Some((range, rest.strip_prefix([']', '}'])?))
}

/// Reads one end of a range, and returns it with the rest of the text. An open end (`*`) is `None`.
fn range_end(text: &str) -> Option<(Option<String>, &str)> {
    let text = text.trim_start();
    let (end, rest) = match text.strip_prefix('"') {
        Some(quoted) => until(quoted, '"')?,
        None => match split_before(text, |next| next.is_whitespace() || "]}".contains(next)) {
            ("", _) => return None,
            ("*", rest) => return Some((None, rest.trim_start())),
            parts => parts,
        },
    };
    Some((Some(unescape(end)), rest.trim_start()))
}

pub fn bound(end: Option<String>, is_included: bool) -> Bound<Literal> {
    match end.map(|end| Literal(end.into())) {
        None => Bound::Unbounded,
        Some(end) if is_included => Bound::Included(end),
        Some(end) => Bound::Excluded(end),
    }
}

pub fn unescape(text: &str) -> String {
    let mut characters = text.chars();
    let unescaped = std::iter::from_fn(|| match characters.next()? {
        '\\' => characters.next(),
        plain => Some(plain),
    });
    unescaped.collect()
}

pub fn escape(text: &str) -> String {
    let mut escaped = String::new();
    for character in text.chars() {
        if DELIMITERS.contains(character) || "\\+-*?|&".contains(character) {
            escaped.push('\\');
        }
        escaped.push(character);
    }
    escaped
}
