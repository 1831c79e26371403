//! The `fuzzy` query, which matches the terms within one or two edits of a word.

use reckon_base::Result;
use reckon_query::request::query::{Fuzzy, FuzzyQuery};
use reckon_schema::mapping::Field;

use super::{Matcher, TermPattern, constant, exact, expansion, pattern};
use crate::searcher::Searcher;

pub(crate) struct FuzzyTerm {
    /// The part of the word that may be edited. It follows the fixed prefix, which must match
    /// exactly.
    rest: Vec<char>,
    prefix_length: usize,
    max_edits: usize,
    transpositions: bool,
}

impl FuzzyTerm {
    /// Returns a term's similarity to the word, from 0 to 1, or `None` if it takes too many edits.
    /// `rest` is the part of the term after the fixed prefix.
    pub(crate) fn similarity(&self, rest: &str) -> Option<f32> {
        let edits = (0..=self.max_edits).rev();
        let edits = edits
            .take_while(|edits| self.is_within(&self.rest, rest, *edits))
            .last()?;
        let shorter = self.prefix_length + self.rest.len().min(rest.chars().count());
        Some(match edits {
            0 => 1.0,
            _ => (1.0 - edits as f32 / shorter as f32).max(0.0),
        })
    }

    /// True if at most `edits` edits turn `word` into `term`. There are at most two edits, so
    /// trying each kind of edit at the first difference is faster than dynamic programming.
    fn is_within(&self, mut word: &[char], mut term: &str, edits: usize) -> bool {
        while let Some(shorter) = word.first().and_then(|first| term.strip_prefix(*first)) {
            (word, term) = (&word[1..], shorter);
        }
        let mut characters = term.chars();
        let (Some(first), Some((_, word_tail))) = (characters.next(), word.split_first()) else {
            return word.len() + term.chars().take(edits + 1).count() <= edits;
        };
        let Some(left) = edits.checked_sub(1) else {
            return false;
        };
        let term_tail = characters.as_str();
        let swapped = term_tail.strip_prefix(word[0]);
        let swapped = swapped.filter(|_| self.transpositions && word_tail.first() == Some(&first));
        self.is_within(word_tail, term_tail, left)
            || self.is_within(word, term_tail, left)
            || self.is_within(word_tail, term, left)
            || swapped.is_some_and(|rest| self.is_within(&word[2..], rest, left))
    }
}

pub(crate) fn compile(
    searcher: &Searcher,
    query: &FuzzyQuery,
    boost: f32,
) -> Result<Box<dyn Matcher>> {
    let Some(field) = exact::searchable(searcher, &query.field)? else {
        return Ok(constant::nothing());
    };
    let word = exact::as_indexed(searcher, field, &query.text);
    in_field(searcher, field, &word, &query.fuzzy, boost)
}

pub(crate) fn in_field(
    searcher: &Searcher,
    field: &Field,
    word: &str,
    fuzzy: &Fuzzy,
    boost: f32,
) -> Result<Box<dyn Matcher>> {
    pattern::require_strings(searcher, field)?;
    let characters: Vec<char> = word.chars().collect();
    let (prefix, rest) = characters.split_at(fuzzy.prefix_length.min(characters.len()));
    let fuzzy_term = FuzzyTerm {
        rest: rest.to_vec(),
        prefix_length: prefix.len(),
        max_edits: fuzzy.fuzziness.edits(characters.len()),
        transpositions: fuzzy.transpositions,
    };
    let pattern = TermPattern::fuzzy(prefix.iter().collect(), fuzzy_term);
    expansion::compile(searcher, field, pattern, fuzzy.rewrite, boost)
}
