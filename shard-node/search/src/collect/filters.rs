//! Collects `filters` and `adjacency_matrix`.

use std::sync::Arc;

use reckon_common::Result;
use reckon_common::partial::buckets::numbered_key;
use reckon_common::partial::{Buckets, KeyList};
use reckon_common::request::aggregation::Aggregation;
use reckon_common::request::aggregation::filters::{AdjacencyMatrix, Filter, Filters};

use super::{Level, every_bucket, filter};
use crate::input::{DocSets, Input};
use crate::keys::{KeySource, SetKeys};
use crate::searcher::Searcher;
use crate::shard_search::ShardSearch;
use crate::weights::Weights;

pub fn key_source(
    search: &ShardSearch,
    request: &Filters,
    input: &Arc<dyn Input>,
) -> Result<Arc<dyn KeySource>> {
    let (searcher, input) = (&search.searcher, input.as_ref());
    let sets = bucket_sets(searcher, request, input)?;
    Ok(Arc::new(SetKeys::new(searcher, sets, false, input)?))
}

pub fn matrix_key_source(
    search: &ShardSearch,
    request: &AdjacencyMatrix,
    input: &Arc<dyn Input>,
) -> Result<Arc<dyn KeySource>> {
    let (searcher, input) = (&search.searcher, input.as_ref());
    let candidates = DocSets::of_input(searcher, input)?;
    let sets = matching(searcher, &request.filters, &candidates)?;
    Ok(Arc::new(SetKeys::new(searcher, sets, true, input)?))
}

pub fn collect(
    search: &ShardSearch,
    aggregation: &Aggregation,
    request: &Filters,
    level: &Level,
) -> Result<Buckets> {
    let searcher = &search.searcher;
    let sizes_suffice = aggregation.children.is_empty()
        && level.input.as_doc_sets().is_some()
        && Weights::of(searcher).is_none();
    if !sizes_suffice {
        return every_bucket::collect(search, aggregation, level, true);
    }
    let mut buckets = Buckets::default();
    let sets = bucket_sets(searcher, request, level.input.as_ref())?;
    for (set, number) in sets.iter().zip(0..) {
        buckets.keys.push_key(&numbered_key(number))?;
        buckets.counts.extend(set.count_by_owner()?);
    }
    buckets.ends.push(sets.len() as u32);
    Ok(buckets)
}

fn bucket_sets(searcher: &Searcher, request: &Filters, input: &dyn Input) -> Result<Vec<DocSets>> {
    let candidates = DocSets::of_input(searcher, input)?;
    let mut sets = matching(searcher, &request.filters, &candidates)?;
    if request.other_bucket.is_some() {
        let others = DocSets::build(searcher, |segment| {
            let mut others = candidates.set(segment).clone();
            sets.iter().for_each(|it| others.subtract(it.set(segment)));
            Ok(others)
        })?;
        sets.push(others);
    }
    Ok(sets)
}

fn matching(searcher: &Searcher, filters: &[Filter], candidates: &DocSets) -> Result<Vec<DocSets>> {
    let set_of = |each: &Filter| {
        searcher.limits.check()?;
        filter::matching(searcher, &each.query, candidates)
    };
    filters.iter().map(set_of).collect()
}
