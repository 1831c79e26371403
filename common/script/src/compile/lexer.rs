//! Splits a script into tokens.

use reckon_base::Result;

use crate::error::script_error;
use crate::source::ScriptSource;

/// The operators and punctuation marks. A longer symbol must come before its own prefixes, as `==`
/// comes before `=`.
const SYMBOLS: [&str; 50] = [
    ">>>=", ">>>", "<<=", ">>=", "===", "!==", "==", "!=", "<=", ">=", "&&", "||", "++", "--",
    "+=", "-=", "*=", "/=", "%=", "&=", "|=", "^=", "<<", ">>", "?.", "?:", "->", "::", "+", "-",
    "*", "/", "%", "&", "|", "^", "~", "!", "<", ">", "=", "?", ":", ";", ",", ".", "(", ")", "[",
    "]",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Word,
    Number,
    /// A string literal, including its quotes.
    Text,
    Symbol,
    End,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub at: usize,
}

/// Returns the tokens of a script. The last token is always [`Kind::End`].
pub(crate) fn tokenize(script: &ScriptSource) -> Result<Vec<Token<'_>>> {
    let mut tokens = Vec::new();
    let mut rest = script.source.as_str();
    loop {
        rest = rest.trim_start();
        let at = script.source.len() - rest.len();
        let locate_error = |error| script.locate_error(error, at);
        if let Some(length) = comment_length(rest).map_err(locate_error)? {
            rest = &rest[length..];
            continue;
        }
        let (kind, length) = measure(rest).map_err(locate_error)?;
        let text;
        (text, rest) = rest.split_at(length);
        tokens.push(Token { kind, text, at });
        if kind == Kind::End {
            return Ok(tokens);
        }
    }
}

fn comment_length(text: &str) -> Result<Option<usize>> {
    if let Some(inside) = text.strip_prefix("/*") {
        let end = inside
            .find("*/")
            .ok_or_else(|| script_error("a comment is not closed"))?;
        return Ok(Some(end + 4));
    }
    Ok(text
        .starts_with("//")
        .then(|| text.find('\n').unwrap_or(text.len())))
}

fn measure(text: &str) -> Result<(Kind, usize)> {
    let is_in_word = |byte: &u8| byte.is_ascii_alphanumeric() || b"_$".contains(byte);
    Ok(match text.as_bytes() {
        [] => (Kind::End, 0),
        [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => {
            (Kind::Number, number_length(text.as_bytes()))
        }
        [b'"' | b'\'', ..] => (Kind::Text, text_length(text.as_bytes())?),
        [b'{' | b'}', ..] | [b'?', b'.', b'0'..=b'9', ..] => (Kind::Symbol, 1),
        [first, ..] if is_in_word(first) => {
            (Kind::Word, text.bytes().take_while(is_in_word).count())
        }
        _ => match SYMBOLS.iter().find(|symbol| text.starts_with(**symbol)) {
            Some(symbol) => (Kind::Symbol, symbol.len()),
            None => {
                return Err(script_error(format!(
                    "[{text:.1}] has no meaning in a script"
                )));
            }
        },
    })
}

fn number_length(bytes: &[u8]) -> usize {
    let is_hex = matches!(bytes, [b'0', b'x' | b'X', ..]);
    let belongs = |at: &usize| match bytes[*at] {
        b'.' => bytes.get(at + 1).is_some_and(u8::is_ascii_digit),
        b'+' | b'-' => !is_hex && bytes[at - 1].eq_ignore_ascii_case(&b'e'),
        other => other.is_ascii_alphanumeric(),
    };
    (0..bytes.len()).take_while(belongs).count()
}

fn text_length(bytes: &[u8]) -> Result<usize> {
    let mut at = 1;
    while let Some(&byte) = bytes.get(at) {
        if byte == bytes[0] {
            return Ok(at + 1);
        }
        at += if byte == b'\\' { 2 } else { 1 };
    }
    Err(script_error("a string is not closed"))
}
