//! Collects `extended_stats`.

use reckon_common::Result;
use reckon_common::partial::variance::Sample;
use reckon_common::partial::{Held, Partial};
use reckon_common::request::aggregation::extended_stats::ExtendedStats;

use super::Metric;
use super::rows::{Reader, Rows};
use crate::input::{Block, Input};
use crate::shard_search::ShardSearch;

struct Collector {
    reader: Reader<f64>,
    samples: Rows<Sample>,
}

pub fn collector(
    search: &ShardSearch,
    request: &ExtendedStats,
    input: &dyn Input,
    rows: usize,
) -> Result<Box<dyn Metric>> {
    Ok(Box::new(Collector {
        reader: Reader::open(search, &request.source, input)?,
        samples: Rows::new(search, rows)?,
    }))
}

impl Metric for Collector {
    fn collect(&mut self, block: Block<'_>) -> Result<()> {
        for (position, value) in self.reader.numbers(block) {
            self.samples[block.owners[position] as usize].add(value);
        }
        Ok(())
    }

    fn finish(self: Box<Self>) -> Result<Partial> {
        Ok(Sample::column(&self.samples).into_partial())
    }
}
