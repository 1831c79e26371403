//! Finds the documents of the `filter` aggregation.

use std::sync::Arc;

use reckon_base::Result;
use reckon_query::request::query::Query;

use crate::input::{DocSets, Input, filter};
use crate::matches::Matches;
use crate::query;
use crate::searcher::Searcher;

pub fn input(matches: &Matches, query: &Query, input: &Arc<dyn Input>) -> Result<Arc<dyn Input>> {
    let searcher = &matches.searcher;
    let candidates = DocSets::of_input(&searcher.reader, input.as_ref())?;
    filter(
        &searcher.reader,
        input,
        matching(searcher, query, &candidates)?,
    )
}

pub fn matching(searcher: &Searcher, query: &Query, candidates: &DocSets) -> Result<DocSets> {
    let matcher = query::compile(searcher, query)?;
    query::filter_docs(searcher, matcher.as_ref(), candidates)
}
