//! Collects `extended_stats`: the count, extremes, sum and variance of the values in each bucket.

use reckon_base::Result;
use reckon_query::partial::variance::Sample;
use reckon_query::partial::{Partial, PartialState};
use reckon_query::request::aggregation::extended_stats::ExtendedStats;

use super::per_bucket::{BlockReader, PerBucket};
use crate::buckets::metric::Metric;
use crate::matches::Matches;
use crate::scan::{Block, Input};

struct Collector {
    reader: BlockReader<f64>,
    samples: PerBucket<Sample>,
}

pub(crate) fn collector(
    matches: &Matches,
    request: &ExtendedStats,
    input: &dyn Input,
    bucket_count: usize,
) -> Result<Box<dyn Metric>> {
    Ok(Box::new(Collector {
        reader: BlockReader::open(matches, &request.source, input)?,
        samples: PerBucket::new(matches.memory(), bucket_count)?,
    }))
}

impl Metric for Collector {
    fn collect(&mut self, block: Block<'_>) -> Result<()> {
        for (position, value) in self.reader.numbers(block) {
            self.samples[block.parents[position] as usize].add(value);
        }
        Ok(())
    }

    fn finish(self: Box<Self>) -> Result<Partial> {
        Ok(Sample::column(&self.samples).into_partial())
    }
}
