//! Phrase queries, which match terms in order, either exactly or within a slop.
//!
//! A phrase is a list of slots, one for each word. A slot can accept several terms, such as
//! synonyms.

use std::sync::Arc;

use reckon_base::Result;
use reckon_columns::doc_set::{DocId, DocSet};
use tantivy::DocSet as _;
use tantivy::postings::{Postings, SegmentPostings};
use tantivy::schema::IndexRecordOption;

use super::bm25::{Bm25, Weight};
use super::term::Term;
use super::{Explanation, Matcher, QueryLeaf, Visitor};
use crate::searcher::Searcher;

pub struct Phrase {
    /// The slots in order. There are at least two.
    pub slots: Vec<PhraseSlot>,
    pub slop: u32,
    /// For each slot, the other slots that share a term with it. One token must not fill two slots.
    overlaps: Vec<Vec<Overlap>>,
}

struct Overlap {
    slot: usize,
    /// True if both slots have exactly the same terms. Identical slots are filled in order, so only
    /// the nearest one on each side is listed.
    is_identical: bool,
}

impl Overlap {
    fn all_of(own: usize, slots: &[PhraseSlot]) -> Vec<Self> {
        let terms = |slot: usize| slots[slot].terms.iter().map(|term| &term.bytes);
        let is_identical = |slot: &usize| terms(own).eq(terms(*slot));
        let overlaps = |slot: &usize| terms(own).any(|term| terms(*slot).any(|its| its == term));
        let identical = [
            (0..own).rfind(is_identical),
            (own + 1..slots.len()).find(is_identical),
        ];
        let others = (0..slots.len()).filter(|slot| overlaps(slot) && !is_identical(slot));
        let overlap = |slot| Self {
            slot,
            is_identical: is_identical(&slot),
        };
        identical
            .into_iter()
            .flatten()
            .chain(others)
            .map(overlap)
            .collect()
    }
}

pub struct PhraseSlot {
    pub offset: u32,
    /// A token with any of these terms fills the slot.
    pub terms: Vec<Term>,
}

impl Phrase {
    pub fn new(slots: Vec<PhraseSlot>, slop: u32) -> Self {
        let overlaps = (0..slots.len())
            .map(|own| Overlap::all_of(own, &slots))
            .collect();
        Self {
            slots,
            slop,
            overlaps,
        }
    }

    /// Finds the occurrences of the phrase in a text. `positions` holds, for each slot, the
    /// ascending token positions of its terms.
    ///
    /// For each occurrence, `found` gets the number of moves by which it differs from an exact
    /// match, and the token position of each slot.
    pub fn occurrences(&self, positions: &[Vec<u32>], found: &mut dyn FnMut(u32, &[u32])) {
        let mut cursors = Cursors {
            phrase: self,
            rest: positions.iter().map(|each| each.iter()).collect(),
            at: Vec::with_capacity(positions.len()),
        };
        if cursors.start().is_some() {
            cursors.sweep(found);
        }
    }
}

/// The current token position of each slot. The methods return `None` when a slot runs out of
/// positions.
struct Cursors<'a> {
    phrase: &'a Phrase,
    rest: Vec<std::slice::Iter<'a, u32>>,
    at: Vec<u32>,
}

impl Cursors<'_> {
    fn start(&mut self) -> Option<()> {
        for slot in 0..self.rest.len() {
            self.at.push(*self.rest[slot].next()?);
            self.separate(slot)?;
        }
        Some(())
    }

    /// Returns the position at which an exact match would begin, given the position of this slot.
    fn origin(&self, slot: usize) -> i64 {
        i64::from(self.at[slot]) - i64::from(self.phrase.slots[slot].offset)
    }

    fn advance(&mut self, slot: usize) -> Option<()> {
        self.at[slot] = *self.rest[slot].next()?;
        self.separate(slot)
    }

    /// Resolves conflicts: whenever two slots are on the same token, the later slot advances.
    fn separate(&mut self, mut slot: usize) -> Option<()> {
        loop {
            let mut overlaps = self.phrase.overlaps[slot].iter();
            let clashes = |overlap: &&Overlap| {
                let first = self.at[slot.min(overlap.slot)];
                let second = self.at.get(slot.max(overlap.slot));
                second.is_some_and(|second| {
                    *second == first || (overlap.is_identical && *second < first)
                })
            };
            let Some(overlap) = overlaps.find(clashes) else {
                return Some(());
            };
            slot = slot.max(overlap.slot);
            self.at[slot] = *self.rest[slot].next()?;
        }
    }

    /// Finds occurrences as Lucene does. The slot that is furthest behind advances for as long as
    /// it stays furthest behind. The closest arrangement on the way is an occurrence if it is
    /// within the slop.
    fn sweep(&mut self, found: &mut dyn FnMut(u32, &[u32])) {
        let slots = 0..self.at.len();
        let mut narrowest = Vec::new();
        while let Some(last) = slots.clone().min_by_key(|slot| self.origin(*slot)) {
            let others = slots.clone().filter(|slot| *slot != last);
            let next = others
                .map(|slot| self.origin(slot))
                .min()
                .unwrap_or(i64::MAX);
            let (mut least, mut has_more) = (i64::MAX, true);
            while has_more && self.origin(last) <= next {
                let origins = slots.clone().map(|slot| self.origin(slot));
                let spread = origins.max().unwrap_or(0) - self.origin(last);
                if spread < least {
                    least = spread;
                    narrowest.clone_from(&self.at);
                }
                has_more = self.advance(last).is_some();
            }
            if least <= i64::from(self.phrase.slop) {
                found(least as u32, &narrowest);
            }
            if !has_more {
                return;
            }
        }
    }
}

pub struct PhraseMatcher {
    phrase: Phrase,
    weight: Weight,
}

impl PhraseMatcher {
    pub fn new(bm25: &Arc<Bm25>, phrase: Phrase, boost: f32) -> Self {
        let terms = phrase.slots.iter().flat_map(|slot| &slot.terms);
        let doc_freqs = terms.map(|term| term.doc_freq).filter(|count| *count > 0);
        let weight = Weight::new(bm25, doc_freqs.collect(), boost);
        Self { phrase, weight }
    }

    /// Returns the phrase frequency in each of `docs`. An occurrence counts for less the further it
    /// is from an exact match.
    fn frequencies(&self, searcher: &Searcher, segment: usize, docs: &[DocId]) -> Result<Vec<f32>> {
        let index = searcher.segment(segment).terms(&self.weight.bm25.field)?;
        let open = |slot: &PhraseSlot| -> Result<Vec<SegmentPostings>> {
            let present = slot.terms.iter().flat_map(|term| &term.postings[segment]);
            present
                .map(|info| index.postings(info, IndexRecordOption::WithFreqsAndPositions))
                .collect()
        };
        let mut postings = self
            .phrase
            .slots
            .iter()
            .map(open)
            .collect::<Result<Vec<_>>>()?;
        let mut positions = vec![Vec::new(); postings.len()];
        let mut frequencies = vec![0.0; docs.len()];
        for (&doc, frequency) in docs.iter().zip(&mut frequencies) {
            let mut slots = postings.iter_mut().zip(&mut positions);
            if slots.all(|(postings, positions)| read_positions(postings, doc, positions)) {
                searcher.limits().check()?;
                let mut count = |moves, _: &[u32]| *frequency += 1.0 / (1.0 + moves as f32);
                self.phrase.occurrences(&positions, &mut count);
            }
        }
        Ok(frequencies)
    }
}

/// Fills `positions` with the positions of the terms in a document. Returns true if there are any.
fn read_positions(terms: &mut [SegmentPostings], doc: DocId, positions: &mut Vec<u32>) -> bool {
    positions.clear();
    for postings in terms.iter_mut() {
        if postings.doc() < doc {
            postings.seek(doc);
        }
        if postings.doc() == doc {
            postings.append_positions_with_offset(0, positions);
        }
    }
    if terms.len() > 1 {
        positions.sort_unstable();
        positions.dedup();
    }
    !positions.is_empty()
}

impl Matcher for PhraseMatcher {
    fn matches(&self, searcher: &Searcher, segment: usize, within: &DocSet) -> Result<DocSet> {
        let (mut left, field) = (within.clone(), &self.weight.bm25.field);
        for slot in &self.phrase.slots {
            left = Term::docs_with_any(&slot.terms, searcher, field, segment, &left)?;
        }
        let candidates: Vec<DocId> = left.iter().collect();
        let frequencies = self.frequencies(searcher, segment, &candidates)?;
        for (doc, frequency) in candidates.into_iter().zip(frequencies) {
            if frequency == 0.0 {
                left.remove(doc);
            }
        }
        Ok(left)
    }

    fn scores(
        &self,
        searcher: &Searcher,
        segment: usize,
        docs: &[DocId],
    ) -> Result<Vec<Option<f32>>> {
        let frequencies = self.frequencies(searcher, segment, docs)?;
        let score = |(doc, frequency): (&DocId, f32)| {
            (frequency > 0.0).then(|| self.weight.score(frequency, segment, *doc))
        };
        Ok(docs.iter().zip(frequencies).map(score).collect())
    }

    fn explain(
        &self,
        searcher: &Searcher,
        segment: usize,
        doc: DocId,
    ) -> Result<Option<Explanation>> {
        let words = self
            .phrase
            .slots
            .iter()
            .map(|slot| Term::display(&slot.terms));
        let searched = format!("\"{}\"", words.collect::<Vec<_>>().join(" "));
        let frequency = self.frequencies(searcher, segment, &[doc])?.pop();
        let frequency = frequency.filter(|frequency| *frequency > 0.0);
        Ok(frequency.map(|frequency| self.weight.explain(&searched, frequency, segment, doc)))
    }

    fn visit<'a>(&'a self, visitor: Visitor<'_, 'a>) {
        visitor(
            &self.weight.bm25.field.name,
            QueryLeaf::Phrase(&self.phrase),
        );
    }
}
