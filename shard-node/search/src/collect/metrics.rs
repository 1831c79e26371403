//! Feeds one scan to several metrics.

use std::sync::Arc;

use reckon_common::Result;
use reckon_common::partial::{Partial, merge_aligned};
use reckon_common::request::aggregation::{Aggregation, AggregationKind};

use crate::input::{Block, Input, in_parallel};
use crate::shard_search::ShardSearch;

/// Keeps flat state for a fixed number of buckets, which a block's owners index.
pub trait Metric {
    fn collect(&mut self, block: Block<'_>) -> Result<()>;

    fn finish(self: Box<Self>) -> Result<Partial>;
}

pub struct Metrics<'a> {
    collectors: Vec<Box<dyn Metric + 'a>>,
}

impl<'a> Metrics<'a> {
    pub fn new(
        search: &'a ShardSearch,
        metrics: &[&'a Aggregation],
        input: &dyn Input,
        rows: usize,
    ) -> Result<Self> {
        let collectors = metrics
            .iter()
            .map(|metric| super::metric(search, metric, input, rows));
        Ok(Self {
            collectors: collectors.collect::<Result<_>>()?,
        })
    }

    /// The metrics of each owner of `input`.
    pub fn evaluate(
        search: &ShardSearch,
        metrics: &[&Aggregation],
        input: &Arc<dyn Input>,
    ) -> Result<Vec<Partial>> {
        if metrics.is_empty() {
            return Ok(Vec::new());
        }
        let rows = input.owner_count();
        let collect = |slice: &dyn Input| {
            let mut collectors = Metrics::new(search, metrics, slice, rows)?;
            slice.scan(&mut |block| collectors.collect(block))?;
            collectors.finish()
        };
        // A `reduce_script` expects one state from each shard.
        if metrics
            .iter()
            .any(|metric| matches!(metric.kind, AggregationKind::ScriptedMetric(_)))
        {
            return collect(input.as_ref());
        }
        Self::merge(in_parallel(&search.searcher, input, rows, collect)?, rows)
    }

    pub fn collect(&mut self, block: Block<'_>) -> Result<()> {
        self.collectors
            .iter_mut()
            .try_for_each(|collector| collector.collect(block))
    }

    pub fn finish(self) -> Result<Vec<Partial>> {
        self.collectors.into_iter().map(Metric::finish).collect()
    }

    /// Merges what the slices of one input collected.
    pub fn merge(mut slices: Vec<Vec<Partial>>, rows: usize) -> Result<Vec<Partial>> {
        if slices.len() <= 1 {
            return Ok(slices.pop().unwrap_or_default());
        }
        let merge_at =
            |metric: usize| merge_aligned(slices.iter().map(|slice| &slice[metric]), rows);
        (0..slices[0].len()).map(merge_at).collect()
    }
}
