//! The documents of `missing`.

use std::sync::Arc;

use reckon_columns::doc_set::DocSet;
use reckon_common::Result;
use reckon_common::request::values::ValuesSource;

use crate::input::{DocSets, Input, filter};
use crate::shard_search::ShardSearch;
use crate::values::Values;

pub fn input(
    search: &ShardSearch,
    source: &ValuesSource,
    parent: &Arc<dyn Input>,
) -> Result<Arc<dyn Input>> {
    let searcher = &search.searcher;
    let values = Values::open(search, source, parent.as_ref())?;
    let lacking = DocSets::build(searcher, |segment| {
        let column = &values.columns[segment];
        if values.missing.is_some() {
            return Ok(DocSet::empty(column.max_doc()));
        }
        let mut docs = DocSet::full(column.max_doc());
        docs.subtract(&column.docs_with_any(&docs));
        Ok(docs)
    })?;
    filter(searcher, parent, lacking)
}
