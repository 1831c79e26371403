//! Collects `top_metrics`. It sorts documents as hits are sorted, and then reads the requested
//! columns for only the best documents.

use reckon_base::Result;
use reckon_query::partial::{Partial, PartialState};
use reckon_query::request::aggregation::top_metrics::TopMetrics;
use reckon_query::request::hits::HitsRequest;
use reckon_query::request::values::ValuesSource;

use crate::hits::{TopCollector, TopOptions};
use crate::input::{Block, Input};
use crate::matches::Matches;
use crate::metric::Metric;
use crate::values::Values;

struct Collector<'a> {
    best: TopCollector<'a>,
    metrics: Vec<Values>,
}

pub fn collector<'a>(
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

/// Collects a `top_hits` that a ranking orders by. Each hit includes its values of `carried`, so
/// the coordinator can rank buckets without fetching documents.
pub fn hits_with_values(
    matches: &Matches,
    request: &HitsRequest,
    carried: &[ValuesSource],
    input: &dyn Input,
) -> Result<Partial> {
    let values = carried
        .iter()
        .map(|source| Values::open(matches, source, input));
    let values = values.collect::<Result<Vec<_>>>()?;
    let criteria = TopOptions::of(request, request.window());
    let mut best = TopCollector::new(matches, criteria, input, input.parent_count())?;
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
