//! Cuts a field's texts into fragments around the marked matches, and picks the best fragments.

use std::collections::BTreeMap;
use std::ops::Range;

use reckon_query::request::highlight::{Boundary, HighlightOptions};
use unicode_segmentation::UnicodeSegmentation;

use super::marks::Mark;

/// BM25 scores each fragment as if it were a document, and takes this as the average length.
const AVERAGE_BYTES: f32 = 87.0;
const K1: f32 = 1.2;
const B: f32 = 0.75;

/// A part of a text that the reply shows as one highlight.
pub(crate) struct Fragment<'a> {
    pub text: &'a str,
    pub bytes: Range<usize>,
    /// The marked matches, which all lie within `bytes`.
    pub marks: &'a [Mark],
}

impl<'a> Fragment<'a> {
    /// Returns the first `chars` characters of a text, extended to the end of a word.
    pub(crate) fn leading(text: &'a str, chars: usize) -> Self {
        let least = after(text, 0, chars);
        let mut starts = text.split_word_bound_indices().map(|(start, _)| start);
        let end = starts.find(|start| *start > least).unwrap_or(text.len());
        Self {
            text,
            bytes: 0..end,
            marks: &[],
        }
    }
}

/// Returns the fragments to show, in the order in which to show them. `marks` has a list for each
/// text.
pub(crate) fn best<'a>(
    texts: &[&'a str],
    marks: &'a [Vec<Mark>],
    options: &HighlightOptions,
) -> Vec<Fragment<'a>> {
    let scorer = Scorer {
        frequencies: frequencies(marks.iter().flatten()),
        bytes: texts.iter().map(|text| text.len()).sum(),
    };
    let (mut scored, mut text_start) = (Vec::new(), 0);
    for (text, marks) in texts.iter().zip(marks) {
        for fragment in cut(text, marks, options) {
            let start = text_start + fragment.bytes.start;
            scored.push((scorer.score(&fragment, start), start, fragment));
        }
        text_start += text.len();
    }
    scored.sort_by(|a, b| b.0.total_cmp(&a.0));
    if options.number_of_fragments > 0 {
        scored.truncate(options.number_of_fragments);
    }
    if !options.best_first {
        scored.sort_by_key(|(_, start, _)| *start);
    }
    scored.into_iter().map(|(.., fragment)| fragment).collect()
}

fn cut<'a>(text: &'a str, mut marks: &'a [Mark], options: &HighlightOptions) -> Vec<Fragment<'a>> {
    if marks.is_empty() {
        return Vec::new();
    }
    if options.number_of_fragments == 0 {
        return vec![Fragment {
            text,
            bytes: 0..text.len(),
            marks,
        }];
    }
    let cutter = Cutter::new(text, options);
    let (mut fragments, mut previous_end) = (Vec::new(), 0);
    while let Some(first) = marks.first() {
        let mut bytes = cutter.around(&first.bytes, previous_end);
        let count = marks
            .partition_point(|mark| mark.bytes.start < bytes.end)
            .max(1);
        bytes.end = bytes.end.max(marks[count - 1].bytes.end);
        previous_end = bytes.end;
        fragments.push(Fragment {
            text,
            bytes,
            marks: &marks[..count],
        });
        marks = &marks[count..];
    }
    fragments
}

/// The byte offsets at which a text may be cut, in ascending order. They include both ends of the
/// text.
struct Breaks(Vec<usize>);

impl Breaks {
    fn new<'t>(text: &str, pieces: impl Iterator<Item = (usize, &'t str)>) -> Self {
        Self(pieces.map(|(start, _)| start).chain([text.len()]).collect())
    }

    fn at_or_before(&self, offset: usize) -> usize {
        let count = self.0.partition_point(|each| *each <= offset);
        self.0[count.saturating_sub(1)]
    }

    /// Returns the first break after `offset`, or the end of the text if there is none.
    fn past(&self, offset: usize) -> usize {
        let count = self.0.partition_point(|each| *each <= offset);
        self.0[count.min(self.0.len() - 1)]
    }
}

struct Cutter<'a> {
    text: &'a str,
    options: &'a HighlightOptions,
    words: Breaks,
    sentences: Breaks,
}

impl<'a> Cutter<'a> {
    fn new(text: &'a str, options: &'a HighlightOptions) -> Self {
        Self {
            text,
            options,
            words: Breaks::new(text, text.split_word_bound_indices()),
            sentences: Breaks::new(text, text.split_sentence_bound_indices()),
        }
    }

    /// Returns a byte range that contains the start of `mark`. The range does not begin before
    /// `previous_end`, the end of the previous fragment.
    fn around(&self, mark: &Range<usize>, previous_end: usize) -> Range<usize> {
        let passage = match self.options.boundary {
            Boundary::Sentence => self.by_sentences(mark.start, previous_end),
            Boundary::Word => self.words.at_or_before(mark.start)..self.words.past(mark.end - 1),
            Boundary::Chars => self.by_characters(mark, previous_end),
        };
        passage.start.max(previous_end)..passage.end
    }

    /// Returns as many complete sentences as fit in a fragment. If the mark's own sentence is too
    /// long, returns the words around the mark.
    fn by_sentences(&self, mark: usize, previous_end: usize) -> Range<usize> {
        let (text, size) = (self.text, self.options.fragment_size);
        let sentence =
            self.sentences.at_or_before(mark).max(previous_end)..self.sentences.past(mark);
        if size == 0 {
            return sentence;
        }
        let reach = after(text, sentence.start, size);
        if sentence.end <= reach {
            return sentence.start..self.sentences.at_or_before(reach);
        }
        let start = self
            .words
            .at_or_before(before(text, mark, size))
            .max(sentence.start);
        start
            ..self
                .words
                .past(after(text, start, size).max(mark))
                .min(sentence.end)
    }

    /// Returns a window around the mark, widened to the nearest boundary characters.
    fn by_characters(&self, mark: &Range<usize>, previous_end: usize) -> Range<usize> {
        let (text, options) = (self.text, self.options);
        let spare = options
            .fragment_size
            .saturating_sub(text[mark.clone()].chars().count());
        let start = before(
            text,
            mark.start,
            options.fragment_offset.unwrap_or(spare / 2),
        )
        .max(previous_end);
        let end = after(text, start, options.fragment_size).max(mark.end);
        let is_boundary = |character: char| options.boundary_chars.contains(character);

        let earliest = before(text, start, options.boundary_max_scan);
        let start = match text[earliest..start].rsplit_once(is_boundary) {
            Some((_, word_so_far)) => start - word_so_far.len(),
            None if earliest == 0 => 0,
            None => start,
        };
        let latest = after(text, end, options.boundary_max_scan);
        let end = match text[end..latest].find(is_boundary) {
            Some(rest_of_word) => end + rest_of_word,
            None if latest == text.len() => latest,
            None => end,
        };
        start..end
    }
}

/// Returns the byte offset `chars` characters after `offset`, or the end of the text.
pub(crate) fn after(text: &str, offset: usize, chars: usize) -> usize {
    let later = text[offset..].char_indices().nth(chars);
    later.map_or(text.len(), |(bytes, _)| offset + bytes)
}

fn before(text: &str, offset: usize, chars: usize) -> usize {
    let earlier = text[..offset].char_indices().rev().take(chars).last();
    earlier.map_or(offset, |(start, _)| start)
}

/// Counts the marked matches of each query leaf, which is a term, phrase or pattern of the query.
fn frequencies<'m>(marks: impl IntoIterator<Item = &'m Mark>) -> BTreeMap<usize, f32> {
    let mut frequencies = BTreeMap::new();
    for mark in marks {
        *frequencies.entry(mark.leaf).or_default() += 1.0;
    }
    frequencies
}

/// Scores fragments. It holds the length of the entire field, and the number of times that each
/// term, phrase or pattern of the query matches in it.
struct Scorer {
    frequencies: BTreeMap<usize, f32>,
    bytes: usize,
}

impl Scorer {
    /// Scores a fragment. Rare terms, a short fragment and an early position all raise the score.
    fn score(&self, fragment: &Fragment<'_>, start: usize) -> f32 {
        let passages = 1.0 + self.bytes as f32 / AVERAGE_BYTES;
        let length = K1 * (1.0 - B + B * fragment.bytes.len() as f32 / AVERAGE_BYTES);
        let term_score = |(leaf, here): (usize, f32)| {
            let rarity = ((passages + 0.5) / (self.frequencies[&leaf] + 0.5)).ln_1p();
            rarity * here / (here + length)
        };
        let sum: f32 = frequencies(fragment.marks)
            .into_iter()
            .map(term_score)
            .sum();
        sum * (1.0 + 1.0 / (AVERAGE_BYTES + start as f32).ln())
    }
}

#[cfg(test)]
mod tests {
    use super::super::marks::disjoint;
    use super::*;

    #[test]
    fn fragments_hold_every_mark_once_and_never_overlap() {
        let mut random = fastrand::Rng::with_seed(11);
        let alphabet: Vec<char> = "aB é東.  !\n".chars().collect();
        for _ in 0..3_000 {
            let text: String = (0..40)
                .map(|_| *random.choice(&alphabet).unwrap())
                .collect();
            let mark = |_| {
                let start = after(&text, 0, random.usize(..40));
                Mark {
                    bytes: start..after(&text, start, random.usize(..6)),
                    leaf: 0,
                }
            };
            let marks = disjoint((0..5).map(mark).collect());
            let options = HighlightOptions {
                fragment_size: random.usize(..20),
                boundary: random
                    .choice([Boundary::Sentence, Boundary::Word, Boundary::Chars])
                    .unwrap(),
                ..HighlightOptions::default()
            };
            let (mut previous_end, mut count) = (0, 0);
            for Fragment { bytes, marks, .. } in cut(&text, &marks, &options) {
                assert!(previous_end <= bytes.start && text.get(bytes.clone()).is_some());
                assert!(
                    marks
                        .iter()
                        .all(|mark| bytes.start <= mark.bytes.start && mark.bytes.end <= bytes.end)
                );
                (previous_end, count) = (bytes.end, count + marks.len());
            }
            assert_eq!(count, marks.len());
        }
    }
}
