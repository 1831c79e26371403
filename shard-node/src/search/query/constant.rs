//! Matchers that give every match the same score.

use reckon_common::Result;

use super::{Matcher, matches_among};
use crate::doc_set::{DocId, DocSet};
use crate::search::searcher::Searcher;

struct Constant<F> {
    filter: F,
    score: f32,
}

/// `filter` takes what [`Matcher::matches`] takes.
pub fn scoring<F>(score: f32, filter: F) -> Box<dyn Matcher>
where
    F: Fn(&Searcher, usize, &DocSet) -> Result<DocSet> + Send + Sync + 'static,
{
    Box::new(Constant { filter, score })
}

pub fn everything(score: f32) -> Box<dyn Matcher> {
    scoring(score, |_, _, within| Ok(within.clone()))
}

pub fn nothing() -> Box<dyn Matcher> {
    scoring(0.0, |_, _, within| Ok(DocSet::empty(within.max_doc())))
}

impl<F> Matcher for Constant<F>
where
    F: Fn(&Searcher, usize, &DocSet) -> Result<DocSet> + Send + Sync,
{
    fn matches(&self, searcher: &Searcher, segment: usize, within: &DocSet) -> Result<DocSet> {
        searcher.limits.check()?;
        (self.filter)(searcher, segment, within)
    }

    fn scores(
        &self,
        searcher: &Searcher,
        segment: usize,
        docs: &[DocId],
    ) -> Result<Vec<Option<f32>>> {
        let matching = matches_among(self, searcher, segment, docs)?;
        Ok(docs
            .iter()
            .map(|doc| matching.contains(*doc).then_some(self.score))
            .collect())
    }

    fn constant_score(&self) -> Option<f32> {
        Some(self.score)
    }
}
