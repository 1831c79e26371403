//! Matchers that give every match the same score.

use reckon_base::Result;
use reckon_columns::doc_set::{DocId, DocSet};

use super::matcher::{matches_among, score_of};
use super::{Explanation, Matcher, Visitor};
use crate::searcher::Searcher;

/// A query that only matches documents and does not score them.
pub(crate) trait Filter: Send + Sync + 'static {
    fn matches(&self, searcher: &Searcher, segment: usize, within: &DocSet) -> Result<DocSet>;

    fn visit<'a>(&'a self, _visitor: Visitor<'_, 'a>) {}

    fn is_expensive(&self) -> bool {
        false
    }
}

struct Closure<F> {
    filter: F,
    is_expensive: bool,
}

impl<F> Filter for Closure<F>
where
    F: Fn(&Searcher, usize, &DocSet) -> Result<DocSet> + Send + Sync + 'static,
{
    fn matches(&self, searcher: &Searcher, segment: usize, within: &DocSet) -> Result<DocSet> {
        (self.filter)(searcher, segment, within)
    }

    fn is_expensive(&self) -> bool {
        self.is_expensive
    }
}

/// Uses a matcher as a filter, and ignores its scores.
struct Unscored(Box<dyn Matcher>);

impl Filter for Unscored {
    fn matches(&self, searcher: &Searcher, segment: usize, within: &DocSet) -> Result<DocSet> {
        self.0.matches(searcher, segment, within)
    }

    fn visit<'a>(&'a self, visitor: Visitor<'_, 'a>) {
        self.0.visit(visitor);
    }

    fn is_expensive(&self) -> bool {
        self.0.is_expensive()
    }
}

struct Constant<F> {
    filter: F,
    score: f32,
}

/// Returns a matcher that gives `score` to every match. `filter` has the same arguments and result
/// as [`Matcher::matches`].
pub(crate) fn scoring<F>(score: f32, filter: F) -> Box<dyn Matcher>
where
    F: Fn(&Searcher, usize, &DocSet) -> Result<DocSet> + Send + Sync + 'static,
{
    expensive_if(false, score, filter)
}

/// Like [`scoring`], but for a filter that may be [expensive](Matcher::is_expensive).
pub(crate) fn expensive_if<F>(is_expensive: bool, score: f32, filter: F) -> Box<dyn Matcher>
where
    F: Fn(&Searcher, usize, &DocSet) -> Result<DocSet> + Send + Sync + 'static,
{
    filtering(
        score,
        Closure {
            filter,
            is_expensive,
        },
    )
}

pub(crate) fn filtering(score: f32, filter: impl Filter) -> Box<dyn Matcher> {
    Box::new(Constant { filter, score })
}

/// Returns a matcher with the same matches as `matcher`, which all get `score`.
pub(crate) fn of(matcher: Box<dyn Matcher>, score: f32) -> Box<dyn Matcher> {
    filtering(score, Unscored(matcher))
}

pub(crate) fn everything(score: f32) -> Box<dyn Matcher> {
    scoring(score, |_, _, within| Ok(within.clone()))
}

pub(crate) fn nothing() -> Box<dyn Matcher> {
    scoring(0.0, |_, _, within| Ok(DocSet::empty(within.max_doc())))
}

impl<F: Filter> Matcher for Constant<F> {
    fn matches(&self, searcher: &Searcher, segment: usize, within: &DocSet) -> Result<DocSet> {
        searcher.limits().check()?;
        self.filter.matches(searcher, segment, within)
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

    fn explain(
        &self,
        searcher: &Searcher,
        segment: usize,
        doc: DocId,
    ) -> Result<Option<Explanation>> {
        let score = score_of(self, searcher, segment, doc)?;
        Ok(score.map(|score| Explanation::leaf(score, "a constant score for every match")))
    }

    fn visit<'a>(&'a self, visitor: Visitor<'_, 'a>) {
        self.filter.visit(visitor);
    }

    fn is_expensive(&self) -> bool {
        self.filter.is_expensive()
    }

    fn constant_score(&self) -> Option<f32> {
        Some(self.score)
    }
}
