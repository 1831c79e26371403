//! Finds the documents of the `nested` and `reverse_nested` aggregations.

use std::sync::Arc;

use reckon_base::Result;

use crate::matches::Matches;
use crate::scan::{Input, JoinDirection, join};

pub(crate) fn children(
    matches: &Matches,
    path: &str,
    input: &Arc<dyn Input>,
) -> Result<Arc<dyn Input>> {
    join(matches.reader(), input, path, JoinDirection::Down)
}

pub(crate) fn parents(
    matches: &Matches,
    path: &str,
    input: &Arc<dyn Input>,
) -> Result<Arc<dyn Input>> {
    join(matches.reader(), input, path, JoinDirection::Up)
}
