//! Counts documents in a table that has a slot for every pair of a parent bucket and a key.
//!
//! A slot is a position in a table of counts, and stands for one pair of a parent bucket and a key.

use std::sync::Arc;

use multiversion::multiversion;
use reckon_base::Result;
use reckon_query::partial::Partial;

use super::subtraction;
use crate::buckets::bucket_input::{self, number_pairs};
use crate::buckets::keys::KeySource;
use crate::buckets::metric::{MetricFactory, Metrics};
use crate::scan::{Block, Input, RUN_DOCS, ShardReader, common_bucket, in_parallel, scatter};
use crate::values::BlockValues;

/// Returns the count of every slot, and the partial result of each metric with a row for every
/// slot.
pub(crate) fn count(
    reader: &ShardReader,
    input: &Arc<dyn Input>,
    keys: &Arc<dyn KeySource>,
    metrics: &[MetricFactory<'_>],
) -> Result<(Vec<u32>, Vec<Partial>)> {
    if let Some(counts) = subtraction::count(reader, input.as_ref(), keys.as_ref())? {
        let buckets = bucket_input::all(reader.limits(), input, Arc::clone(keys))?;
        return Ok((counts, Metrics::evaluate(reader, metrics, &buckets)?));
    }
    let slots = input.parent_count() * keys.key_count() as usize;
    let count_slice = |slice: &dyn Input| count_slice(slice, keys.as_ref(), metrics);
    let (tables, partials): (Vec<_>, Vec<_>) = in_parallel(reader, input, slots, count_slice)?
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
    input: &dyn Input,
    source: &dyn KeySource,
    metrics: &[MetricFactory<'_>],
) -> Result<(Vec<u32>, Vec<Partial>)> {
    let key_count = source.key_count();
    let mut counts = vec![0; input.parent_count() * key_count as usize];
    let mut collectors = Metrics::new(metrics, input, counts.len())?;
    let mut keys = BlockValues::default();
    let mut buffer = Vec::new();
    input.scan(&mut |block| {
        source.read(block.segment, block.docs, &mut keys);
        if input.parent_count() > 1 {
            let parents = keys.per_value(block.parents, &mut buffer);
            number_pairs(parents, key_count, &mut keys.values);
        }
        let slots = keys.values.as_slice();
        add_up(&mut counts, slots);
        if metrics.is_empty() || slots.is_empty() {
            return Ok(());
        }
        collectors.collect(Block {
            segment: block.segment,
            docs: keys.per_value(block.docs, &mut buffer),
            parents: slots,
        })
    })?;
    Ok((counts, collectors.finish()?))
}

/// Adds 1 to the count of each of `slots`.
#[multiversion(targets("x86_64+avx512vl", "x86_64+avx2"))]
fn add_up(counts: &mut [u32], slots: &[u32]) {
    if scatter::is_large(counts) {
        return scatter::count_each(counts, slots, 1);
    }
    for run in slots.chunks(RUN_DOCS) {
        match common_bucket(run) {
            Some(slot) => counts[slot] += run.len() as u32,
            None => scatter::count_each(counts, run, 1),
        }
    }
}

/// Returns the sum of the counts, and the number of counts that are at least `min_count`.
#[multiversion(targets("x86_64+avx512vl", "x86_64+avx2"))]
pub(crate) fn totals(counts: &[u32], min_count: u32) -> (u64, u32) {
    let (mut sum, mut reaching) = (0, 0);
    for &count in counts {
        sum += u64::from(count);
        reaching += u32::from(count >= min_count);
    }
    (sum, reaching)
}
