//! Queries, compiled against one shard. Matching works on whole sets of documents; scoring is a
//! second step that runs only if something reads scores.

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
mod scores;
mod script;
mod string;
mod term;
mod text;
mod tokens;

use reckon_common::Result;
use reckon_common::request::query::{Query, QueryKind};

pub use self::explanation::Explanation;
pub use self::pattern::TermPattern;
pub use self::phrase::Phrase;
pub use self::scores::Scores;
use super::searcher::Searcher;
use reckon_columns::doc_set::{DocId, DocSet};

/// Something that a query looks for in a field.
#[derive(Clone, Copy)]
pub enum Sought<'a> {
    Term(&'a [u8]),
    Phrase(&'a Phrase),
    Pattern(&'a TermPattern),
}

/// Is given a field's name, and something that is sought in it.
pub type Visitor<'v, 'a> = &'v mut dyn FnMut(&'a str, Sought<'a>);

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

    /// Adds the score of each of `docs` that matches to its sum. `all_match` saves finding out.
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

    /// How a document's score comes about; `None` if it does not match.
    fn explain(
        &self,
        searcher: &Searcher,
        segment: usize,
        doc: DocId,
    ) -> Result<Option<Explanation>> {
        let score = score_of(self, searcher, segment, doc)?;
        Ok(score.map(|score| Explanation::leaf(score, "the score of a match")))
    }

    /// Lists what makes a document match, and nothing that only excludes or demotes it.
    fn visit<'a>(&'a self, _visitor: Visitor<'_, 'a>) {}

    /// Whether it runs a script, which should see only what the other clauses have left.
    fn is_costly(&self) -> bool {
        false
    }

    /// The score of every match, if it is the same for all.
    fn constant_score(&self) -> Option<f32> {
        None
    }
}

pub fn compile(searcher: &Searcher, query: &Query) -> Result<Box<dyn Matcher>> {
    compile_boosted(searcher, query, 1.0)
}

/// Boosts multiply on the way down, and the leaves apply them.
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

/// `None` if the document does not match.
pub fn score_of(
    matcher: &(impl Matcher + ?Sized),
    searcher: &Searcher,
    segment: usize,
    doc: DocId,
) -> Result<Option<f32>> {
    Ok(matcher.scores(searcher, segment, &[doc])?.pop().flatten())
}

/// The explanations of those of `matchers` that match.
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
