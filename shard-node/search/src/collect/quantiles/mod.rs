//! Collects a sketch for each owner. A column with few codes is counted by code; the values of any
//! other are buffered and sorted in batches.

mod batches;
mod code_counts;

use reckon_common::Result;
use reckon_common::partial::{Held, Partial};
use reckon_common::request::aggregation::quantiles::Quantiles;

use self::batches::Batches;
use self::code_counts::CodeCounts;
use super::{Metric, histogram_field};
use crate::input::{Block, Input};
use crate::shard_search::ShardSearch;
use crate::values::{BlockValues, Values};

struct QuantilesCollector {
    source: Values,
    is_histogram: bool,
    batches: Batches,
    code_counts: CodeCounts,
    values: BlockValues<f64>,
    owners: Vec<u32>,
}

pub fn collector(
    search: &ShardSearch,
    request: &Quantiles,
    input: &dyn Input,
    rows: usize,
) -> Result<Box<dyn Metric>> {
    let memory = &search.searcher.limits.memory;
    Ok(Box::new(QuantilesCollector {
        source: Values::open(search, &request.source, input)?,
        is_histogram: request.source.is_histogram(),
        batches: Batches::new(memory, request.method, rows)?,
        code_counts: CodeCounts::new(memory, rows, input.expected_len())?,
        values: BlockValues::default(),
        owners: Vec::new(),
    }))
}

impl Metric for QuantilesCollector {
    fn collect(&mut self, block: Block<'_>) -> Result<()> {
        let column = &self.source.columns[block.segment];
        if self.is_histogram {
            return histogram_field::for_each_value(column, block, |owner, value, count| {
                self.batches.add_counted(owner, value, count)
            });
        }
        let needs_missing = self.source.missing.is_some() && !column.is_full();
        if !needs_missing && self.code_counts.suits(column) {
            return self.code_counts.count(column, block, &mut self.batches);
        }
        self.source
            .read_doubles(block.segment, block.docs, &mut self.values);
        let owners = self.values.spread(block.owners, &mut self.owners);
        self.batches.add_all(owners, &self.values.values)
    }

    fn finish(mut self: Box<Self>) -> Result<Partial> {
        self.code_counts.drain(&mut self.batches)?;
        Ok(self.batches.finish()?.into_partial())
    }
}
