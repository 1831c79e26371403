//! The rules for the names of indices, aliases, templates and snapshots.

use reckon_base::{Error, ErrorKind, Result};

const MAX_BYTES: usize = 255;
const FORBIDDEN: &str = "\\/*?\"<>| ,#:";

pub fn check(name: &str) -> Result<()> {
    match lowercase_fault(name) {
        Some(fault) => Err(invalid(name, &fault)),
        None => Ok(()),
    }
}

pub fn invalid(name: &str, fault: &str) -> Error {
    let reason = format!("[{name:.300}] cannot name an index: {fault}");
    Error::new(ErrorKind::InvalidIndexName, reason).with_text("index", format!("{name:.300}"))
}

/// Returns the reason why `name` is invalid, if it is. Unlike [`fault`], this also refuses capital
/// letters, as the names of indices and snapshots require.
pub fn lowercase_fault(name: &str) -> Option<String> {
    let capitals = || (name.to_lowercase() != name).then(|| "it has capital letters".to_owned());
    fault(name).or_else(capitals)
}

/// Returns the reason why `name` is invalid, if it is. Capital letters are allowed, as in the name
/// of an alias.
pub fn fault(name: &str) -> Option<String> {
    if matches!(name, "" | "." | "..") {
        Some("it is empty or names a folder".to_owned())
    } else if name.len() > MAX_BYTES {
        Some(format!("it is longer than {MAX_BYTES} bytes"))
    } else if name.starts_with(['_', '-', '+']) {
        Some("it starts with '_', '-' or '+'".to_owned())
    } else {
        let forbidden = name
            .chars()
            .find(|c| FORBIDDEN.contains(*c) || c.is_control());
        forbidden.map(|character| format!("it contains {character:?}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn index_names_are_lowercase_and_have_no_reserved_characters() {
        for name in ["sales", "logs-2024.01_a", ".internal", "école"] {
            assert_eq!(check(name), Ok(()));
        }
        for name in [
            "",
            "..",
            "Sales",
            "_a",
            "-a",
            "a/b",
            "a,b",
            "a*",
            "a\0",
            &"a".repeat(256),
        ] {
            assert_eq!(check(name).unwrap_err().kind(), ErrorKind::InvalidIndexName);
        }
    }
}
