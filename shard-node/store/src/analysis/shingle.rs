//! Joins neighbouring tokens into shingles.

use std::ops::Range;

use reckon_schema::analysis::Shingles;

use super::{OutputLimit, Sink, Token};

struct Word {
    /// The token's text, or `None` if an earlier filter removed the token at this position.
    text: Option<String>,
    offsets: Range<usize>,
}

/// Collects the tokens of a text, and the gaps that removed tokens left between them.
pub(crate) struct Words<'a> {
    words: Vec<Word>,
    next_position: u32,
    output_limit: &'a OutputLimit,
}

impl<'a> Words<'a> {
    pub fn new(output_limit: &'a OutputLimit) -> Self {
        Self {
            words: Vec::new(),
            next_position: 0,
            output_limit,
        }
    }

    pub fn push(&mut self, token: &Token<'_>) {
        self.fill_to(token.position, token.offsets.start);
        self.next_position = token.position + 1;
        if self.output_limit.take(token.text.len()) {
            let text = Some(token.text.to_owned());
            self.words.push(Word {
                text,
                offsets: token.offsets.clone(),
            });
        }
    }

    /// Records a gap for each position before `position` that has no token.
    pub fn fill_to(&mut self, position: u32, offset: usize) {
        let gaps = (self.next_position..position).take_while(|_| self.output_limit.take(0));
        self.words.extend(gaps.map(|_| Word {
            text: None,
            offsets: offset..offset,
        }));
    }

    /// Passes the shingles to `sink`. Returns the number of positions that they take.
    pub fn shingle(&self, options: &Shingles, sink: &mut Sink<'_>) -> u32 {
        let has_shingles = self.words.len() >= options.min;
        let unigrams = options.unigrams || options.unigrams_if_no_shingles && !has_shingles;
        let mut position = 0;
        for start in 0..self.words.len() {
            let window = &self.words[start..self.words.len().min(start + options.max)];
            // A window that contains only gaps emits nothing, so it does not use up a position.
            if window.iter().all(|word| word.text.is_none()) {
                continue;
            }
            let sizes = unigrams
                .then_some(1)
                .into_iter()
                .chain(options.min..=window.len());
            for words in sizes.map(|size| &window[..size]) {
                let text = join(words, options);
                if !self.output_limit.take(text.len() + words.len()) {
                    return position;
                }
                if words.iter().any(|word| word.text.is_some()) {
                    let (first, last) = (&words[0].offsets, &words[words.len() - 1].offsets);
                    let offsets = first.start..last.end.max(first.end);
                    sink(Token {
                        text: &text,
                        position,
                        span: words.len() as u32,
                        offsets,
                    });
                }
            }
            position += 1;
        }
        position
    }
}

fn join(words: &[Word], options: &Shingles) -> String {
    let texts = words
        .iter()
        .map(|word| word.text.as_deref().unwrap_or(&options.filler));
    texts.collect::<Vec<_>>().join(&options.separator)
}
