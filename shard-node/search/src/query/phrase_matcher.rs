//! Matches and scores a phrase by the token positions in the postings.

use std::sync::Arc;

use reckon_base::Result;
use reckon_columns::doc_set::{DocId, DocSet};
use tantivy::DocSet as _;
use tantivy::postings::{Postings, SegmentPostings};
use tantivy::schema::IndexRecordOption;

use super::bm25::{Bm25, Weight};
use super::phrase::{Phrase, PhraseSlot};
use super::term::Term;
use super::{Explanation, Matcher, QueryLeaf, Visitor};
use crate::searcher::Searcher;

pub(crate) struct PhraseMatcher {
    phrase: Phrase,
    weight: Weight,
}

impl PhraseMatcher {
    pub(crate) fn new(bm25: &Arc<Bm25>, phrase: Phrase, boost: f32) -> Self {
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
        let (mut remaining, field) = (within.clone(), &self.weight.bm25.field);
        for slot in &self.phrase.slots {
            remaining = Term::docs_with_any(&slot.terms, searcher, field, segment, &remaining)?;
        }
        let candidates: Vec<DocId> = remaining.iter().collect();
        let frequencies = self.frequencies(searcher, segment, &candidates)?;
        for (doc, frequency) in candidates.into_iter().zip(frequencies) {
            if frequency == 0.0 {
                remaining.remove(doc);
            }
        }
        Ok(remaining)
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
