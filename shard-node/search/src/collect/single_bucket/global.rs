//! Finds the documents of the `global` aggregation.

use std::sync::Arc;

use reckon_base::Result;

use crate::matches::Matches;
use crate::scan::Input;

/// Ignores the parent's documents. [`crate::collect::CollectContext::for_aggregation`] has already
/// replaced the matches of the search's query with those of `match_all`.
pub(crate) fn input(matches: &Matches, (): &(), _: &Arc<dyn Input>) -> Result<Arc<dyn Input>> {
    Ok(matches.docs.clone())
}
