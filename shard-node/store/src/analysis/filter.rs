//! Token filters. Each takes a token and passes on any number of tokens.

use reckon_schema::analysis::{Filter, Grams};
use smallvec::SmallVec;

use super::{OutputLimit, Sink, Token, tokenizer, words};

/// What token filters need to know about the text that is being analysed.
pub(crate) struct Context<'a> {
    pub text_bytes: usize,
    pub output_limit: &'a OutputLimit,
}

impl Context<'_> {
    pub fn apply(&self, filters: &[Filter], token: Token<'_>, sink: &mut Sink<'_>) {
        let Some((first, rest)) = filters.split_first() else {
            return sink(token);
        };
        let next = |token: Token<'_>| self.apply(rest, token, sink);
        match first {
            Filter::Lowercase => lowercase(token, next),
            other => self.apply_one(other, token, next),
        }
    }

    #[inline(never)]
    fn apply_one(&self, filter: &Filter, token: Token<'_>, mut next: impl FnMut(Token<'_>)) {
        let keeps_original = match filter {
            Filter::Stop(stop) => {
                let is_kept_at_end = !stop.remove_trailing && token.offsets.end == self.text_bytes;
                is_kept_at_end || !words::is_stop_word(stop, token.text)
            }
            Filter::Length { min, max } => {
                (*min..=*max).contains(&token.text.encode_utf16().count())
            }
            Filter::Stem {
                stemmer,
                exclusions,
            } => {
                let is_excluded = exclusions.contains(token.text);
                if !is_excluded {
                    next(token.with_text(&words::stem(*stemmer, token.text)));
                }
                is_excluded
            }
            Filter::Grams {
                grams,
                from_back,
                preserve_original,
            } => {
                self.grams(*grams, *from_back, &token, &mut next);
                *preserve_original && !(grams.min..=grams.max).contains(&token.text.chars().count())
            }
            _ => match rewrite_text(filter, token.text) {
                None => true,
                Some(text) => {
                    next(token.with_text(&text));
                    matches!(
                        filter,
                        Filter::AsciiFolding {
                            preserve_original: true
                        }
                    )
                }
            },
        };
        if keeps_original {
            next(token);
        }
    }

    fn grams(&self, grams: Grams, from_back: bool, token: &Token<'_>, next: &mut Sink<'_>) {
        let text = token.text;
        if !from_back {
            let emit = |gram| next(token.with_text(&text[gram]));
            return tokenizer::each_gram(grams, text, self.output_limit, emit);
        }
        let starts = text
            .char_indices()
            .rev()
            .take(grams.max)
            .skip(grams.min - 1);
        let endings = starts.map(|(start, _)| &text[start..]);
        for ending in endings.take_while(|ending| self.output_limit.take(ending.len())) {
            next(token.with_text(ending));
        }
    }
}

/// Applies a filter that maps one text to one text, such as `lowercase`. Returns `None` if the text
/// does not change, or if the filter is of another kind.
pub(crate) fn rewrite_text(filter: &Filter, text: &str) -> Option<String> {
    let rewritten: String = match filter {
        Filter::Lowercase => text.chars().map(lower).collect(),
        Filter::Uppercase => text.chars().map(upper).collect(),
        Filter::Trim => text.trim().to_owned(),
        Filter::AsciiFolding { .. } if !text.is_ascii() => words::fold_to_ascii(text),
        _ => return None,
    };
    (rewritten != text).then_some(rewritten)
}

/// Lowercases one letter to exactly one letter, regardless of its neighbours, as Elasticsearch
/// does.
fn lower(letter: char) -> char {
    letter.to_lowercase().next().unwrap_or(letter)
}

fn upper(letter: char) -> char {
    let mut upper = letter.to_uppercase();
    let is_single = upper.len() == 1;
    upper.next().filter(|_| is_single).unwrap_or(letter)
}

/// Lowercases a token. Nearly every token passes through here, so tokens of up to 64 bytes are
/// handled without allocating.
fn lowercase(token: Token<'_>, mut next: impl FnMut(Token<'_>)) {
    let stays = |byte: u8| byte.is_ascii() && !byte.is_ascii_uppercase();
    if token.text.bytes().all(stays) {
        return next(token);
    }
    let mut lowered = SmallVec::<[u8; 64]>::new();
    for letter in token.text.chars() {
        lowered.extend_from_slice(lower(letter).encode_utf8(&mut [0; 4]).as_bytes());
    }
    let text = str::from_utf8(&lowered).unwrap_or(token.text);
    next(Token { text, ..token });
}
