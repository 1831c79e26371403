//! Finds where in a text a query's terms, patterns and phrases occur.

use std::cmp::Reverse;
use std::ops::Range;

use hashbrown::HashMap;
use reckon_common::Result;
use reckon_common::budget::Charge;
use reckon_common::mapping::Field;

use crate::query::{Matcher, Phrase, Sought};
use crate::searcher::Searcher;

pub struct Mark {
    pub bytes: Range<usize>,
    /// Which of the things that the query seeks this is.
    pub sought: usize,
}

struct Occurrence {
    position: u32,
    bytes: Range<usize>,
}

/// The tokens of one text, by term.
pub struct Tokens {
    by_term: HashMap<Box<[u8]>, Vec<Occurrence>>,
    _charge: Charge,
}

impl Tokens {
    pub fn of(searcher: &Searcher, field: &Field, text: &str) -> Result<Self> {
        let mut by_term = HashMap::<Box<[u8]>, Vec<Occurrence>>::new();
        let (mut charge, mut charged) = (searcher.limits.memory.charge(0)?, Ok(()));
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

    pub fn mark(&self, matcher: &dyn Matcher, field: Option<&str>, marks: &mut Vec<Mark>) {
        let mut number = 0;
        matcher.visit(&mut |name, sought| {
            if field.is_some_and(|field| field != name) {
                return;
            }
            let mut add = |occurrence: &Occurrence| {
                marks.push(Mark {
                    bytes: occurrence.bytes.clone(),
                    sought: number,
                });
            };
            match sought {
                Sought::Term(term) => self.occurrences(term).iter().for_each(add),
                Sought::Pattern(pattern) => {
                    let fitting = self
                        .by_term
                        .iter()
                        .filter(|(term, _)| pattern.likeness(term).is_some());
                    fitting
                        .flat_map(|(_, occurrences)| occurrences)
                        .for_each(add);
                }
                Sought::Phrase(phrase) => self.in_phrase(phrase, &mut add),
            }
            number += 1;
        });
    }

    fn occurrences(&self, term: &[u8]) -> &[Occurrence] {
        self.by_term.get(term).map_or(&[], Vec::as_slice)
    }

    fn in_phrase(&self, phrase: &Phrase, add: &mut dyn FnMut(&Occurrence)) {
        let (mut candidates, mut positions) = (Vec::new(), Vec::new());
        for place in &phrase.places {
            let terms = place.terms.iter();
            let mut filling: Vec<_> = terms
                .flat_map(|term| self.occurrences(&term.bytes))
                .collect();
            filling.sort_by_key(|occurrence| occurrence.position);
            filling.dedup_by_key(|occurrence| occurrence.position);
            positions.push(
                filling
                    .iter()
                    .map(|occurrence| occurrence.position)
                    .collect(),
            );
            candidates.push(filling);
        }
        phrase.occurrences(&positions, &mut |_, chosen| {
            for (filling, position) in candidates.iter().zip(chosen) {
                if let Ok(at) = filling.binary_search_by_key(position, |each| each.position) {
                    add(filling[at]);
                }
            }
        });
    }
}

/// Whether the query seeks anything in the field, or in any field.
pub fn is_sought(matcher: &dyn Matcher, field: Option<&str>) -> bool {
    let mut is_sought = false;
    matcher.visit(&mut |name, _| is_sought |= field.is_none_or(|field| field == name));
    is_sought
}

/// The marks in order, with those that overlap joined.
pub fn disjoint(mut marks: Vec<Mark>) -> Vec<Mark> {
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
