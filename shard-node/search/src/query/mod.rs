//! Compiles queries into matchers for one shard.
//!
//! A matcher works on a bit set of documents at a time. Scoring is a second step, which runs only
//! if something reads the scores.

mod bm25;
mod boolean;
mod boosting;
mod constant;
mod dis_max;
mod exact;
mod expansion;
mod explanation;
mod functions;
mod fuzzy;
mod geo;
mod nested;
mod pattern;
mod phrase;
mod range_field;

mod script;
mod string;
mod term;
mod text;
mod tokens;

use reckon_base::Result;
use reckon_columns::doc_set::{DocId, DocSet};
use reckon_query::request::query::{Query, QueryKind};

pub use self::explanation::Explanation;
pub use self::pattern::TermPattern;
pub use self::phrase::Phrase;
use crate::input::DocSets;
use crate::searcher::Searcher;

/// A term, phrase or pattern that a query looks for in a field.
#[derive(Clone, Copy)]
pub enum QueryLeaf<'a> {
    Term(&'a [u8]),
    Phrase(&'a Phrase),
    Pattern(&'a TermPattern),
}

/// A callback that receives the name of a field and a leaf of the query that searches that field.
pub type Visitor<'v, 'a> = &'v mut dyn FnMut(&'a str, QueryLeaf<'a>);

/// A query that has been compiled for one shard.
pub trait Matcher: Send + Sync {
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

pub fn compile(searcher: &Searcher, query: &Query) -> Result<Box<dyn Matcher>> {
    compile_boosted(searcher, query, 1.0)
}

/// Compiles a query inside queries whose boosts multiply to `outer_boost`. Only leaf queries apply
/// the boost to scores.
pub fn compile_boosted(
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
        QueryKind::String(query) => string::compile(searcher, query, boost),
        QueryKind::FunctionScore(query) => functions::compile(searcher, query, boost),
        QueryKind::Ids(ids) => Ok(exact::ids(ids.clone(), boost)),
        QueryKind::Pattern(query) => {
            pattern::compile(searcher, &query.field, &query.pattern, boost)
        }
        QueryKind::Fuzzy(query) => fuzzy::compile(searcher, query, boost),
        QueryKind::ConstantScore(filter) => Ok(constant::of(compile(searcher, filter)?, boost)),
        QueryKind::DisMax(query) => dis_max::compile(searcher, query, boost),
        QueryKind::Boosting(query) => boosting::compile(searcher, query, boost),
        QueryKind::Nested(query) => nested::compile(searcher, query, boost),
        QueryKind::Script(query) => Ok(script::compile(query.clone(), boost)),
        QueryKind::Bool(query) => boolean::compile(searcher, query, boost),
    }
}

/// Returns the visible documents of the shard that `matcher` matches.
pub fn matching_docs(searcher: &Searcher, matcher: &dyn Matcher) -> Result<DocSets> {
    DocSets::build(&searcher.reader, |segment| {
        matcher.matches(searcher, segment, searcher.visible_docs(segment))
    })
}

/// Returns the live documents of the shard that match at least one of `queries`.
pub fn docs_matching_any(searcher: &Searcher, queries: &[Query]) -> Result<DocSets> {
    let matchers = queries.iter().map(|query| compile(searcher, query));
    let matchers = matchers.collect::<Result<Vec<_>>>()?;
    DocSets::build(&searcher.reader, |segment| {
        let alive = searcher.segment(segment).alive();
        let mut matching = DocSet::empty(alive.max_doc());
        for matcher in &matchers {
            matching.union(&matcher.matches(searcher, segment, alive)?);
        }
        Ok(matching)
    })
}

/// Returns the documents of `candidates` that `matcher` matches.
pub fn filter_docs(
    searcher: &Searcher,
    matcher: &dyn Matcher,
    candidates: &DocSets,
) -> Result<DocSets> {
    DocSets::build(&searcher.reader, |segment| {
        matcher.matches(searcher, segment, candidates.set(segment))
    })
}

/// Returns the documents of `docs` that match.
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

/// Returns the score of one document, or `None` if it does not match.
pub fn score_of(
    matcher: &(impl Matcher + ?Sized),
    searcher: &Searcher,
    segment: usize,
    doc: DocId,
) -> Result<Option<f32>> {
    Ok(matcher.scores(searcher, segment, &[doc])?.pop().flatten())
}

/// Returns the explanation from each of `matchers` that matches the document.
fn explain_all<'a>(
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
