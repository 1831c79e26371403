//! Supports exact `cardinality`. The first round collects nothing; later rounds read the distinct
//! values as the keys of a ranking.

use std::sync::Arc;

use reckon_base::Result;
use reckon_query::partial::Partial;
use reckon_query::request::values::ValuesSource;

use crate::buckets::keys::{self, KeySource};
use crate::buckets::metric::{Metric, MetricFactory};
use crate::matches::Matches;
use crate::scan::{Block, Input};
use crate::values::Values;

/// Returns a metric that collects nothing. Its empty result keeps the partial results of sibling
/// aggregations at their positions.
pub(crate) fn placeholder<'a>() -> MetricFactory<'a> {
    MetricFactory::new(|_, _| Ok(Box::new(Placeholder)))
}

struct Placeholder;

impl Metric for Placeholder {
    fn collect(&mut self, _: Block<'_>) -> Result<()> {
        Ok(())
    }

    fn finish(self: Box<Self>) -> Result<Partial> {
        Ok(Partial::default())
    }
}

pub(crate) fn key_source(
    matches: &Matches,
    source: &ValuesSource,
    input: &dyn Input,
) -> Result<Arc<dyn KeySource>> {
    keys::of_values(
        &matches.searcher,
        Values::open(matches, source, input)?,
        input,
    )
}
