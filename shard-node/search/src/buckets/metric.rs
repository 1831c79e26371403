//! The interface of metric collectors, and the scan that feeds several of them at once.

use std::sync::Arc;

use reckon_base::Result;
use reckon_query::partial::{Partial, merge_aligned};

use crate::scan::{Block, Input, ShardReader, in_parallel};

/// Collects one metric aggregation for a fixed number of buckets.
///
/// The parent buckets in a block are numbered from 0, so a collector can keep its state in vectors,
/// indexed by parent bucket.
pub(crate) trait Metric {
    fn collect(&mut self, block: Block<'_>) -> Result<()>;

    /// Returns the partial result, which has one row for each bucket.
    fn finish(self: Box<Self>) -> Result<Partial>;
}

type Create<'a> = dyn Fn(&dyn Input, usize) -> Result<Box<dyn Metric + 'a>> + Sync + 'a;

/// Creates collectors for one metric aggregation. A scan that is split among threads needs one
/// collector for each thread.
pub(crate) struct MetricFactory<'a> {
    create: Box<Create<'a>>,
    is_splittable: bool,
}

impl<'a> MetricFactory<'a> {
    /// `create` takes an input that includes every document to be collected, and the number of
    /// buckets.
    pub(crate) fn new(
        create: impl Fn(&dyn Input, usize) -> Result<Box<dyn Metric + 'a>> + Sync + 'a,
    ) -> Self {
        Self {
            create: Box::new(create),
            is_splittable: true,
        }
    }

    /// Makes [`Metrics::evaluate`] feed all documents of the shard to a single collector.
    pub(crate) fn unsplittable(self) -> Self {
        Self {
            is_splittable: false,
            ..self
        }
    }
}

/// The collectors that share one scan.
pub(crate) struct Metrics<'a> {
    collectors: Vec<Box<dyn Metric + 'a>>,
}

impl<'a> Metrics<'a> {
    pub(crate) fn new(
        metrics: &[MetricFactory<'a>],
        input: &dyn Input,
        bucket_count: usize,
    ) -> Result<Self> {
        let collectors = metrics
            .iter()
            .map(|metric| (metric.create)(input, bucket_count));
        Ok(Self {
            collectors: collectors.collect::<Result<_>>()?,
        })
    }

    /// Scans `input`, and returns the partial result of each metric for its parent buckets.
    pub(crate) fn evaluate(
        reader: &ShardReader,
        metrics: &[MetricFactory<'a>],
        input: &Arc<dyn Input>,
    ) -> Result<Vec<Partial>> {
        if metrics.is_empty() {
            return Ok(Vec::new());
        }
        let bucket_count = input.parent_count();
        let collect = |slice: &dyn Input| {
            let mut collectors = Self::new(metrics, slice, bucket_count)?;
            slice.scan(&mut |block| collectors.collect(block))?;
            collectors.finish()
        };
        if !metrics.iter().all(|metric| metric.is_splittable) {
            return collect(input.as_ref());
        }
        Self::merge(
            in_parallel(reader, input, bucket_count, collect)?,
            bucket_count,
        )
    }

    pub(crate) fn collect(&mut self, block: Block<'_>) -> Result<()> {
        self.collectors
            .iter_mut()
            .try_for_each(|collector| collector.collect(block))
    }

    pub(crate) fn finish(self) -> Result<Vec<Partial>> {
        self.collectors.into_iter().map(Metric::finish).collect()
    }

    /// Merges the partial results that several threads collected from slices of one input.
    pub(crate) fn merge(
        mut slices: Vec<Vec<Partial>>,
        bucket_count: usize,
    ) -> Result<Vec<Partial>> {
        if slices.len() <= 1 {
            return Ok(slices.pop().unwrap_or_default());
        }
        let merge_at =
            |metric: usize| merge_aligned(slices.iter().map(|slice| &slice[metric]), bucket_count);
        (0..slices[0].len()).map(merge_at).collect()
    }
}
