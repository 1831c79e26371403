//! Finds the documents of the `global` aggregation.

use std::sync::Arc;

use reckon_base::Result;

use crate::matches::Matches;
use crate::scan::Input;

/// Returns every document of the shard, and ignores the parent bucket. `matches.docs` holds them
/// all, because [`crate::collect::CollectContext::for_aggregation`] has already replaced the
/// search's query with `match_all`.
pub(crate) fn input(matches: &Matches, (): &(), _: &Arc<dyn Input>) -> Result<Arc<dyn Input>> {
    Ok(matches.docs.clone())
}
