//! What an index may be called.

use reckon_common::{Error, ErrorKind, Result};

const LONGEST_BYTES: usize = 255;
const FORBIDDEN: &str = "\\/*?\"<>| ,#:";

pub fn check(name: &str) -> Result<()> {
    let forbidden = name
        .chars()
        .find(|c| FORBIDDEN.contains(*c) || c.is_control());
    let fault = if matches!(name, "" | "." | "..") {
        "it is empty or names a folder".to_owned()
    } else if name.len() > LONGEST_BYTES {
        format!("it is longer than {LONGEST_BYTES} bytes")
    } else if name.starts_with(['_', '-', '+']) {
        "it starts with '_', '-' or '+'".to_owned()
    } else if let Some(character) = forbidden {
        format!("it contains {character:?}")
    } else if name.to_lowercase() != name {
        "it has capital letters".to_owned()
    } else {
        return Ok(());
    };
    let reason = format!("[{name:.300}] cannot name an index: {fault}");
    Err(Error::new(ErrorKind::InvalidIndexName, reason).with_text("index", format!("{name:.300}")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_are_lowercase_and_free_of_punctuation_with_a_meaning() {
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
