//! Terms in order, exactly or within a slop.

use std::sync::Arc;

use reckon_columns::doc_set::{DocId, DocSet};
use reckon_common::Result;
use tantivy::DocSet as _;
use tantivy::postings::{Postings, SegmentPostings};
use tantivy::schema::IndexRecordOption;

use super::bm25::{Bm25, Weight};
use super::term::Term;
use super::{Explanation, Matcher, Sought, Visitor};
use crate::searcher::Searcher;

pub struct Phrase {
    /// Two or more, in order.
    pub places: Vec<Place>,
    pub slop: u32,
    /// For each place, the others that share a term with it. One token cannot fill both.
    rivals: Vec<Vec<Rival>>,
}

struct Rival {
    place: usize,
    /// Has the very same terms. Twins keep their order, so only the nearest on each side is listed.
    is_twin: bool,
}

impl Rival {
    fn all_of(own: usize, places: &[Place]) -> Vec<Self> {
        let terms = |place: usize| places[place].terms.iter().map(|term| &term.bytes);
        let is_twin = |place: &usize| terms(own).eq(terms(*place));
        let overlaps = |place: &usize| terms(own).any(|term| terms(*place).any(|its| its == term));
        let twins = [
            (0..own).rfind(is_twin),
            (own + 1..places.len()).find(is_twin),
        ];
        let others = (0..places.len()).filter(|place| overlaps(place) && !is_twin(place));
        let rival = |place| Self {
            place,
            is_twin: is_twin(&place),
        };
        twins
            .into_iter()
            .flatten()
            .chain(others)
            .map(rival)
            .collect()
    }
}

pub struct Place {
    pub offset: u32,
    /// Any of these fills the place.
    pub terms: Vec<Term>,
}

impl Phrase {
    pub fn new(places: Vec<Place>, slop: u32) -> Self {
        let rivals = (0..places.len())
            .map(|own| Rival::all_of(own, &places))
            .collect();
        Self {
            places,
            slop,
            rivals,
        }
    }

    /// Takes the ascending positions of each place's terms. For each occurrence of the phrase it
    /// gives the number of moves that it is from exact, and the position of each place.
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

/// One position for each place of a phrase. Methods give `None` when a place has no more.
struct Cursors<'a> {
    phrase: &'a Phrase,
    rest: Vec<std::slice::Iter<'a, u32>>,
    at: Vec<u32>,
}

impl Cursors<'_> {
    fn start(&mut self) -> Option<()> {
        for place in 0..self.rest.len() {
            self.at.push(*self.rest[place].next()?);
            self.separate(place)?;
        }
        Some(())
    }

    /// Where the phrase would begin, judging by this place.
    fn origin(&self, place: usize) -> i64 {
        i64::from(self.at[place]) - i64::from(self.phrase.places[place].offset)
    }

    fn advance(&mut self, place: usize) -> Option<()> {
        self.at[place] = *self.rest[place].next()?;
        self.separate(place)
    }

    /// Of two places on one token, the later moves on.
    fn separate(&mut self, mut place: usize) -> Option<()> {
        loop {
            let mut rivals = self.phrase.rivals[place].iter();
            let clashes = |rival: &&Rival| {
                let first = self.at[place.min(rival.place)];
                let second = self.at.get(place.max(rival.place));
                second.is_some_and(|second| *second == first || (rival.is_twin && *second < first))
            };
            let Some(rival) = rivals.find(clashes) else {
                return Some(());
            };
            place = place.max(rival.place);
            self.at[place] = *self.rest[place].next()?;
        }
    }

    /// Counts as Lucene does: the hindmost place moves up for as long as it stays hindmost, and the
    /// narrowest spread on the way is an occurrence.
    fn sweep(&mut self, found: &mut dyn FnMut(u32, &[u32])) {
        let places = 0..self.at.len();
        let mut narrowest = Vec::new();
        while let Some(last) = places.clone().min_by_key(|place| self.origin(*place)) {
            let others = places.clone().filter(|place| *place != last);
            let next = others
                .map(|place| self.origin(place))
                .min()
                .unwrap_or(i64::MAX);
            let (mut least, mut has_more) = (i64::MAX, true);
            while has_more && self.origin(last) <= next {
                let origins = places.clone().map(|place| self.origin(place));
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
        let terms = phrase.places.iter().flat_map(|place| &place.terms);
        let doc_freqs = terms.map(|term| term.doc_freq).filter(|count| *count > 0);
        let weight = Weight::new(bm25, doc_freqs.collect(), boost);
        Self { phrase, weight }
    }

    /// For each of `docs`. An occurrence counts for less, the further it is from exact.
    fn frequencies(&self, searcher: &Searcher, segment: usize, docs: &[DocId]) -> Result<Vec<f32>> {
        let index = searcher.segment(segment).terms(&self.weight.bm25.field)?;
        let open = |place: &Place| -> Result<Vec<SegmentPostings>> {
            let present = place.terms.iter().flat_map(|term| &term.postings[segment]);
            present
                .map(|info| index.postings(info, IndexRecordOption::WithFreqsAndPositions))
                .collect()
        };
        let mut postings = self
            .phrase
            .places
            .iter()
            .map(open)
            .collect::<Result<Vec<_>>>()?;
        let mut positions = vec![Vec::new(); postings.len()];
        let mut frequencies = vec![0.0; docs.len()];
        for (&doc, frequency) in docs.iter().zip(&mut frequencies) {
            let mut places = postings.iter_mut().zip(&mut positions);
            if places.all(|(postings, positions)| read_positions(postings, doc, positions)) {
                searcher.limits.check()?;
                let mut count = |moves, _: &[u32]| *frequency += 1.0 / (1.0 + moves as f32);
                self.phrase.occurrences(&positions, &mut count);
            }
        }
        Ok(frequencies)
    }
}

/// Returns whether the document has any of the terms.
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
        for place in &self.phrase.places {
            left = Term::docs_with_any(&place.terms, searcher, field, segment, &left)?;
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
            .places
            .iter()
            .map(|place| Term::spell(&place.terms));
        let sought = format!("\"{}\"", words.collect::<Vec<_>>().join(" "));
        let frequency = self.frequencies(searcher, segment, &[doc])?.pop();
        let frequency = frequency.filter(|frequency| *frequency > 0.0);
        Ok(frequency.map(|frequency| self.weight.explain(&sought, frequency, segment, doc)))
    }

    fn visit<'a>(&'a self, visitor: Visitor<'_, 'a>) {
        visitor(&self.weight.bm25.field.name, Sought::Phrase(&self.phrase));
    }
}
