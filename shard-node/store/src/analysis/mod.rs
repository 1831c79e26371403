//! Turns text into the tokens that are indexed and searched for.
//!
//! An analyzer runs character filters, then a tokenizer, then token filters. It passes each token
//! to a callback by reference, so most tokens need no allocation.

mod analyzers;
mod char_filter;
mod explain;
mod filter;
mod porter;
mod shingle;
mod standard;
mod tokenizer;
mod words;

use std::borrow::Cow;
use std::cell::Cell;
use std::ops::Range;
use std::sync::Arc;

use reckon_base::{Error, Result};
use reckon_schema::analysis::{Chain, CharFilter, Filter};

pub use self::analyzers::Analyzers;
use self::char_filter::Filtered;
pub use self::explain::explain;

/// The most output that one value may produce in the steps that can multiply their input.
const MAX_OUTPUT_BYTES: usize = 256 << 20;
/// The bytes that each token is charged in addition to the length of its text.
const TOKEN_BYTES: usize = 32;

#[derive(Clone, Debug, PartialEq)]
pub struct Token<'a> {
    pub text: &'a str,
    pub position: u32,
    /// The number of positions that the token covers. Only a shingle covers more than one.
    pub span: u32,
    /// The bytes of the analysed text that the token came from.
    pub offsets: Range<usize>,
}

impl Token<'_> {
    fn with_text<'t>(&self, text: &'t str) -> Token<'t> {
        Token {
            text,
            ..self.clone()
        }
    }
}

type Sink<'s> = dyn FnMut(Token<'_>) + 's;

/// The bytes of output that one value may still produce, or `None` once the limit is exceeded. It
/// stops n-grams, shingles, paths and replacements from exhausting the memory.
struct OutputLimit(Cell<Option<usize>>);

impl OutputLimit {
    fn new() -> Self {
        Self(Cell::new(Some(MAX_OUTPUT_BYTES)))
    }

    /// Charges a piece of output of this length. Returns false if the limit is exceeded.
    fn take(&self, bytes: usize) -> bool {
        let left = self
            .0
            .get()
            .and_then(|left| left.checked_sub(bytes + TOKEN_BYTES));
        self.0.set(left);
        left.is_some()
    }

    fn check(&self) -> Result<()> {
        self.0.get().map(drop).ok_or_else(|| {
            Error::illegal_argument(format!(
                "the analyzer makes more than {} MB of tokens from one value",
                MAX_OUTPUT_BYTES >> 20
            ))
        })
    }
}

#[derive(Clone, Debug)]
pub struct Analyzer(Arc<Chain>);

impl Analyzer {
    pub fn standard() -> Self {
        Self(Arc::new(Chain::standard()))
    }

    /// Passes each token of `text` to `sink`. Returns the number of positions that the text takes,
    /// including the positions of tokens that filters removed.
    pub fn analyze(&self, text: &str, sink: &mut Sink<'_>) -> Result<u32> {
        let output_limit = OutputLimit::new();
        let positions = self.filter_text(&self.0.char_filters, text, &output_limit, sink);
        output_limit.check().map(|()| positions)
    }

    /// Applies the character filters and the normalizing token filters to a keyword or a part of a
    /// word, without splitting it into tokens.
    pub fn normalize<'t>(&self, text: &'t str) -> Cow<'t, str> {
        let mut text = Cow::Borrowed(text);
        let output_limit = OutputLimit::new();
        for filter in &self.0.char_filters {
            text = Filtered::new(filter, &text, &output_limit).text.into();
        }
        for filter in &self.0.filters {
            if let Some(rewritten) = filter::rewrite_text(filter, &text) {
                text = rewritten.into();
            }
        }
        text
    }

    fn filter_text(
        &self,
        filters: &[CharFilter],
        text: &str,
        output_limit: &OutputLimit,
        sink: &mut Sink<'_>,
    ) -> u32 {
        let Some((first, rest)) = filters.split_first() else {
            return self.tokenize(&self.0.filters, text, output_limit, sink);
        };
        let filtered = Filtered::new(first, text, output_limit);
        self.filter_text(rest, &filtered.text, output_limit, &mut |token| {
            let offsets = filtered.original(&token.offsets);
            sink(Token { offsets, ..token });
        })
    }

    /// Tokenizes `text` and applies `filters`. Tokens pass through the filters one at a time,
    /// except that a shingle filter first collects all the tokens of the steps before it.
    fn tokenize(
        &self,
        filters: &[Filter],
        text: &str,
        output_limit: &OutputLimit,
        sink: &mut Sink<'_>,
    ) -> u32 {
        let context = filter::Context {
            text_bytes: text.len(),
            output_limit,
        };
        for (at, filter) in filters.iter().enumerate().rev() {
            if let Filter::Shingle(options) = filter {
                let mut words = shingle::Words::new(output_limit);
                let earlier = &filters[..at];
                let positions =
                    self.tokenize(earlier, text, output_limit, &mut |token| words.push(&token));
                words.fill_to(positions, text.len());
                let later = &filters[at + 1..];
                return words.shingle(options, &mut |token| context.apply(later, token, sink));
            }
        }
        let mut filtered = |token: Token<'_>| context.apply(filters, token, sink);
        tokenizer::tokenize(&self.0.tokenizer, text, output_limit, &mut filtered)
    }
}

#[cfg(test)]
mod tests {
    use reckon_schema::analysis::{Analysis, AnalyzeRequest};
    use serde_json::json;

    use super::*;

    #[test]
    fn any_analyzer_emits_rising_positions_and_offsets_within_the_text() {
        let char_filters = json!(["html_strip", {"type": "mapping", "mappings": ["é => ee", "a =>"]},
            {"type": "pattern_replace", "pattern": "s?", "replacement": "東$0"}]);
        let tokenizers = json!(["standard", "keyword", "whitespace", "letter", "pattern", "ngram",
            "edge_ngram", {"type": "path_hierarchy", "reverse": true, "skip": 1}, "path_hierarchy"]);
        let filters = json!(["uppercase", "trim", "asciifolding", "stop", "stemmer", "shingle", "ngram",
            {"type": "edge_ngram", "side": "back"}, {"type": "length", "min": 2}]);
        let pieces = [
            "a", "the", "é", "東", " ", "/", "<b>", "<p", "&amp;", "ies", "ing", "y", "'s",
        ];
        let mut random = fastrand::Rng::with_seed(7);
        for _ in 0..400 {
            let text: String = (0..10).map(|_| random.choice(pieces).unwrap()).collect();
            let mut pick =
                |list: &serde_json::Value| random.choice(list.as_array().unwrap()).cloned();
            let body = json!({"text": text, "char_filter": pick(&char_filters), "tokenizer": pick(&tokenizers),
                "filter": [pick(&filters), pick(&filters), pick(&filters)]});
            let request = AnalyzeRequest::parse(&body, &Analysis::default(), None).unwrap();
            let mut next = 0;
            let positions = Analyzer(request.chain).analyze(&text, &mut |token| {
                assert!(
                    token.position + 1 >= next && text.get(token.offsets).is_some(),
                    "{body}"
                );
                next = token.position + 1;
            });
            assert!(positions.unwrap() >= next, "{body}");
        }
    }

    fn terms(text: &str) -> Vec<String> {
        let mut terms = Vec::new();
        Analyzer::standard()
            .analyze(text, &mut |token| {
                assert_eq!(token.position as usize, terms.len());
                terms.push(token.text.to_owned());
            })
            .unwrap();
        terms
    }

    #[test]
    fn the_standard_analyzer_emits_lowercase_words() {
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
