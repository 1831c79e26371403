//! Collects the amount of a `rate`: a sum, a value count or a document count. The code that reads
//! the result divides this amount by the length of time that the bucket covers.

use reckon_base::Result;
use reckon_query::partial::{Partial, PartialState, Stats};
use reckon_query::request::aggregation::rate::Rate;

use super::per_bucket::PerBucket;
use super::stats;
use crate::buckets::metric::Metric;
use crate::matches::Matches;
use crate::scan::{Block, DocWeights, Input};

struct DocCounter {
    weights: Option<DocWeights>,
    counts: PerBucket<u64>,
}

pub(crate) fn collector<'a>(
    matches: &'a Matches,
    request: &'a Rate,
    input: &dyn Input,
    bucket_count: usize,
) -> Result<Box<dyn Metric + 'a>> {
    match &request.amount {
        Some(amount) => stats::collector(matches, amount, input, bucket_count),
        None => Ok(Box::new(DocCounter {
            weights: DocWeights::of(matches.reader()),
            counts: PerBucket::new(matches.memory(), bucket_count)?,
        })),
    }
}

impl Metric for DocCounter {
    fn collect(&mut self, block: Block<'_>) -> Result<()> {
        for (parent, doc) in block.parents.iter().zip(block.docs) {
            let weight = self
                .weights
                .as_ref()
                .map_or(1, |weights| weights.of_doc(block.segment, *doc));
            let count = &mut self.counts[*parent as usize];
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
