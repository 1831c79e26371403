//! Collects `histogram` and `date_histogram`.

use std::sync::Arc;

use reckon_common::Result;
use reckon_common::partial::Buckets;
use reckon_common::request::aggregation::Aggregation;
use reckon_common::request::aggregation::histogram::Histogram;
use reckon_common::value::Scalar;

use super::{Level, every_bucket};
use crate::input::Input;
use crate::keys::{self, KeySource, SpanKeys};
use crate::shard_search::ShardSearch;
use crate::values::Values;

pub fn key_source(
    search: &ShardSearch,
    request: &Histogram,
    input: &Arc<dyn Input>,
) -> Result<Arc<dyn KeySource>> {
    let values = Values::open(search, &request.source, input.as_ref())?;
    if request.is_of_ranges() {
        return Ok(Arc::new(SpanKeys::new(
            &search.searcher,
            values,
            request,
            input.as_ref(),
        )?));
    }
    keys::of_intervals(&search.searcher, values, &request.intervals, input.as_ref())
}

pub fn collect(
    search: &ShardSearch,
    aggregation: &Aggregation,
    request: &Histogram,
    level: &Level,
) -> Result<Buckets> {
    let mut tally = every_bucket::count(search, aggregation, level)?;
    if !request.hard_bounds.is_open() && !request.is_of_ranges() {
        let is_within = |key: &[u8]| {
            Scalar::from_key(request.intervals.kind(), key).is_some_and(|key| request.admits(&key))
        };
        tally.retain_keys(&search.searcher, is_within)?;
    }
    every_bucket::send(
        search,
        aggregation,
        &tally,
        level.is_final && request.min_doc_count <= 1,
    )
}
