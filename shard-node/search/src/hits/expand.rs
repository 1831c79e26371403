//! Finds the `inner_hits` of a `collapse`, for the groups that the reply shows.

use std::sync::Arc;

use reckon_base::Result;
use reckon_messages::shard::Choice;
use reckon_query::partial::{KeyList, Partial, PartialState};
use reckon_query::request::collapse::Collapse;

use super::groups::numbered;
use super::top;
use crate::buckets::bucket_input::{self, InputSize};

use crate::matches::Matches;
use crate::scan::{Input, materialize};

/// Returns one partial result for each `inner_hits` of the collapse. Its rows are the groups in
/// `choice`.
pub(crate) fn expand(
    matches: &Matches,
    collapse: &Collapse,
    choice: &Choice,
    hit_docs: Arc<dyn Input>,
) -> Result<Vec<Partial>> {
    let searcher = &matches.searcher;
    let keys = Arc::new(numbered(searcher, collapse, hit_docs.as_ref())?);
    let wanted = bucket_input::resolve(keys.as_ref(), choice, 1)?;
    let size = InputSize::estimated(choice.keys.key_count(), hit_docs.expected_len());
    let mut members = bucket_input::selected(&searcher.reader, &hit_docs, keys, &wanted, size)?;
    if collapse.inner_hits.len() > 1 {
        members = materialize(&searcher.reader, members)?;
    }
    let mut partials = Vec::new();
    for inner in &collapse.inner_hits {
        partials.push(top(matches, &inner.hits, &members)?.into_partial());
    }
    Ok(partials)
}
