//! Compiles queries into matchers for one shard.
//!
//! A matcher works on a bit set of documents at a time. Scoring is a second step, which runs only
//! if something reads the scores. Read `matcher.rs` first.

mod bm25;
mod boolean;
mod boosting;
mod bounds;
mod column_scan;
mod constant;
mod dis_max;
mod exact;
mod exists;
mod expansion;
mod explanation;
mod fields;
mod functions;
mod fuzzy;
mod geo;
mod matcher;
mod nested;
mod pattern;
mod phrase;
mod phrase_matcher;
mod range_field;
mod term_pattern;

mod script;
mod string;
mod term;
mod text;
mod tokens;

use reckon_base::Result;
use reckon_columns::doc_set::DocSet;
use reckon_query::request::query::{Query, QueryKind};

pub(crate) use self::explanation::Explanation;
pub(crate) use self::matcher::{Matcher, QueryLeaf, Visitor};
pub(crate) use self::phrase::Phrase;
pub(crate) use self::term_pattern::TermPattern;
use crate::scan::DocSets;
use crate::searcher::Searcher;

pub(crate) fn compile(searcher: &Searcher, query: &Query) -> Result<Box<dyn Matcher>> {
    compile_boosted(searcher, query, 1.0)
}

/// Compiles a query that is part of a larger query. `outer_boost` is the product of the boosts of
/// the enclosing queries. Only leaf queries apply the boost to scores.
pub(crate) fn compile_boosted(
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
        QueryKind::Exists { field } => exists::compile(searcher, field, boost),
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

/// Returns the shard's live root documents that pass the alias filters and that `matcher` matches.
pub(crate) fn matching_docs(searcher: &Searcher, matcher: &dyn Matcher) -> Result<DocSets> {
    DocSets::build(&searcher.reader, |segment| {
        matcher.matches(searcher, segment, searcher.visible_docs(segment))
    })
}

/// Returns the live documents of the shard that match at least one of `queries`.
pub(crate) fn docs_matching_any(searcher: &Searcher, queries: &[Query]) -> Result<DocSets> {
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
pub(crate) fn filter_docs(
    searcher: &Searcher,
    matcher: &dyn Matcher,
    candidates: &DocSets,
) -> Result<DocSets> {
    DocSets::build(&searcher.reader, |segment| {
        matcher.matches(searcher, segment, candidates.set(segment))
    })
}

/// Compiles `query`, and returns the documents of `candidates` that match it.
pub(crate) fn filter_by(
    searcher: &Searcher,
    query: &Query,
    candidates: &DocSets,
) -> Result<DocSets> {
    filter_docs(searcher, compile(searcher, query)?.as_ref(), candidates)
}
