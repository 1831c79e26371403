//! Turns text into the tokens that are indexed and searched for.
//!
//! An analyzer is a tokenizer followed by filters. Tokens are lent to a sink, so that analysis
//! allocates nothing for most of them.

mod filter;
mod standard;

use std::ops::Range;

use reckon_common::mapping::Field;

use self::filter::Filter;

#[derive(Clone, Debug, PartialEq)]
pub struct Token<'a> {
    pub text: &'a str,
    pub position: u32,
    /// The bytes of the analysed text that the token came from.
    pub offsets: Range<usize>,
}

#[derive(Clone, Debug)]
enum Tokenizer {
    Standard,
}

#[derive(Clone, Debug)]
pub struct Analyzer {
    tokenizer: Tokenizer,
    filters: Vec<Filter>,
}

impl Analyzer {
    /// Unicode words in lower case.
    pub fn standard() -> Self {
        Self {
            tokenizer: Tokenizer::Standard,
            filters: vec![Filter::Lowercase],
        }
    }

    pub fn analyze(&self, text: &str, sink: &mut dyn FnMut(Token<'_>)) {
        let mut filtered = |token: Token<'_>| filter::apply_all(&self.filters, token, sink);
        match self.tokenizer {
            Tokenizer::Standard => standard::tokenize(text, &mut filtered),
        }
    }
}

/// The analyzers of one index.
#[derive(Clone, Debug)]
pub struct Analyzers {
    standard: Analyzer,
}

impl Default for Analyzers {
    fn default() -> Self {
        Self {
            standard: Analyzer::standard(),
        }
    }
}

impl Analyzers {
    pub fn for_index(&self, _field: &Field) -> &Analyzer {
        &self.standard
    }

    pub fn for_search(&self, field: &Field) -> &Analyzer {
        self.for_index(field)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn terms(text: &str) -> Vec<String> {
        let mut terms = Vec::new();
        Analyzer::standard().analyze(text, &mut |token| {
            assert_eq!(token.position as usize, terms.len());
            terms.push(token.text.to_owned());
        });
        terms
    }

    #[test]
    fn the_standard_analyzer_gives_lowercase_words() {
        assert_eq!(
            terms("The 2 QUICK Brown-Foxes, a_b dog's 3.5kg x.y"),
            [
                "the", "2", "quick", "brown", "foxes", "a_b", "dog's", "3.5kg", "x.y"
            ]
        );
        assert_eq!(
            terms("ÉTÉ İz ΟΔΟΣ 東京 🙂 — €"),
            ["été", "iz", "οδοσ", "東", "京", "🙂"]
        );
    }

    #[test]
    fn long_words_are_split() {
        for letter in ["a", "é"] {
            let expected = [255, 255, 3].map(|count| letter.repeat(count));
            assert_eq!(terms(&letter.repeat(513)), expected);
        }
    }
}
