//! Collects the amount of `rate`. Dividing it by time is left to whoever reads it.

use reckon_common::Result;
use reckon_common::partial::{Held, Partial, Stats};
use reckon_common::request::aggregation::rate::Rate;

use super::rows::Rows;
use super::{Metric, histogram_field, stats};
use crate::input::{Block, Input};
use crate::shard_search::ShardSearch;
use crate::weights::Weights;

struct DocCounter {
    weights: Option<Weights>,
    counts: Rows<u64>,
}

pub fn collector<'a>(
    search: &'a ShardSearch,
    request: &'a Rate,
    input: &dyn Input,
    rows: usize,
) -> Result<Box<dyn Metric + 'a>> {
    match &request.amount {
        Some(amount) if amount.source.is_histogram() => {
            histogram_field::stats_collector(search, amount, input, rows)
        }
        Some(amount) => stats::collector(search, amount, input, rows),
        None => Ok(Box::new(DocCounter {
            weights: Weights::of(&search.searcher),
            counts: Rows::new(search, rows)?,
        })),
    }
}

impl Metric for DocCounter {
    fn collect(&mut self, block: Block<'_>) -> Result<()> {
        for (owner, doc) in block.owners.iter().zip(block.docs) {
            let weight = self
                .weights
                .as_ref()
                .map_or(1, |weights| weights.of_doc(block.segment, *doc));
            let count = &mut self.counts[*owner as usize];
            *count = count.saturating_add(weight);
        }
        Ok(())
    }

    fn finish(self: Box<Self>) -> Result<Partial> {
        let counts = Stats {
            counts: self.counts.to_vec(),
            ..Stats::default()
        };
        Ok(counts.into_partial())
    }
}
