//! Exact `cardinality`. Nothing is collected at first: the coordinator asks for the values as keys.

use std::sync::Arc;

use reckon_common::Result;
use reckon_common::partial::Partial;
use reckon_common::request::values::ValuesSource;

use super::Metric;
use crate::input::{Block, Input};
use crate::keys::{self, KeySource};
use crate::shard_search::ShardSearch;
use crate::values::Values;

/// Keeps the aggregation's place among the metrics.
pub struct Postponed;

impl Metric for Postponed {
    fn collect(&mut self, _: Block<'_>) -> Result<()> {
        Ok(())
    }

    fn finish(self: Box<Self>) -> Result<Partial> {
        Ok(Partial::default())
    }
}

pub fn key_source(
    search: &ShardSearch,
    source: &ValuesSource,
    input: &dyn Input,
) -> Result<Arc<dyn KeySource>> {
    keys::of_values(
        &search.searcher,
        Values::open(search, source, input)?,
        input,
    )
}
