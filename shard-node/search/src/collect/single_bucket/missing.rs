//! Finds the documents of the `missing` aggregation, which are those without a value.

use std::sync::Arc;

use reckon_base::Result;
use reckon_columns::doc_set::DocSet;
use reckon_query::request::values::ValuesSource;

use crate::matches::Matches;
use crate::scan::{DocSets, Input, filter};
use crate::values::Values;

pub(crate) fn input(
    matches: &Matches,
    source: &ValuesSource,
    input: &Arc<dyn Input>,
) -> Result<Arc<dyn Input>> {
    let searcher = &matches.searcher;
    let values = Values::open(matches, source, input.as_ref())?;
    let lacking = DocSets::build(&searcher.reader, |segment| {
        let column = &values.columns[segment];
        if values.missing.is_some() {
            return Ok(DocSet::empty(column.max_doc()));
        }
        let mut docs = DocSet::full(column.max_doc());
        docs.subtract(&column.docs_with_any(&docs));
        Ok(docs)
    })?;
    filter(&searcher.reader, input, lacking)
}
