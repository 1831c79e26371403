//! Finds the documents of the `random_sampler` aggregation.

use std::sync::Arc;

use reckon_base::Result;
use reckon_columns::doc_set::DocSet;
use reckon_query::request::aggregation::random_sampler::RandomSampler;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::matches::Matches;
use crate::scan::{DocSets, Input, filter};

/// Samples each document by a hash of its sequence number. Every round therefore sees the same
/// sample, and segment merges do not change it.
pub(crate) fn input(
    matches: &Matches,
    request: &RandomSampler,
    input: &Arc<dyn Input>,
) -> Result<Arc<dyn Input>> {
    if request.probability == 1.0 {
        return Ok(Arc::clone(input));
    }
    let searcher = &matches.searcher;
    let seeds = [request.seed, request.shard_seed.unwrap_or(0)].map(i32::to_le_bytes);
    let seed = xxh3_64_with_seed(seeds.as_flattened(), searcher.shard.in_index.into());
    let threshold = (request.probability * u64::MAX as f64) as u64;
    let candidates = DocSets::of_input(&searcher.reader, input.as_ref())?;
    let sampled = DocSets::build(&searcher.reader, |position| {
        searcher.limits().check()?;
        let segment = searcher.segment(position);
        let mut sampled = DocSet::empty(segment.max_doc());
        for doc in candidates.set(position).iter() {
            let root = segment.root_of(doc);
            let identity =
                [segment.versions(root).seq_no, u64::from(root - doc)].map(u64::to_le_bytes);
            if xxh3_64_with_seed(identity.as_flattened(), seed) < threshold {
                sampled.insert(doc);
            }
        }
        Ok(sampled)
    })?;
    filter(&searcher.reader, input, sampled)
}
