//! Looks up indexed terms, and matches and scores a single term.

use std::sync::Arc;

use reckon_base::Result;
use reckon_base::budget::Charge;
use reckon_columns::doc_set::{DocId, DocSet};
use reckon_schema::mapping::{Field, IndexOptions};
use reckon_store::TermInfo;

use super::bm25::{Bm25, Weight};
use super::{Explanation, Matcher, QueryLeaf, Visitor, constant};
use crate::searcher::Searcher;

/// A term of one field, looked up in every segment.
pub(crate) struct Term {
    pub bytes: Vec<u8>,
    /// The term's postings in each segment, or `None` for a segment that lacks the term.
    pub postings: Vec<Option<TermInfo>>,
    pub doc_freq: u64,
    _charge: Charge,
}

impl Term {
    pub(crate) fn find(searcher: &Searcher, field: &Field, bytes: &[u8]) -> Result<Self> {
        searcher.limits().check()?;
        let segments = searcher.segments().iter();
        let postings = segments.map(|segment| segment.terms(field)?.get(bytes));
        let postings: Vec<Option<TermInfo>> = postings.collect::<Result<_>>()?;
        let counts = postings
            .iter()
            .flatten()
            .map(|info| u64::from(info.doc_freq));
        let size = size_of::<TermMatcher>() + size_of_val(postings.as_slice()) + bytes.len();
        Ok(Self {
            bytes: bytes.to_vec(),
            doc_freq: searcher
                .statistics
                .doc_freq(&field.name, bytes, counts.sum()),
            _charge: searcher.memory().charge(size)?,
            postings,
        })
    }

    pub(crate) fn find_all(
        searcher: &Searcher,
        field: &Field,
        terms: &[impl AsRef<[u8]>],
    ) -> Result<Vec<Self>> {
        terms
            .iter()
            .map(|term| Self::find(searcher, field, term.as_ref()))
            .collect()
    }

    /// Returns the documents of `within` that contain any of the terms.
    pub(crate) fn docs_with_any(
        terms: &[Self],
        searcher: &Searcher,
        field: &Field,
        segment: usize,
        within: &DocSet,
    ) -> Result<DocSet> {
        searcher.limits().check()?;
        let index = searcher.segment(segment).terms(field)?;
        let mut matching = DocSet::empty(within.max_doc());
        for info in terms.iter().flat_map(|term| &term.postings[segment]) {
            index.add_docs(info, &mut matching)?;
        }
        matching.intersect(within);
        Ok(matching)
    }

    pub(crate) fn highest_doc_freq(terms: &[Self]) -> u64 {
        terms.iter().map(|term| term.doc_freq).max().unwrap_or(0)
    }

    /// Formats synonyms for an explanation, as in `quick|fast`.
    pub(crate) fn display(terms: &[Self]) -> String {
        let texts = terms
            .iter()
            .map(|term| String::from_utf8_lossy(&term.bytes));
        texts.collect::<Vec<_>>().join("|")
    }
}

/// Scores the matches of `filter` with BM25 as if `value` were an indexed term. This is for values
/// that are stored only in a column, such as booleans.
pub(crate) fn without_postings(
    searcher: &Searcher,
    field: &Field,
    value: &str,
    filter: Box<dyn Matcher>,
    boost: f32,
) -> Result<Box<dyn Matcher>> {
    let mut doc_freq = 0;
    for (position, segment) in searcher.segments().iter().enumerate() {
        // Deleted documents are counted, as they are in the document frequency of postings.
        doc_freq += filter
            .matches(searcher, position, &DocSet::full(segment.max_doc()))?
            .count();
    }
    let doc_freq = searcher
        .statistics
        .doc_freq(&field.name, value.as_bytes(), doc_freq);
    let weight = Weight::new(&Bm25::of_field(searcher, field), vec![doc_freq], boost);
    Ok(constant::of(
        filter,
        weight.uniform_score().unwrap_or(boost),
    ))
}

/// Matches one term, or several synonyms that are scored as one term.
pub(crate) struct TermMatcher {
    terms: Vec<Term>,
    weight: Weight,
}

impl TermMatcher {
    pub(crate) fn of(
        searcher: &Searcher,
        bm25: &Arc<Bm25>,
        synonyms: &[impl AsRef<[u8]>],
        boost: f32,
    ) -> Result<Box<dyn Matcher>> {
        let terms = Term::find_all(searcher, &bm25.field, synonyms)?;
        let doc_freq = Term::highest_doc_freq(&terms);
        Ok(Self::with_doc_freq(doc_freq, bm25, terms, boost))
    }

    pub(crate) fn with_doc_freq(
        doc_freq: u64,
        bm25: &Arc<Bm25>,
        terms: Vec<Term>,
        boost: f32,
    ) -> Box<dyn Matcher> {
        let weight = Weight::new(bm25, vec![doc_freq], boost);
        bm25.ranked(Self { terms, weight }, boost)
    }

    /// Calls `found` with the position in `docs` and the term frequency of each matching document.
    fn each_match(
        &self,
        searcher: &Searcher,
        segment: usize,
        docs: &[DocId],
        mut found: impl FnMut(usize, f32),
    ) -> Result<()> {
        if let [only] = self.terms.as_slice() {
            return self.each_occurrence(only, searcher, segment, docs, found);
        }
        let mut frequencies = vec![0.0; docs.len()];
        for term in &self.terms {
            let add = |position: usize, frequency| frequencies[position] += frequency;
            self.each_occurrence(term, searcher, segment, docs, add)?;
        }
        for (position, frequency) in frequencies.into_iter().enumerate() {
            if frequency > 0.0 {
                found(position, frequency);
            }
        }
        Ok(())
    }

    fn each_occurrence(
        &self,
        term: &Term,
        searcher: &Searcher,
        segment: usize,
        docs: &[DocId],
        mut found: impl FnMut(usize, f32),
    ) -> Result<()> {
        searcher.limits().check()?;
        let Some(info) = &term.postings[segment] else {
            return Ok(());
        };
        let index = searcher.segment(segment).terms(&self.weight.bm25.field)?;
        let counts_repeats = self.weight.bm25.field.indexing.index_options >= IndexOptions::Freqs;
        let max_frequency = if counts_repeats { u32::MAX } else { 1 };
        index.frequencies(info, docs, |position, frequency| {
            found(position, frequency.clamp(1, max_frequency) as f32)
        })
    }
}

impl Matcher for TermMatcher {
    fn matches(&self, searcher: &Searcher, segment: usize, within: &DocSet) -> Result<DocSet> {
        Term::docs_with_any(
            &self.terms,
            searcher,
            &self.weight.bm25.field,
            segment,
            within,
        )
    }

    fn scores(
        &self,
        searcher: &Searcher,
        segment: usize,
        docs: &[DocId],
    ) -> Result<Vec<Option<f32>>> {
        let mut scores = vec![None; docs.len()];
        self.each_match(searcher, segment, docs, |position, frequency| {
            scores[position] = Some(self.weight.score(frequency, segment, docs[position]));
        })?;
        Ok(scores)
    }

    fn add_scores(
        &self,
        searcher: &Searcher,
        segment: usize,
        docs: &[DocId],
        _: bool,
        sums: &mut [f64],
    ) -> Result<()> {
        self.each_match(searcher, segment, docs, |position, frequency| {
            sums[position] += f64::from(self.weight.score(frequency, segment, docs[position]));
        })
    }

    fn explain(
        &self,
        searcher: &Searcher,
        segment: usize,
        doc: DocId,
    ) -> Result<Option<Explanation>> {
        let (mut explanation, searched) = (None, Term::display(&self.terms));
        self.each_match(searcher, segment, &[doc], |_, frequency| {
            explanation = Some(self.weight.explain(&searched, frequency, segment, doc));
        })?;
        Ok(explanation)
    }

    fn visit<'a>(&'a self, visitor: Visitor<'_, 'a>) {
        for term in &self.terms {
            visitor(&self.weight.bm25.field.name, QueryLeaf::Term(&term.bytes));
        }
    }

    fn constant_score(&self) -> Option<f32> {
        self.weight
            .uniform_score()
            .filter(|_| self.terms.len() == 1)
    }
}
