//! Collects a quantile sketch for each bucket, for `percentiles` and related aggregations.
//!
//! If a column has few distinct codes, the collector counts each code. Otherwise it buffers the
//! values and sorts them in batches.

mod batches;
mod code_counts;

use reckon_base::Result;
use reckon_query::partial::{Partial, PartialState};
use reckon_query::request::aggregation::quantiles::Quantiles;

use self::batches::Batches;
use self::code_counts::CodeCounts;
use crate::buckets::metric::Metric;
use crate::matches::Matches;
use crate::scan::{Block, Input};
use crate::values::{BlockValues, Values, histogram_field};

struct QuantilesCollector {
    source: Values,
    is_histogram: bool,
    batches: Batches,
    code_counts: CodeCounts,
    values: BlockValues<f64>,
    parents: Vec<u32>,
}

pub(crate) fn collector(
    matches: &Matches,
    request: &Quantiles,
    input: &dyn Input,
    bucket_count: usize,
) -> Result<Box<dyn Metric>> {
    let memory = matches.memory();
    Ok(Box::new(QuantilesCollector {
        source: Values::open(matches, &request.source, input)?,
        is_histogram: request.source.is_histogram(),
        batches: Batches::new(memory, request.method, bucket_count)?,
        code_counts: CodeCounts::new(memory, bucket_count, input.expected_len())?,
        values: BlockValues::default(),
        parents: Vec::new(),
    }))
}

impl Metric for QuantilesCollector {
    fn collect(&mut self, block: Block<'_>) -> Result<()> {
        let column = &self.source.columns[block.segment];
        if self.is_histogram {
            return histogram_field::for_each_value(column, block, |parent, value, count| {
                self.batches.add_counted(parent, value, count)
            });
        }
        let needs_missing = self.source.missing.is_some() && !column.is_full();
        if !needs_missing && self.code_counts.can_count(column) {
            return self.code_counts.count(column, block, &mut self.batches);
        }
        self.source
            .read_doubles(block.segment, block.docs, &mut self.values);
        let parents = self.values.per_value(block.parents, &mut self.parents);
        self.batches.add_all(parents, &self.values.values)
    }

    fn finish(mut self: Box<Self>) -> Result<Partial> {
        self.code_counts.drain(&mut self.batches)?;
        Ok(self.batches.finish()?.into_partial())
    }
}
