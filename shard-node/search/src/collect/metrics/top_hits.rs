//! Collects `top_hits`.

use reckon_base::Result;
use reckon_query::partial::{self, Partial, PartialState};
use reckon_query::request::hits::HitsRequest;
use reckon_query::request::values::ValuesSource;

use crate::collect::Level;
use crate::hits::{self, TopCollector, TopOptions};
use crate::matches::Matches;
use crate::scan::Input;
use crate::values::Values;

/// Returns the best hits of each parent bucket. If the parent buckets are ordered by a value of
/// their hits, such as the price of the best hit, `ordered_by` lists the values to read for that.
/// Otherwise the hits are deferred to a later round if the level needs only numbers.
pub(crate) fn collect(
    matches: &Matches,
    request: &HitsRequest,
    ordered_by: Option<&[ValuesSource]>,
    level: &Level,
) -> Result<Partial> {
    match ordered_by {
        Some(sources) => hits_with_values(matches, request, sources, level.input.as_ref()),
        None if level.numbers_only => Ok(partial::deferred()),
        None => Ok(hits::top(matches, request, &level.input)?.into_partial()),
    }
}

/// Returns hits that include their values of `sources`, so that the coordinator can rank the parent
/// buckets without fetching documents.
fn hits_with_values(
    matches: &Matches,
    request: &HitsRequest,
    sources: &[ValuesSource],
    input: &dyn Input,
) -> Result<Partial> {
    let values = sources
        .iter()
        .map(|source| Values::open(matches, source, input));
    let values = values.collect::<Result<Vec<_>>>()?;
    let options = TopOptions::of(request, request.window());
    let mut best = TopCollector::new(matches, options, input, input.parent_count())?;
    best.scan(input)?;
    Ok(best.finish(&values)?.into_partial())
}
