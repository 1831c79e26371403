//! Collects `weighted_avg`: the sum of the weights and the sum of the weighted values in each
//! bucket.

use reckon_base::{Error, Result};
use reckon_messages::shard::WeightedSums;
use reckon_query::partial::sum::CompensatedSum;
use reckon_query::partial::{Partial, PartialState};
use reckon_query::request::aggregation::weighted_avg::WeightedAvg;

use super::per_bucket::{BlockReader, PerBucket};
use crate::buckets::metric::Metric;
use crate::matches::Matches;
use crate::scan::{Block, Input};

struct Collector {
    value_reader: BlockReader<f64>,
    weight_reader: BlockReader<f64>,
    block_weights: Vec<Option<f64>>,
    weights: PerBucket<CompensatedSum>,
    products: PerBucket<CompensatedSum>,
}

pub(crate) fn collector(
    matches: &Matches,
    request: &WeightedAvg,
    input: &dyn Input,
    bucket_count: usize,
) -> Result<Box<dyn Metric>> {
    Ok(Box::new(Collector {
        value_reader: BlockReader::open(matches, &request.value, input)?,
        weight_reader: BlockReader::open(matches, &request.weight, input)?,
        block_weights: Vec::new(),
        weights: PerBucket::new(matches.memory(), bucket_count)?,
        products: PerBucket::new(matches.memory(), bucket_count)?,
    }))
}

impl Metric for Collector {
    fn collect(&mut self, block: Block<'_>) -> Result<()> {
        if !self
            .weight_reader
            .read_single_values(block, &mut self.block_weights)
        {
            return Err(Error::illegal_argument(
                "a document has several values for [weight] of [weighted_avg]; make them one with a script",
            ));
        }
        for (position, value) in self.value_reader.numbers(block) {
            if let Some(weight) = self.block_weights[position] {
                let parent = block.parents[position] as usize;
                self.weights[parent].add(weight);
                self.products[parent].add(weight * value);
            }
        }
        Ok(())
    }

    fn finish(self: Box<Self>) -> Result<Partial> {
        let sums = WeightedSums {
            weights: Some(CompensatedSum::column(&self.weights)),
            products: vec![CompensatedSum::column(&self.products)],
        };
        Ok(sums.into_partial())
    }
}
