//! What all aggregations with a single bucket share: a count, and children on their own input.

use reckon_common::Result;
use reckon_common::partial::SingleBucket;
use reckon_common::request::aggregation::Aggregation;

use super::{Level, evaluate, single_bucket_input};
use crate::input::{Input, record};
use crate::searcher::Searcher;
use crate::shard_search::ShardSearch;
use crate::weights::Weights;

pub fn collect(
    search: &ShardSearch,
    aggregation: &Aggregation,
    level: &Level,
) -> Result<SingleBucket> {
    let mut input = single_bucket_input(search, aggregation, &level.input)?;
    if !aggregation.children.is_empty() {
        input = record(&search.searcher, input)?;
    }
    let _charge = search
        .searcher
        .limits
        .memory
        .charge_for::<u64>(input.owner_count())?;
    let counts = counts(&search.searcher, input.as_ref())?;
    let children: Vec<&Aggregation> = aggregation.children.iter().collect();
    let level = Level {
        input,
        scope: None,
        ..*level
    };
    Ok(SingleBucket {
        counts,
        children: evaluate(search, &children, &level)?,
    })
}

/// Each owner's `doc_count`.
pub fn counts(searcher: &Searcher, input: &dyn Input) -> Result<Vec<u64>> {
    match Weights::of(searcher) {
        Some(weights) => weights.sum_by_owner(input),
        None => input.count_by_owner(),
    }
}
