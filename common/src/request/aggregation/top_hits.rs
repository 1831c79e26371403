//! `top_hits`: the best documents of each bucket.

use super::{Aggregation, AggregationKind, Definition};
use crate::request::hits::HitsRequest;
use crate::{Error, Result};

pub(super) fn parse(definition: &mut Definition<'_, '_>) -> Result<AggregationKind> {
    if definition.body.raw("rescore").is_some() {
        return Err(Error::parsing(
            "[top_hits] takes no [rescore]; change its scores with a [function_score] or [script_score] query",
        ));
    }
    let hits = HitsRequest::parse(&mut definition.body, 3, definition.parser)?;
    if hits.size == 0 {
        return Err(Error::illegal_argument(
            "[size] of [top_hits] must be at least 1",
        ));
    }
    Ok(AggregationKind::TopHits(hits))
}

/// Gives the search's own `fields` to every `top_hits` that names none.
pub fn inherit_fields(aggregations: &mut [Aggregation], own: &HitsRequest) {
    for aggregation in aggregations {
        if let AggregationKind::TopHits(hits) = &mut aggregation.kind {
            let fields = &mut hits.fetch.fields;
            if fields.from_source.is_empty() && !fields.hides_metadata() {
                fields.from_source.clone_from(&own.fetch.fields.from_source);
            }
        }
        inherit_fields(&mut aggregation.children, own);
    }
}
