//! The standard tokenizer: the words of Unicode's UAX #29, and emoji.

use std::{ops::Range, sync::LazyLock};

use regex::Regex;
use unicode_segmentation::UnicodeSegmentation;

pub(crate) fn words(text: &str, emit: impl FnMut(Range<usize>)) {
    if text.is_ascii() {
        ascii_words(text.as_bytes(), emit);
    } else {
        unicode_words(text, emit);
    }
}

/// Returns the token type that `_analyze` shows for a word.
pub(crate) fn kind(word: &str) -> &'static str {
    match word.chars().find(|letter| letter.is_alphabetic()) {
        _ if is_emoji(word) => "<EMOJI>",
        None => "<NUM>",
        Some('\u{3040}'..='\u{309f}') => "<HIRAGANA>",
        Some('\u{30a0}'..='\u{30ff}') => "<KATAKANA>",
        Some('\u{3400}'..='\u{9fff}' | '\u{20000}'..='\u{3ffff}') => "<IDEOGRAPHIC>",
        Some('\u{1100}'..='\u{11ff}' | '\u{ac00}'..='\u{d7af}') => "<HANGUL>",
        Some(_) => "<ALPHANUM>",
    }
}

fn unicode_words(text: &str, mut emit: impl FnMut(Range<usize>)) {
    for (start, piece) in text.split_word_bound_indices() {
        if piece.chars().any(char::is_alphanumeric) || is_emoji(piece) {
            emit(start..start + piece.len());
        }
    }
}

fn is_emoji(piece: &str) -> bool {
    static EMOJI: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r"^[\p{Extended_Pictographic}\p{Regional_Indicator}]").expect("a valid pattern")
    });
    !piece.is_ascii() && EMOJI.is_match(piece)
}

fn ascii_words(text: &[u8], mut emit: impl FnMut(Range<usize>)) {
    let mut start = 0;
    while start < text.len() {
        let mut end = start;
        while end < text.len() && is_in_word(text, end) {
            end += 1;
        }
        if text[start..end].iter().any(u8::is_ascii_alphanumeric) {
            emit(start..end);
        }
        start = end + 1;
    }
}

/// True if the byte at `at` is part of a word. Some punctuation marks count as part of a word when
/// they stand between two letters or two digits, as in `dog's` and `3.5`.
fn is_in_word(text: &[u8], at: usize) -> bool {
    let between = |class: fn(&u8) -> bool| {
        at > 0 && class(&text[at - 1]) && text.get(at + 1).is_some_and(class)
    };
    match text[at] {
        b'.' | b'\'' => between(u8::is_ascii_alphabetic) || between(u8::is_ascii_digit),
        b':' => between(u8::is_ascii_alphabetic),
        b',' | b';' => between(u8::is_ascii_digit),
        byte => byte.is_ascii_alphanumeric() || byte == b'_',
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_ascii_path_agrees_with_the_unicode_path() {
        let mut random = fastrand::Rng::with_seed(29);
        let significant = b"aZ09_.':,;\" -\r\n";
        for _ in 0..20_000 {
            let text: String = (0..random.usize(..12))
                .map(|_| match random.u8(..8) {
                    0 => random.u8(..128) as char,
                    _ => significant[random.usize(..significant.len())] as char,
                })
                .collect();
            let (mut fast, mut plain) = (Vec::new(), Vec::new());
            ascii_words(text.as_bytes(), |word| fast.push(word));
            unicode_words(&text, |word| plain.push(word));
            assert_eq!(fast, plain, "{text:?}");
        }
    }
}
