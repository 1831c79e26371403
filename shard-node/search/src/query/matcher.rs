//! The interface of compiled queries.

use reckon_base::Result;
use reckon_columns::doc_set::{DocId, DocSet};

use super::{Explanation, Phrase, TermPattern};
use crate::searcher::Searcher;

/// A term, phrase or pattern that a query looks for in a field.
#[derive(Clone, Copy)]
pub(crate) enum QueryLeaf<'a> {
    Term(&'a [u8]),
    Phrase(&'a Phrase),
    Pattern(&'a TermPattern),
}

/// A callback that receives the name of a field and a leaf of the query that searches that field.
pub(crate) type Visitor<'v, 'a> = &'v mut dyn FnMut(&'a str, QueryLeaf<'a>);

/// A query that has been compiled for one shard.
pub(crate) trait Matcher: Send + Sync {
    /// Returns the documents of `within` that match.
    fn matches(&self, searcher: &Searcher, segment: usize, within: &DocSet) -> Result<DocSet>;

    /// Returns the score of each of `docs`, or `None` for a document that does not match. The
    /// documents must be distinct and ascend.
    fn scores(
        &self,
        searcher: &Searcher,
        segment: usize,
        docs: &[DocId],
    ) -> Result<Vec<Option<f32>>>;

    /// Adds the score of each matching document in `docs` to its entry in `sums`. `all_match` is
    /// true if the caller knows that every document matches, which can save work.
    fn add_scores(
        &self,
        searcher: &Searcher,
        segment: usize,
        docs: &[DocId],
        all_match: bool,
        sums: &mut [f64],
    ) -> Result<()> {
        if let Some(score) = self.constant_score().filter(|_| all_match) {
            sums.iter_mut().for_each(|sum| *sum += f64::from(score));
            return Ok(());
        }
        for (sum, score) in sums.iter_mut().zip(self.scores(searcher, segment, docs)?) {
            *sum += f64::from(score.unwrap_or(0.0));
        }
        Ok(())
    }

    /// Explains a document's score. Returns `None` if the document does not match.
    fn explain(
        &self,
        searcher: &Searcher,
        segment: usize,
        doc: DocId,
    ) -> Result<Option<Explanation>> {
        let score = score_of(self, searcher, segment, doc)?;
        Ok(score.map(|score| Explanation::leaf(score, "the score of a match")))
    }

    /// Visits the leaves that make a document match, for highlighting. Leaves that only exclude a
    /// document or lower its score are skipped.
    fn visit<'a>(&'a self, _visitor: Visitor<'_, 'a>) {}

    /// True if the matcher runs a script. A `bool` query runs such clauses last, so that they see
    /// only the documents that passed the other clauses.
    fn is_expensive(&self) -> bool {
        false
    }

    /// Returns the score of every match, if all matches have the same score.
    fn constant_score(&self) -> Option<f32> {
        None
    }
}

/// Returns the documents of `docs` that match.
pub(crate) fn matches_among(
    matcher: &dyn Matcher,
    searcher: &Searcher,
    segment: usize,
    docs: &[DocId],
) -> Result<DocSet> {
    let mut within = DocSet::empty(searcher.segment(segment).max_doc());
    docs.iter().for_each(|doc| within.insert(*doc));
    matcher.matches(searcher, segment, &within)
}

/// Returns the score of one document, or `None` if it does not match.
pub(crate) fn score_of(
    matcher: &(impl Matcher + ?Sized),
    searcher: &Searcher,
    segment: usize,
    doc: DocId,
) -> Result<Option<f32>> {
    Ok(matcher.scores(searcher, segment, &[doc])?.pop().flatten())
}

/// Returns the explanation from each of `matchers` that matches the document.
pub(crate) fn explain_all<'a>(
    matchers: impl IntoIterator<Item = &'a Box<dyn Matcher>>,
    searcher: &Searcher,
    segment: usize,
    doc: DocId,
) -> Result<Vec<Explanation>> {
    let explain = |matcher: &dyn Matcher| matcher.explain(searcher, segment, doc).transpose();
    matchers
        .into_iter()
        .filter_map(|matcher| explain(matcher.as_ref()))
        .collect()
}
