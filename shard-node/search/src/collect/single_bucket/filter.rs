//! Finds the documents of the `filter` aggregation.

use std::sync::Arc;

use reckon_base::Result;
use reckon_query::request::query::Query;

use crate::matches::Matches;
use crate::query;
use crate::scan::{DocSets, Input, filter};

pub(crate) fn input(
    matches: &Matches,
    query: &Query,
    input: &Arc<dyn Input>,
) -> Result<Arc<dyn Input>> {
    let searcher = &matches.searcher;
    let candidates = DocSets::of_input(&searcher.reader, input.as_ref())?;
    filter(
        &searcher.reader,
        input,
        query::filter_by(searcher, query, &candidates)?,
    )
}
