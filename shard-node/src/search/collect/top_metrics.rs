//! `top_metrics`: the sort of hits, and then a look into columns for the winners alone.

use reckon_common::Result;
use reckon_common::partial::{Held, Partial};
use reckon_common::request::aggregation::top_metrics::TopMetrics;

use super::Metric;
use crate::search::hits::{Criteria, TopCollector};
use crate::search::input::{Block, Input};
use crate::search::shard_search::ShardSearch;
use crate::search::values::Values;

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

impl Metric for Collector<'_> {
    fn collect(&mut self, block: Block<'_>) -> Result<()> {
        self.best.collect(block)
    }

    fn finish(self: Box<Self>) -> Result<Partial> {
        Ok(self.best.finish(&self.metrics)?.into_partial())
    }
}
