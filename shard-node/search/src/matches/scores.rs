//! Computes and stores the scores of the matching documents in one segment.

use reckon_base::Result;
use reckon_base::budget::Charge;
use reckon_columns::doc_set::{DocId, DocSet};

use crate::query::Matcher;
use crate::searcher::Searcher;

/// Documents are scored this many at a time. That bounds the temporary memory, which is not charged
/// to the budget.
const CHUNK_DOCS: usize = 1 << 20;

pub(crate) struct Scores {
    /// The matching documents in ascending order. The list is empty if they all have the same
    /// score.
    docs: Vec<DocId>,
    /// The score of each of `docs`, followed by one extra score. Every document after the last of
    /// `docs` gets the extra score, so if `docs` is empty, all documents get it.
    scores: Vec<f32>,
    _charge: Option<Charge>,
}

impl Scores {
    pub(crate) fn compute(
        searcher: &Searcher,
        matcher: &dyn Matcher,
        segment: usize,
        matching: &DocSet,
    ) -> Result<Self> {
        if let Some(score) = matcher.constant_score() {
            return Ok(Self {
                docs: Vec::new(),
                scores: vec![score],
                _charge: None,
            });
        }
        let charge = searcher
            .memory()
            .charge_for::<(DocId, f32)>(matching.count() as usize)?;
        let mut docs = Vec::new();
        matching.fill(0..matching.words().len(), &mut docs);
        let mut scores = Vec::with_capacity(docs.len() + 1);
        for docs in docs.chunks(CHUNK_DOCS) {
            let mut sums = vec![0.0; docs.len()];
            matcher.add_scores(searcher, segment, docs, true, &mut sums)?;
            scores.extend(sums.iter().map(|sum| *sum as f32));
        }
        scores.push(0.0);
        Ok(Self {
            scores,
            docs,
            _charge: Some(charge),
        })
    }

    /// Returns the score of a document. A nested document gets the score of its root document: the
    /// root is stored after its nested documents, so the search finds it as the next match.
    pub(crate) fn of(&self, doc: DocId) -> f32 {
        self.scores[self.docs.partition_point(|other| *other < doc)]
    }

    /// Returns the score of each of `docs`, which must ascend.
    pub(crate) fn of_all(&self, docs: &[DocId]) -> impl Iterator<Item = f32> {
        const NEAR: usize = 8;
        let mut position = 0;
        docs.iter().map(move |&doc| {
            let rest = &self.docs[position..];
            let near = rest.iter().take(NEAR).position(|other| *other >= doc);
            position += near.unwrap_or_else(|| rest.partition_point(|other| *other < doc));
            self.scores[position]
        })
    }
}
