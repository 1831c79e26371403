//! The standard tokenizer: the words of Unicode's UAX #29, and emoji.

use std::{ops::Range, sync::LazyLock};

use regex::Regex;
use unicode_segmentation::UnicodeSegmentation;

use super::Token;

const MAX_TOKEN_CHARS: usize = 255;

pub fn tokenize(text: &str, sink: &mut impl FnMut(Token<'_>)) {
    let mut position = 0;
    let emit = |mut word: Range<usize>| {
        while !word.is_empty() {
            let offsets = word.start..word.start + first_token_bytes(&text[word.clone()]);
            word.start = offsets.end;
            sink(Token {
                text: &text[offsets.clone()],
                position,
                offsets,
            });
            position += 1;
        }
    };
    if text.is_ascii() {
        ascii_words(text.as_bytes(), emit);
    } else {
        unicode_words(text, emit);
    }
}

fn first_token_bytes(word: &str) -> usize {
    if word.len() <= MAX_TOKEN_CHARS {
        return word.len();
    }
    let cut = word.char_indices().nth(MAX_TOKEN_CHARS);
    cut.map_or(word.len(), |(offset, _)| offset)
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

/// Some punctuation joins two letters or two digits.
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
    fn the_ascii_path_agrees_with_the_plain_one() {
        let mut random = fastrand::Rng::with_seed(29);
        let telling = b"aZ09_.':,;\" -\r\n";
        for _ in 0..20_000 {
            let text: String = (0..random.usize(..12))
                .map(|_| match random.u8(..8) {
                    0 => random.u8(..128) as char,
                    _ => telling[random.usize(..telling.len())] as char,
                })
                .collect();
            let (mut fast, mut plain) = (Vec::new(), Vec::new());
            ascii_words(text.as_bytes(), |word| fast.push(word));
            unicode_words(&text, |word| plain.push(word));
            assert_eq!(fast, plain, "{text:?}");
        }
    }
}
