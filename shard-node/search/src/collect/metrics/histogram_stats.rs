//! Collects `stats` and its single statistics, such as `sum`, on a field of the type `histogram`.
//! Such a field stores each value with a count.

use reckon_base::Result;
use reckon_base::budget::Charge;
use reckon_query::partial::sum::CompensatedSum;
use reckon_query::partial::{self, Partial, PartialState};
use reckon_query::request::aggregation::stats::Stats;

use crate::buckets::metric::Metric;
use crate::matches::Matches;
use crate::scan::{Block, Input};
use crate::values::Values;
use crate::values::histogram_field::for_each_value;

struct Collector {
    source: Values,
    stats: partial::Stats,
    sums: Vec<CompensatedSum>,
    _charge: Charge,
}

pub(crate) fn collector(
    matches: &Matches,
    request: &Stats,
    input: &dyn Input,
    bucket_count: usize,
) -> Result<Box<dyn Metric>> {
    Ok(Box::new(Collector {
        _charge: matches.memory().charge_for::<[f64; 5]>(bucket_count)?,
        source: Values::open(matches, &request.source, input)?,
        stats: partial::Stats {
            counts: vec![0; bucket_count],
            sums: None,
            mins: vec![f64::INFINITY; bucket_count],
            maxs: vec![f64::NEG_INFINITY; bucket_count],
        },
        sums: vec![CompensatedSum::default(); bucket_count],
    }))
}

impl Metric for Collector {
    fn collect(&mut self, block: Block<'_>) -> Result<()> {
        let (column, stats) = (&self.source.columns[block.segment], &mut self.stats);
        for_each_value(column, block, |parent, value, count| {
            stats.counts[parent] = stats.counts[parent].saturating_add(count);
            stats.mins[parent] = stats.mins[parent].min(value);
            stats.maxs[parent] = stats.maxs[parent].max(value);
            self.sums[parent].add(value * count as f64);
            Ok(())
        })
    }

    fn finish(mut self: Box<Self>) -> Result<Partial> {
        self.stats.sums = Some(CompensatedSum::column(&self.sums));
        Ok(self.stats.into_partial())
    }
}
