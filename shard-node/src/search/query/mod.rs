//! Queries, compiled against one shard. Matching works on whole sets of documents; scoring is a
//! second step that runs only if something reads scores.

mod bm25;
mod boolean;
mod constant;
mod exact;
mod geo;
mod range_field;
mod scores;
mod text;

use reckon_common::Result;
use reckon_common::request::query::{Query, QueryKind};

pub use self::scores::Scores;
use super::searcher::Searcher;
use crate::doc_set::{DocId, DocSet};

pub trait Matcher: Send + Sync {
    /// The documents of `within` that match.
    fn matches(&self, searcher: &Searcher, segment: usize, within: &DocSet) -> Result<DocSet>;

    /// The score of each of `docs`, which are distinct and ascend; `None` for one that does not match.
    fn scores(
        &self,
        searcher: &Searcher,
        segment: usize,
        docs: &[DocId],
    ) -> Result<Vec<Option<f32>>>;

    /// The score of every match, if it is the same for all.
    fn constant_score(&self) -> Option<f32> {
        None
    }
}

pub fn compile(searcher: &Searcher, query: &Query) -> Result<Box<dyn Matcher>> {
    compile_boosted(searcher, query, 1.0)
}

/// Boosts multiply on the way down, and the leaves apply them.
fn compile_boosted(
    searcher: &Searcher,
    query: &Query,
    outer_boost: f32,
) -> Result<Box<dyn Matcher>> {
    let boost = outer_boost * query.boost;
    match &query.kind {
        QueryKind::MatchAll => Ok(constant::everything(boost)),
        QueryKind::MatchNone => Ok(constant::nothing()),
        QueryKind::Term(term) => exact::term(searcher, &term.field, &term.value, boost),
        QueryKind::Terms(terms) => exact::terms(searcher, &terms.field, &terms.values, boost),
        QueryKind::Range(range) => exact::range(searcher, range, boost),
        QueryKind::Exists { field } => exact::exists(searcher, field, boost),
        QueryKind::Geo(query) => geo::compile(searcher, query, boost),
        QueryKind::Match(query) => text::compile_match(searcher, query, boost),
        QueryKind::Bool(query) => boolean::compile(searcher, query, boost),
    }
}

/// Which of `docs` match.
fn matches_among(
    matcher: &dyn Matcher,
    searcher: &Searcher,
    segment: usize,
    docs: &[DocId],
) -> Result<DocSet> {
    let mut within = DocSet::empty(searcher.segment(segment).max_doc());
    docs.iter().for_each(|doc| within.insert(*doc));
    matcher.matches(searcher, segment, &within)
}
