//! Aggregations over fields of the type `histogram`, where each value comes with a count.

use std::collections::BTreeMap;

use reckon_columns::Column;
use reckon_common::Result;
use reckon_common::budget::Charge;
use reckon_common::histogram;
use reckon_common::partial::buckets::numbered_key;
use reckon_common::partial::sum::CompensatedSum;
use reckon_common::partial::{self, Buckets, Held, KeyList, Partial};
use reckon_common::request::aggregation::histogram::Histogram;
use reckon_common::request::aggregation::range::Ranges;
use reckon_common::request::aggregation::stats::Stats;
use reckon_common::request::values::ValuesSource;
use reckon_common::value::{Scalar, double_to_ordered, ordered_to_double};

use super::Metric;
use crate::input::{Block, Input};
use crate::shard_search::ShardSearch;
use crate::values::Values;

/// About what a bucket takes in a tree, and then in a partial.
const BUCKET_BYTES: usize = 64;

/// Visits each value of a block's histograms, with its owner before it and its count after it.
pub fn for_each_value(
    column: &Column,
    block: Block<'_>,
    mut visit: impl FnMut(usize, f64, u64) -> Result<()>,
) -> Result<()> {
    let Some(dictionary) = column.dictionary() else {
        return Ok(());
    };
    for (&doc, &owner) in block.docs.iter().zip(block.owners) {
        for row in column.rows(doc) {
            let stored = dictionary.term(column.code(row) as u32);
            histogram::Histogram::decode(stored)
                .try_for_each(|(value, count)| visit(owner as usize, value, count))?;
        }
    }
    Ok(())
}

struct StatsCollector {
    source: Values,
    stats: partial::Stats,
    sums: Vec<CompensatedSum>,
    _charge: Charge,
}

pub fn stats_collector(
    search: &ShardSearch,
    request: &Stats,
    input: &dyn Input,
    rows: usize,
) -> Result<Box<dyn Metric>> {
    Ok(Box::new(StatsCollector {
        _charge: search.searcher.limits.memory.charge_for::<[f64; 5]>(rows)?,
        source: Values::open(search, &request.source, input)?,
        stats: partial::Stats {
            counts: vec![0; rows],
            sums: None,
            mins: vec![f64::INFINITY; rows],
            maxs: vec![f64::NEG_INFINITY; rows],
        },
        sums: vec![CompensatedSum::default(); rows],
    }))
}

impl Metric for StatsCollector {
    fn collect(&mut self, block: Block<'_>) -> Result<()> {
        let (column, stats) = (&self.source.columns[block.segment], &mut self.stats);
        for_each_value(column, block, |owner, value, count| {
            stats.counts[owner] = stats.counts[owner].saturating_add(count);
            stats.mins[owner] = stats.mins[owner].min(value);
            stats.maxs[owner] = stats.maxs[owner].max(value);
            self.sums[owner].add(value * count as f64);
            Ok(())
        })
    }

    fn finish(mut self: Box<Self>) -> Result<Partial> {
        self.stats.sums = Some(CompensatedSum::column(&self.sums));
        Ok(self.stats.into_partial())
    }
}

pub fn intervals(search: &ShardSearch, request: &Histogram, input: &dyn Input) -> Result<Buckets> {
    let start_of = |value: Scalar| {
        let key = request.intervals.key_of(&value);
        key.as_f64()
            .filter(|_| request.admits(&key))
            .map(double_to_ordered)
    };
    let bytes_of = |start| Scalar::Double(ordered_to_double(start)).to_key();
    count_values(search, &request.source, input, start_of, bytes_of)
}

pub fn ranges(search: &ShardSearch, request: &Ranges, input: &dyn Input) -> Result<Buckets> {
    let holders = |value: Scalar| {
        let numbered = (0..).zip(&request.ranges);
        numbered.filter_map(move |(number, range)| range.contains(&value).then_some(number))
    };
    let bytes_of = |number| numbered_key(number as u32).to_vec();
    count_values(search, &request.source, input, holders, bytes_of)
}

/// Buckets that count values and not documents. Keys sort as their bytes do.
fn count_values<Keys: IntoIterator<Item = i64>>(
    search: &ShardSearch,
    source: &ValuesSource,
    input: &dyn Input,
    keys_of: impl Fn(Scalar) -> Keys,
    bytes_of: impl Fn(i64) -> Vec<u8>,
) -> Result<Buckets> {
    let source = Values::open(search, source, input)?;
    let mut charge = search.searcher.limits.memory.charge(0)?;
    let mut counts = BTreeMap::<(usize, i64), u64>::new();
    input.scan(&mut |block| {
        let column = &source.columns[block.segment];
        for_each_value(column, block, |owner, value, count| {
            // Adding zero turns a negative zero into zero.
            for key in keys_of(Scalar::Double(value + 0.0)) {
                let sum = counts.entry((owner, key)).or_default();
                *sum = sum.saturating_add(count);
            }
            charge.resize(counts.len() * BUCKET_BYTES)
        })
    })?;
    let mut buckets = Buckets::default();
    for owner in 0..input.owner_count() {
        for (&(_, key), &count) in counts.range((owner, i64::MIN)..=(owner, i64::MAX)) {
            buckets.keys.push_key(&bytes_of(key))?;
            buckets.counts.push(count);
        }
        buckets.ends.push(buckets.counts.len() as u32);
    }
    Ok(buckets)
}
