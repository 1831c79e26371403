//! Parses a search as Elasticsearch's documentation and Kibana's console write it: a line such as
//! `GET /index/_search`, and then a body that may hold comments and strings in triple quotes.

use anyhow::{Context, Result, ensure};
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use serde_json::Value;
use serde_json::value::RawValue;

use crate::cli::client::index_path;

const NOT_IN_URLS: &AsciiSet = &CONTROLS
    .add(b' ')
    .add(b'"')
    .add(b'#')
    .add(b'<')
    .add(b'>')
    .add(b'`')
    .add(b'\\')
    .add(b'^');
const TRIPLE_QUOTE: &str = "\"\"\"";

#[derive(Debug, PartialEq)]
pub struct Pasted {
    /// The part of the path before `/_search`, if a request line names indices.
    indices: Option<String>,
    has_request_line: bool,
    /// The URL's query string with its question mark, or an empty string.
    query: String,
    pub body: String,
}

impl Pasted {
    pub fn parse(text: &str) -> Result<Self> {
        let (original, text) = (text, skip_comments(text));
        let request = text.split_once(' ').filter(|(method, _)| is_method(method));
        let Some((method, rest)) = request else {
            return Ok(Self {
                indices: None,
                has_request_line: false,
                query: String::new(),
                body: to_json(original)?,
            });
        };
        let rest = rest.trim_start();
        let (target, body) = rest.split_at(rest.find(['\n', '{']).unwrap_or(rest.len()));
        let lines_above = original[..original.len() - body.len()]
            .matches('\n')
            .count();
        let target = utf8_percent_encode(target.trim_end(), NOT_IN_URLS).to_string();
        let (path, query) = target.split_at(target.find('?').unwrap_or(target.len()));
        let indices = path.trim_matches('/').strip_suffix("_search");
        let indices = indices.filter(|_| matches!(&*method.to_uppercase(), "GET" | "POST"));
        let indices = indices.with_context(|| {
            format!("[{method} {path}] is not a search; send it with curl, or from /_console")
        })?;
        Ok(Self {
            indices: Some(indices.trim_end_matches('/').to_owned()).filter(|name| !name.is_empty()),
            has_request_line: true,
            query: query.to_owned(),
            body: to_json(&format!("{}{body}", "\n".repeat(lines_above)))?,
        })
    }

    /// Returns the path to send the request to. `index` overrides the index in the request line.
    pub fn path(&self, index: Option<&str>) -> Result<String> {
        ensure!(
            index.is_some() || self.has_request_line,
            "name an index before the body, or start it with a line such as GET /INDEX/_search"
        );
        let indices = match (index, &self.indices) {
            (Some(index), _) => index_path(index),
            (None, Some(indices)) => format!("/{indices}"),
            (None, None) => String::new(),
        };
        Ok(format!("{indices}/_search{}", self.query))
    }
}

pub fn is_method(word: &str) -> bool {
    matches!(
        &*word.to_uppercase(),
        "GET" | "POST" | "PUT" | "DELETE" | "HEAD"
    )
}

fn skip_comments(mut text: &str) -> &str {
    loop {
        text = text.trim_start();
        text = match text.strip_prefix("/*") {
            Some(rest) => rest.split_once("*/").map_or("", |(_, after)| after),
            None if text.starts_with("//") || text.starts_with('#') => {
                text.split_once('\n').map_or("", |(_, after)| after)
            }
            None => return text,
        };
    }
}

/// Removes the comments from `body`, and turns its triple-quoted strings into JSON strings.
fn to_json(body: &str) -> Result<String> {
    let mut json = String::new();
    let mut rest = body;
    while let Some(first) = rest.chars().next() {
        let length = match first {
            '"' if let Some(inside) = rest.strip_prefix(TRIPLE_QUOTE) => {
                let (string, _) = inside
                    .split_once(TRIPLE_QUOTE)
                    .context("a triple quote is never closed")?;
                json.push_str(&Value::from(string).to_string());
                rest = &inside[string.len() + TRIPLE_QUOTE.len()..];
                continue;
            }
            '"' => string_length(rest),
            '/' | '#' if skip_comments(rest).len() < rest.len() => {
                let after = skip_comments(rest);
                // The comment's line ends are kept, so that an error names the line that the user
                // sees.
                json.extend(rest[..rest.len() - after.len()].matches('\n'));
                rest = after;
                continue;
            }
            _ => first.len_utf8(),
        };
        json.push_str(&rest[..length]);
        rest = &rest[length..];
    }
    if json.trim().is_empty() {
        return Ok("{}".to_owned());
    }
    serde_json::from_str::<&RawValue>(&json).context("the body is not valid JSON")?;
    Ok(json)
}

/// Returns the length of the JSON string at the start of `text`, including both quotes. An unclosed
/// string runs to the end of `text`.
fn string_length(text: &str) -> usize {
    let mut is_escaped = false;
    for (position, byte) in text.bytes().enumerate().skip(1) {
        if byte == b'"' && !is_escaped {
            return position + 1;
        }
        is_escaped = byte == b'\\' && !is_escaped;
    }
    text.len()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use serde_json::json;

    use super::*;
    use crate::cli::fuzzing::{seeded, text_from};

    const PIECES: &[&str] = &[
        "/_search", "?", "{", "}", "{}", "\"", "\"\"\"", "\\", ":", "/*", "*/", "//", "#", "\n",
        " ", "1", "é",
    ];

    #[test]
    fn the_request_line_gives_the_path() {
        let path = |text, index| Pasted::parse(text)?.path(index);
        assert_eq!(
            path("GET a,b/_search?size=0\n{}", None).unwrap(),
            "/a,b/_search?size=0"
        );
        assert_eq!(path("# sales\nPOST /_search", None).unwrap(), "/_search");
        assert_eq!(
            path("GET /theirs/_search {}", Some("mine")).unwrap(),
            "/mine/_search"
        );
        assert_eq!(
            path("get /a/_search?q=n:>1 AND b", None).unwrap(),
            "/a/_search?q=n:%3E1%20AND%20b"
        );
        assert!(path("{}", None).is_err());
        assert!(path("DELETE /sales", None).is_err());
    }

    #[test]
    fn comments_and_triple_quotes_become_json() {
        let text = "GET /_search\n{ // why\n\"a\": \"http://x#\\\"\", /* b */ \"c\": \"\"\"1 \"2\"\n3\"\"\" }";
        let body: Value = serde_json::from_str(&Pasted::parse(text).unwrap().body).unwrap();
        assert_eq!(body, json!({"a": "http://x#\"", "c": "1 \"2\"\n3"}));
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn any_text_becomes_json_or_an_error(
            line in prop::sample::select(&["", "GET /a/_search\n", "post "]),
            rest in text_from(PIECES),
        ) {
            if let Ok(request) = Pasted::parse(&format!("{line}{rest}")) {
                prop_assert!(serde_json::from_str::<&RawValue>(&request.body).is_ok());
                prop_assert!(request.path(Some("a")).unwrap().is_ascii());
            }
        }
    }
}
