//! Wildcard patterns for names, in which `*` matches any sequence of characters.

/// True if `pattern` matches the whole of `text`.
pub fn matches(pattern: &str, text: &str) -> bool {
    let Some((prefix, pattern)) = pattern.split_once('*') else {
        return pattern == text;
    };
    let (middle, suffix) = pattern.rsplit_once('*').unwrap_or(("", pattern));
    let between = text
        .strip_prefix(prefix)
        .and_then(|rest| rest.strip_suffix(suffix));
    // Matching each piece at its earliest position leaves the most text for the later pieces, so no
    // backtracking is needed.
    between.is_some_and(|between| {
        middle
            .split('*')
            .try_fold(between, |rest, piece| Some(rest.split_once(piece)?.1))
            .is_some()
    })
}

/// True if any of the comma-separated `patterns` matches. `_all` means the same as `*`.
pub fn matches_any(patterns: &str, text: &str) -> bool {
    let mut patterns = patterns.split(',').map(str::trim);
    patterns.any(|pattern| pattern == "_all" || matches(pattern, text))
}

/// True if the pattern can match some text that starts with `start`.
pub fn may_match_after(pattern: &str, start: &str) -> bool {
    match pattern.split_once('*') {
        Some((prefix, _)) => prefix.starts_with(start) || start.starts_with(prefix),
        None => pattern.starts_with(start),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_star_matches_any_characters() {
        for pattern in ["*", "a.bé", "a*", "*é", "a*b*", "**.**", "a.bé*"] {
            assert!(matches(pattern, "a.bé"), "{pattern}");
        }
        for pattern in ["", "a", "b*", "a.b*bé", "*b*a*", "a?bé"] {
            assert!(!matches(pattern, "a.bé"), "{pattern}");
        }
    }
}
