//! Collects `top_metrics`. It sorts documents as hits are sorted, and then reads the requested
//! columns for only the best documents.

use reckon_base::Result;
use reckon_query::partial::{Partial, PartialState};
use reckon_query::request::aggregation::top_metrics::TopMetrics;

use crate::buckets::metric::Metric;
use crate::hits::{TopCollector, TopOptions};
use crate::matches::Matches;
use crate::scan::{Block, Input};
use crate::values::Values;

struct Collector<'a> {
    best: TopCollector<'a>,
    metrics: Vec<Values>,
}

pub(crate) fn collector<'a>(
    matches: &'a Matches,
    request: &'a TopMetrics,
    input: &dyn Input,
    bucket_count: usize,
) -> Result<Box<dyn Metric + 'a>> {
    let metrics = request
        .metrics
        .iter()
        .map(|metric| Values::open(matches, &metric.source, input));
    Ok(Box::new(Collector {
        best: TopCollector::new(
            matches,
            TopOptions::by(&request.sort, request.size),
            input,
            bucket_count,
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
