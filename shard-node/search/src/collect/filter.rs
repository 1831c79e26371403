//! The documents of `filter`.

use std::sync::Arc;

use reckon_common::Result;
use reckon_common::request::query::Query;

use crate::input::{DocSets, Input, filter};
use crate::query;
use crate::searcher::Searcher;
use crate::shard_search::ShardSearch;

pub fn input(
    search: &ShardSearch,
    query: &Query,
    parent: &Arc<dyn Input>,
) -> Result<Arc<dyn Input>> {
    let searcher = &search.searcher;
    let candidates = DocSets::of_input(searcher, parent.as_ref())?;
    filter(searcher, parent, matching(searcher, query, &candidates)?)
}

pub fn matching(searcher: &Searcher, query: &Query, candidates: &DocSets) -> Result<DocSets> {
    let matcher = query::compile(searcher, query)?;
    DocSets::build(searcher, |segment| {
        matcher.matches(searcher, segment, candidates.set(segment))
    })
}
