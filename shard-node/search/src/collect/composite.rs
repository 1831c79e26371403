//! Collects a page of `composite`: one scan finds its keys, and only their documents are counted.

use std::sync::Arc;

use reckon_columns::doc_set::DocSet;
use reckon_common::Result;
use reckon_common::budget::too_many_buckets;
use reckon_common::partial::Buckets;
use reckon_common::request::aggregation::Aggregation;
use reckon_common::request::aggregation::composite::Composite;

use super::Level;
use crate::input::{DocSets, Input, filter};
use crate::keys::{self, Component, KeySource, ListedKeys};
use crate::searcher::Searcher;
use crate::shard_search::ShardSearch;
use crate::tally::Tally;
use crate::values::{BlockValues, Values};

pub fn key_source(
    search: &ShardSearch,
    request: &Composite,
    input: &Arc<dyn Input>,
) -> Result<Arc<dyn KeySource>> {
    let input = input.as_ref();
    let mut components = Vec::new();
    for source in &request.sources {
        let values = Values::open(search, &source.values, input)?;
        components.push(Component {
            keys: match &source.intervals {
                Some(intervals) => keys::of_intervals(&search.searcher, values, intervals, input)?,
                None => keys::of_values(&search.searcher, values, input)?,
            },
            place: source.place,
            missing_bucket: source.missing_bucket,
        });
    }
    keys::of_tuples(&search.searcher, components, input)
}

pub fn collect(
    search: &ShardSearch,
    aggregation: &Aggregation,
    request: &Composite,
    level: &Level,
) -> Result<Buckets> {
    let searcher = &search.searcher;
    if request.size > searcher.limits.max_buckets {
        return Err(too_many_buckets(searcher.limits.max_buckets));
    }
    let source = key_source(search, request, &level.input)?;
    let first = request
        .after
        .as_ref()
        .map_or(0, |after| source.first_after(after));
    let (listed, holders) = first_keys(
        searcher,
        level.input.as_ref(),
        source.as_ref(),
        first,
        request.size,
    )?;
    let input = filter(searcher, &level.input, holders)?;
    let keys = Arc::new(ListedKeys { source, listed });
    let tally = Tally::count(search, &input, keys, &aggregation.children, |_, _| true)?;
    tally.buckets_with_children(search, &aggregation.children, &tally.all_buckets(), false)
}

/// The first `size` keys from `first` on, and at least the documents that have them.
fn first_keys(
    searcher: &Searcher,
    input: &dyn Input,
    source: &dyn KeySource,
    first: u32,
    size: usize,
) -> Result<(Vec<u32>, DocSets)> {
    let mut holders: Vec<DocSet> = searcher
        .segments()
        .iter()
        .map(|segment| DocSet::empty(segment.max_doc()))
        .collect();
    let mut found = Vec::new();
    let mut last = u32::MAX;
    let (mut keys, mut shortlist) = (BlockValues::default(), Vec::new());
    let settle = |found: &mut Vec<u32>| {
        found.sort_unstable();
        found.dedup();
        found.truncate(size);
        found.get(size - 1).copied().unwrap_or(u32::MAX)
    };
    input.scan(&mut |block| {
        let docs = match source.shortlist(block.segment, block.docs, first..=last, &mut shortlist) {
            true => &shortlist,
            false => block.docs,
        };
        source.read(block.segment, docs, &mut keys);
        keys.for_each_in(first..=last, |position, key| {
            found.push(key);
            holders[block.segment].insert(docs[position]);
        });
        if found.len() >= 2 * size {
            last = settle(&mut found);
        }
        Ok(())
    })?;
    settle(&mut found);
    Ok((
        found,
        DocSets::build(searcher, |segment| Ok(holders[segment].clone()))?,
    ))
}
