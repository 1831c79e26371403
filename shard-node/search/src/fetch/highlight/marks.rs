//! Finds the places in a text at which the terms, patterns and phrases of a query occur.

use std::cmp::Reverse;
use std::ops::Range;

use hashbrown::HashMap;
use reckon_base::Result;
use reckon_base::budget::Charge;
use reckon_schema::mapping::Field;

use crate::query::{Matcher, Phrase, QueryLeaf};
use crate::searcher::Searcher;

/// A part of a text that the query matches.
pub(crate) struct Mark {
    pub bytes: Range<usize>,
    /// Identifies the query leaf (a term, phrase or pattern) that matched. Leaves are numbered in
    /// the order in which the matcher visits them.
    pub leaf: usize,
}

struct Occurrence {
    position: u32,
    bytes: Range<usize>,
}

/// The tokens of one text, grouped by term.
pub(crate) struct Tokens {
    by_term: HashMap<Box<[u8]>, Vec<Occurrence>>,
    _charge: Charge,
}

impl Tokens {
    pub(crate) fn of(searcher: &Searcher, field: &Field, text: &str) -> Result<Self> {
        let mut by_term = HashMap::<Box<[u8]>, Vec<Occurrence>>::new();
        let (mut charge, mut charged) = (searcher.memory().charge(0)?, Ok(()));
        searcher
            .definition
            .analyzers
            .for_index(field)
            .analyze(text, &mut |token| {
                if charged.is_ok() {
                    charged = charge.grow(token.text.len() + 2 * size_of::<Occurrence>());
                    let occurrence = Occurrence {
                        position: token.position,
                        bytes: token.offsets,
                    };
                    by_term
                        .entry(token.text.as_bytes().into())
                        .or_default()
                        .push(occurrence);
                }
            })?;
        charged.map(|()| Self {
            by_term,
            _charge: charge,
        })
    }

    pub(crate) fn mark(&self, matcher: &dyn Matcher, field: Option<&str>, marks: &mut Vec<Mark>) {
        let mut number = 0;
        matcher.visit(&mut |name, leaf| {
            if field.is_some_and(|field| field != name) {
                return;
            }
            let mut add = |occurrence: &Occurrence| {
                marks.push(Mark {
                    bytes: occurrence.bytes.clone(),
                    leaf: number,
                });
            };
            match leaf {
                QueryLeaf::Term(term) => self.occurrences(term).iter().for_each(add),
                QueryLeaf::Pattern(pattern) => {
                    let matching = self
                        .by_term
                        .iter()
                        .filter(|(term, _)| pattern.similarity(term).is_some());
                    matching
                        .flat_map(|(_, occurrences)| occurrences)
                        .for_each(add);
                }
                QueryLeaf::Phrase(phrase) => self.in_phrase(phrase, &mut add),
            }
            number += 1;
        });
    }

    fn occurrences(&self, term: &[u8]) -> &[Occurrence] {
        self.by_term.get(term).map_or(&[], Vec::as_slice)
    }

    fn in_phrase(&self, phrase: &Phrase, add: &mut dyn FnMut(&Occurrence)) {
        let (mut candidates, mut positions) = (Vec::new(), Vec::new());
        for slot in &phrase.slots {
            let terms = slot.terms.iter();
            let mut at_slot: Vec<_> = terms
                .flat_map(|term| self.occurrences(&term.bytes))
                .collect();
            at_slot.sort_by_key(|occurrence| occurrence.position);
            at_slot.dedup_by_key(|occurrence| occurrence.position);
            positions.push(
                at_slot
                    .iter()
                    .map(|occurrence| occurrence.position)
                    .collect(),
            );
            candidates.push(at_slot);
        }
        phrase.occurrences(&positions, &mut |_, chosen| {
            for (at_slot, position) in candidates.iter().zip(chosen) {
                if let Ok(at) = at_slot.binary_search_by_key(position, |each| each.position) {
                    add(at_slot[at]);
                }
            }
        });
    }
}

/// True if the query looks for anything in `field`, or in any field if `field` is `None`.
pub(crate) fn has_leaf(matcher: &dyn Matcher, field: Option<&str>) -> bool {
    let mut has_leaf = false;
    matcher.visit(&mut |name, _| has_leaf |= field.is_none_or(|field| field == name));
    has_leaf
}

/// Sorts the marks, drops empty marks, and merges marks that overlap.
pub(crate) fn disjoint(mut marks: Vec<Mark>) -> Vec<Mark> {
    marks.retain(|mark| !mark.bytes.is_empty());
    marks.sort_by_key(|mark| (mark.bytes.start, Reverse(mark.bytes.end)));
    marks.dedup_by(|next, joined| {
        let overlaps = next.bytes.start < joined.bytes.end;
        if overlaps {
            joined.bytes.end = joined.bytes.end.max(next.bytes.end);
        }
        overlaps
    });
    marks
}
