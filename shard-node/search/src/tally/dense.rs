//! Counts into a table with a slot for every owner and key.

use std::sync::Arc;

use multiversion::multiversion;
use reckon_common::Result;
use reckon_common::partial::Partial;
use reckon_common::request::aggregation::Aggregation;

use super::subtraction;
use crate::collect::Metrics;
use crate::input::{Block, Input, RUN_DOCS, in_parallel, number_buckets, number_pairs, sole_owner};
use crate::keys::KeySource;
use crate::scatter;
use crate::shard_search::ShardSearch;
use crate::values::BlockValues;

/// The count of every slot, and the state of `metrics` for every slot.
pub fn count(
    search: &ShardSearch,
    input: &Arc<dyn Input>,
    keys: &Arc<dyn KeySource>,
    metrics: &[&Aggregation],
) -> Result<(Vec<u32>, Vec<Partial>)> {
    if let Some(counts) = subtraction::count(&search.searcher, input.as_ref(), keys.as_ref())? {
        let buckets = number_buckets(&search.searcher, input, Arc::clone(keys))?;
        return Ok((counts, Metrics::evaluate(search, metrics, &buckets)?));
    }
    let slots = input.owner_count() * keys.key_count() as usize;
    let count_slice = |slice: &dyn Input| count_slice(search, slice, keys.as_ref(), metrics);
    let (tables, partials): (Vec<_>, Vec<_>) =
        in_parallel(&search.searcher, input, slots, count_slice)?
            .into_iter()
            .unzip();
    let add = |mut sums: Vec<u32>, table: Vec<u32>| {
        sums.iter_mut()
            .zip(table)
            .for_each(|(sum, count)| *sum += count);
        sums
    };
    let counts = tables.into_iter().reduce(add).unwrap_or_default();
    Ok((counts, Metrics::merge(partials, slots)?))
}

fn count_slice(
    search: &ShardSearch,
    input: &dyn Input,
    source: &dyn KeySource,
    metrics: &[&Aggregation],
) -> Result<(Vec<u32>, Vec<Partial>)> {
    let key_count = source.key_count();
    let mut counts = vec![0; input.owner_count() * key_count as usize];
    let mut collectors = Metrics::new(search, metrics, input, counts.len())?;
    let mut keys = BlockValues::default();
    let mut buffer = Vec::new();
    input.scan(&mut |block| {
        source.read(block.segment, block.docs, &mut keys);
        if input.owner_count() > 1 {
            let owners = keys.spread(block.owners, &mut buffer);
            number_pairs(owners, key_count, &mut keys.values);
        }
        let slots = keys.values.as_slice();
        add_up(&mut counts, slots);
        if metrics.is_empty() || slots.is_empty() {
            return Ok(());
        }
        collectors.collect(Block {
            segment: block.segment,
            docs: keys.spread(block.docs, &mut buffer),
            owners: slots,
        })
    })?;
    Ok((counts, collectors.finish()?))
}

#[multiversion(targets("x86_64+avx512vl", "x86_64+avx2"))]
fn add_up(counts: &mut [u32], slots: &[u32]) {
    if scatter::is_large(counts) {
        return scatter::count_each(counts, slots, 1);
    }
    for run in slots.chunks(RUN_DOCS) {
        match sole_owner(run) {
            Some(slot) => counts[slot] += run.len() as u32,
            None => scatter::count_each(counts, run, 1),
        }
    }
}

/// The sum of the counts, and how many of them are at least `least`.
#[multiversion(targets("x86_64+avx512vl", "x86_64+avx2"))]
pub fn totals(counts: &[u32], least: u32) -> (u64, u32) {
    let (mut sum, mut reaching) = (0, 0);
    for &count in counts {
        sum += u64::from(count);
        reaching += u32::from(count >= least);
    }
    (sum, reaching)
}
