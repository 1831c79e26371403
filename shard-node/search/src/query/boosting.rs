//! The `boosting` query, which lowers the scores of matches that a second query also matches.

use reckon_base::Result;
use reckon_columns::doc_set::{DocId, DocSet};
use reckon_query::request::query::BoostingQuery;

use super::matcher::matches_among;
use super::{Explanation, Matcher, Visitor, compile_boosted};
use crate::searcher::Searcher;

struct Boosting {
    positive: Box<dyn Matcher>,
    negative: Box<dyn Matcher>,
    negative_boost: f32,
}

pub(crate) fn compile(
    searcher: &Searcher,
    query: &BoostingQuery,
    boost: f32,
) -> Result<Box<dyn Matcher>> {
    Ok(Box::new(Boosting {
        positive: compile_boosted(searcher, &query.positive, boost)?,
        negative: super::compile(searcher, &query.negative)?,
        negative_boost: query.negative_boost,
    }))
}

impl Matcher for Boosting {
    fn matches(&self, searcher: &Searcher, segment: usize, within: &DocSet) -> Result<DocSet> {
        self.positive.matches(searcher, segment, within)
    }

    fn scores(
        &self,
        searcher: &Searcher,
        segment: usize,
        docs: &[DocId],
    ) -> Result<Vec<Option<f32>>> {
        let demoted = matches_among(self.negative.as_ref(), searcher, segment, docs)?;
        let mut scores = self.positive.scores(searcher, segment, docs)?;
        for (doc, score) in docs.iter().zip(&mut scores) {
            if let Some(score) = score.as_mut().filter(|_| demoted.contains(*doc)) {
                *score *= self.negative_boost;
            }
        }
        Ok(scores)
    }

    fn explain(
        &self,
        searcher: &Searcher,
        segment: usize,
        doc: DocId,
    ) -> Result<Option<Explanation>> {
        let positive = self.positive.explain(searcher, segment, doc)?;
        if matches_among(self.negative.as_ref(), searcher, segment, &[doc])?.is_empty() {
            return Ok(positive);
        }
        Ok(positive.map(|positive| {
            let factor = Explanation::leaf(self.negative_boost, "negative_boost");
            Explanation::new(
                positive.value * factor.value,
                "product of:",
                vec![positive, factor],
            )
        }))
    }

    fn visit<'a>(&'a self, visitor: Visitor<'_, 'a>) {
        self.positive.visit(visitor);
    }

    fn is_expensive(&self) -> bool {
        self.positive.is_expensive()
    }
}
