//! `top_metrics`: the sort of hits, and then a look into columns for the winners alone.

use reckon_common::Result;
use reckon_common::partial::{Held, Partial};
use reckon_common::request::aggregation::top_metrics::TopMetrics;
use reckon_common::request::hits::HitsRequest;
use reckon_common::request::values::ValuesSource;

use super::Metric;
use crate::hits::{Criteria, TopCollector};
use crate::input::{Block, Input};
use crate::shard_search::ShardSearch;
use crate::values::Values;

struct Collector<'a> {
    best: TopCollector<'a>,
    metrics: Vec<Values>,
}

pub fn collector<'a>(
    search: &'a ShardSearch,
    request: &'a TopMetrics,
    input: &dyn Input,
    rows: usize,
) -> Result<Box<dyn Metric + 'a>> {
    let metrics = request
        .metrics
        .iter()
        .map(|metric| Values::open(search, &metric.source, input));
    Ok(Box::new(Collector {
        best: TopCollector::new(
            search,
            Criteria::by(&request.sort, request.size),
            input,
            rows,
        )?,
        metrics: metrics.collect::<Result<_>>()?,
    }))
}

/// The hits of a `top_hits` that a ranking reads, each with its values of `carried`.
pub fn hits_carrying(
    search: &ShardSearch,
    request: &HitsRequest,
    carried: &[ValuesSource],
    input: &dyn Input,
) -> Result<Partial> {
    let values = carried
        .iter()
        .map(|source| Values::open(search, source, input));
    let values = values.collect::<Result<Vec<_>>>()?;
    let criteria = Criteria::of(request, request.window());
    let mut best = TopCollector::new(search, criteria, input, input.owner_count())?;
    best.scan(input)?;
    Ok(best.finish(&values)?.into_partial())
}

impl Metric for Collector<'_> {
    fn collect(&mut self, block: Block<'_>) -> Result<()> {
        self.best.collect(block)
    }

    fn finish(self: Box<Self>) -> Result<Partial> {
        Ok(self.best.finish(&self.metrics)?.into_partial())
    }
}
