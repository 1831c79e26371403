//! Passes all the analysed tokens of a document to tantivy in one string, which avoids an
//! allocation for each token.
//!
//! Each token is written as its position, its length and its term. A number is written as ASCII
//! characters that carry six bits each, so the string stays valid UTF-8.

use reckon_values::FieldId;
use tantivy::tokenizer::{Token, TokenStream, Tokenizer};

const DIGIT_BITS: u32 = 6;
const MORE_DIGITS: u8 = 1 << DIGIT_BITS;
const DIGIT_MASK: u8 = MORE_DIGITS - 1;

pub(crate) fn pack(packed: &mut String, field: FieldId, position: u32, text: &str) {
    let prefix = field.prefix();
    push_number(packed, position as usize);
    push_number(packed, prefix.len() + text.len());
    packed.extend(prefix.map(char::from));
    packed.push_str(text);
}

fn push_number(packed: &mut String, mut number: usize) {
    while number > usize::from(DIGIT_MASK) {
        packed.push(char::from(number as u8 & DIGIT_MASK | MORE_DIGITS));
        number >>= DIGIT_BITS;
    }
    packed.push(char::from(number as u8));
}

fn take_number(packed: &mut &str) -> Option<usize> {
    let last = packed.bytes().position(|byte| byte & MORE_DIGITS == 0)?;
    let (digits, rest) = packed.split_at_checked(last + 1)?;
    *packed = rest;
    let append = |number, digit| number << DIGIT_BITS | usize::from(digit & DIGIT_MASK);
    Some(digits.bytes().rev().fold(0, append))
}

/// A tantivy tokenizer that reads the tokens back from a packed string.
#[derive(Clone, Default)]
pub(crate) struct Unpacker {
    token: Token,
}

impl Tokenizer for Unpacker {
    type TokenStream<'a> = Unpacked<'a>;

    fn token_stream<'a>(&'a mut self, packed: &'a str) -> Unpacked<'a> {
        let token = &mut self.token;
        Unpacked { packed, token }
    }
}

pub(crate) struct Unpacked<'a> {
    packed: &'a str,
    token: &'a mut Token,
}

impl Unpacked<'_> {
    fn take_token(&mut self) -> Option<()> {
        self.token.position = take_number(&mut self.packed)?;
        let length = take_number(&mut self.packed)?;
        let (term, rest) = self.packed.split_at_checked(length)?;
        self.packed = rest;
        term.clone_into(&mut self.token.text);
        Some(())
    }
}

impl TokenStream for Unpacked<'_> {
    fn advance(&mut self) -> bool {
        self.take_token().is_some()
    }

    fn token(&self) -> &Token {
        self.token
    }

    fn token_mut(&mut self) -> &mut Token {
        self.token
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tokens_come_back_as_they_were_packed() {
        let long = "é".repeat(200);
        let tokens = [(0, ""), (63, "a"), (64, long.as_str()), (u32::MAX, "\0z")];
        let mut packed = String::new();
        for (position, text) in tokens {
            pack(&mut packed, FieldId::of("title"), position, text);
        }
        let mut unpacker = Unpacker::default();
        let mut stream = unpacker.token_stream(&packed);
        for (position, text) in tokens {
            let token = stream.next().unwrap();
            assert_eq!(token.position, position as usize);
            assert_eq!(token.text.as_bytes()[..8], FieldId::of("title").prefix());
            assert_eq!(&token.text[8..], text);
        }
        assert!(!stream.advance());
    }
}
