//! Cuts a text into tokens.

use std::ops::Range;
use std::sync::LazyLock;

use reckon_schema::analysis::{Grams, PathOptions, Tokenizer, Words};
use regex::Regex;

use super::{OutputLimit, Token, standard};

/// Passes each token of `text` to `sink`. Returns the number of positions that the tokens take.
pub(crate) fn tokenize(
    tokenizer: &Tokenizer,
    text: &str,
    output_limit: &OutputLimit,
    sink: &mut impl FnMut(Token<'_>),
) -> u32 {
    if let Tokenizer::Path(options) = tokenizer {
        paths(options, text, output_limit, sink);
        return 1;
    }
    let mut position = 0;
    cut(tokenizer, text, output_limit, |offsets| {
        sink(Token {
            text: &text[offsets.clone()],
            position,
            span: 1,
            offsets,
        });
        position += 1;
    });
    position
}

fn cut(
    tokenizer: &Tokenizer,
    text: &str,
    output_limit: &OutputLimit,
    mut emit: impl FnMut(Range<usize>),
) {
    match tokenizer {
        Tokenizer::Words { kind, max_chars } => words(*kind, text, |mut word| {
            while !word.is_empty() {
                let end = word.start + leading_bytes(&text[word.clone()], *max_chars);
                emit(word.start..end);
                word.start = end;
            }
        }),
        Tokenizer::Pattern {
            pattern,
            group: None,
        } => between(pattern.regex(), text, emit),
        Tokenizer::Pattern {
            pattern,
            group: Some(group),
        } => {
            let found = pattern.regex().captures_iter(text);
            let groups = found.filter_map(|found| Some(found.get(*group)?.range()));
            groups.filter(|group| !group.is_empty()).for_each(emit);
        }
        Tokenizer::Grams { grams, runs: None } => each_gram(*grams, text, output_limit, emit),
        Tokenizer::Grams {
            grams,
            runs: Some(runs),
        } => {
            for run in runs.regex().find_iter(text) {
                each_gram(*grams, run.as_str(), output_limit, |gram| {
                    emit(run.start() + gram.start..run.start() + gram.end);
                });
            }
        }
        Tokenizer::Keyword | Tokenizer::Path(_) => emit(0..text.len()),
    }
}

fn words(kind: Words, text: &str, emit: impl FnMut(Range<usize>)) {
    static NOT_LETTERS: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r"\P{L}+").expect("a valid pattern"));
    // Non-breaking spaces do not end a word.
    static BLANKS: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r"[\s\x1c-\x1f--\x85\xa0\u2007\u202f]+").expect("a valid pattern")
    });
    match kind {
        Words::Unicode => standard::words(text, emit),
        Words::Letters => between(&NOT_LETTERS, text, emit),
        Words::NonBlank => between(&BLANKS, text, emit),
    }
}

/// Returns the length in bytes of the first `chars` characters of `word`.
fn leading_bytes(word: &str, chars: usize) -> usize {
    if word.len() <= chars {
        return word.len();
    }
    let cut = word.char_indices().nth(chars);
    cut.map_or(word.len(), |(offset, _)| offset)
}

fn between(separator: &Regex, text: &str, mut emit: impl FnMut(Range<usize>)) {
    let mut start = 0;
    let separators = separator.find_iter(text).map(|found| found.range());
    for separator in separators.chain(std::iter::once(text.len()..text.len())) {
        if start < separator.start {
            emit(start..separator.start);
        }
        start = separator.end;
    }
}

/// Emits the byte range of each n-gram of `text`, ordered by start and then by length.
pub(crate) fn each_gram(
    grams: Grams,
    text: &str,
    output_limit: &OutputLimit,
    mut emit: impl FnMut(Range<usize>),
) {
    let starts = if grams.edge { 1 } else { usize::MAX };
    for (start, _) in text.char_indices().take(starts) {
        let characters = text[start..].char_indices().take(grams.max);
        let mut lengths = characters
            .skip(grams.min - 1)
            .map(|(at, last)| at + last.len_utf8())
            .peekable();
        if lengths.peek().is_none() {
            return;
        }
        for length in lengths {
            if !output_limit.take(length) {
                return;
            }
            emit(start..start + length);
        }
    }
}

/// The `path_hierarchy` tokenizer. It turns `a/b/c` into `a`, `a/b` and `a/b/c`, or in reverse into
/// `a/b/c`, `b/c` and `c`. All the tokens have the same position.
fn paths(
    options: &PathOptions,
    text: &str,
    output_limit: &OutputLimit,
    sink: &mut impl FnMut(Token<'_>),
) {
    let delimiters = text.match_indices(options.delimiter);
    let cuts = delimiters.map(|(at, found)| at + if options.reverse { found.len() } else { 0 });
    let inner = cuts.filter(|cut| (1..text.len()).contains(cut) && output_limit.take(0));
    let bounds: Vec<usize> = [0].into_iter().chain(inner).chain([text.len()]).collect();
    let parts = bounds.len() - 1;
    for part in 0..parts.saturating_sub(options.skip) {
        let offsets = if options.reverse {
            bounds[part]..bounds[parts - options.skip]
        } else {
            bounds[options.skip]..bounds[options.skip + part + 1]
        };
        if offsets.is_empty() || !output_limit.take(offsets.len()) {
            return;
        }
        let replacement = options.replacement.to_string();
        let path = text[offsets.clone()].replace(options.delimiter, &replacement);
        sink(Token {
            text: &path,
            position: 0,
            span: 1,
            offsets,
        });
    }
}
