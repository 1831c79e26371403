//! The scores of the matching documents of one segment.

use reckon_columns::doc_set::{DocId, DocSet};
use reckon_common::Result;
use reckon_common::budget::Charge;

use super::Matcher;
use crate::searcher::Searcher;

/// Bounds the scratch space of scoring, which is not charged for.
const CHUNK_DOCS: usize = 1 << 20;

pub struct Scores {
    /// Empty if all scores are equal.
    docs: Vec<DocId>,
    /// One for each of `docs`, and then the score of any other document.
    scores: Vec<f32>,
    _charge: Option<Charge>,
}

impl Scores {
    pub fn compute(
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
            .limits
            .memory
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

    /// A nested document finds the score of the next one that has any, which holds it.
    pub fn of(&self, doc: DocId) -> f32 {
        self.scores[self.docs.partition_point(|other| *other < doc)]
    }

    /// The scores of documents that ascend.
    pub fn of_all(&self, docs: &[DocId]) -> impl Iterator<Item = f32> {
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
