//! The documents of `random_sampler`.

use std::sync::Arc;

use reckon_columns::doc_set::DocSet;
use reckon_common::Result;
use reckon_common::request::aggregation::random_sampler::RandomSampler;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::input::{DocSets, Input, filter};
use crate::searcher::Searcher;

/// A draw is a hash of the sequence number, so every round gets the same, and merges change nothing.
pub fn input(
    searcher: &Searcher,
    request: &RandomSampler,
    parent: &Arc<dyn Input>,
) -> Result<Arc<dyn Input>> {
    if request.probability == 1.0 {
        return Ok(Arc::clone(parent));
    }
    let seeds = [request.seed, request.shard_seed.unwrap_or(0)].map(i32::to_le_bytes);
    let seed = xxh3_64_with_seed(seeds.as_flattened(), searcher.shard.into());
    let threshold = (request.probability * u64::MAX as f64) as u64;
    let candidates = DocSets::of_input(searcher, parent.as_ref())?;
    let drawn = DocSets::build(searcher, |position| {
        searcher.limits.check()?;
        let segment = searcher.segment(position);
        let mut drawn = DocSet::empty(segment.max_doc());
        for doc in candidates.set(position).iter() {
            let root = segment.root_of(doc);
            let identity =
                [segment.versions(root).seq_no, u64::from(root - doc)].map(u64::to_le_bytes);
            if xxh3_64_with_seed(identity.as_flattened(), seed) < threshold {
                drawn.insert(doc);
            }
        }
        Ok(drawn)
    })?;
    filter(searcher, parent, drawn)
}
