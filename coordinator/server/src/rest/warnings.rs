//! Writes the `Warning` headers of a reply, and keeps them within what clients and proxies accept.

use std::collections::HashSet;

use axum::http::header::WARNING;
use axum::http::{HeaderMap, HeaderValue};

/// The most warnings in one reply. Python's HTTP client refuses a reply with more than 100 headers.
const MAX_WARNINGS: usize = 20;
/// The most bytes of warnings in one reply. By default, nginx refuses a reply whose headers do not
/// fit in 4 KiB.
const MAX_TOTAL_BYTES: usize = 3000;
/// A longer warning is cut, because it may quote a name of any length from the request.
const MAX_TEXT_CHARS: usize = 500;

pub(super) fn append(headers: &mut HeaderMap, text: &str) {
    let printable = |c: char| {
        if c.is_ascii() && !c.is_ascii_control() {
            c
        } else {
            '?'
        }
    };
    let text: String = text.chars().take(MAX_TEXT_CHARS).map(printable).collect();
    let version = env!("CARGO_PKG_VERSION");
    if let Ok(value) = HeaderValue::try_from(format!("299 Reckon-{version} {text:?}")) {
        // This fails only when the map is full, far beyond the number that `limit` keeps.
        drop(headers.try_append(WARNING, value));
    }
}

/// Adds a warning before all others, so that [`limit`] never drops it.
pub(super) fn prepend(headers: &mut HeaderMap, text: &str) {
    let others: Vec<HeaderValue> = headers.get_all(WARNING).iter().cloned().collect();
    headers.remove(WARNING);
    append(headers, text);
    for other in others {
        drop(headers.try_append(WARNING, other));
    }
}

/// Drops repeated warnings, and replaces those beyond the limits with one that counts them.
pub(super) fn limit(headers: &mut HeaderMap) {
    if headers.get_all(WARNING).iter().nth(1).is_none() {
        return;
    }
    let mut seen = HashSet::new();
    let all = headers.get_all(WARNING).iter();
    let distinct: Vec<HeaderValue> = all.filter(|each| seen.insert(*each)).cloned().collect();
    headers.remove(WARNING);
    let (mut kept, mut bytes) = (0, 0);
    for warning in distinct.iter().take(MAX_WARNINGS) {
        bytes += warning.len();
        if bytes > MAX_TOTAL_BYTES {
            break;
        }
        headers.append(WARNING, warning.clone());
        kept += 1;
    }
    if kept < distinct.len() {
        let left_out = distinct.len() - kept;
        append(headers, &format!("{left_out} more warnings were left out"));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn limited(texts: impl IntoIterator<Item = String>) -> Vec<String> {
        let mut headers = HeaderMap::new();
        texts
            .into_iter()
            .for_each(|text| append(&mut headers, &text));
        limit(&mut headers);
        let values = headers.get_all(WARNING).iter();
        values
            .map(|value| value.to_str().unwrap().to_owned())
            .collect()
    }

    #[test]
    fn warnings_are_limited_in_number_and_in_size() {
        assert_eq!(limited(vec!["same".to_owned(); 150]).len(), 1);

        let many = limited((0..100_000).map(|n| n.to_string()));
        assert_eq!(many.len(), MAX_WARNINGS + 1);
        assert!(many[MAX_WARNINGS].contains("99980 more warnings"));

        let long = limited((0..10).map(|n| format!("{n}{}", "\"".repeat(100_000))));
        assert!(long.concat().len() < MAX_TOTAL_BYTES + 100);
        assert!(long.last().unwrap().contains("8 more warnings"));
    }
}
