//! Collects `weighted_avg`.

use reckon_common::partial::sum::CompensatedSum;
use reckon_common::partial::{Held, Partial};
use reckon_common::request::aggregation::weighted_avg::WeightedAvg;
use reckon_common::{Error, Result};
use reckon_proto::shard::WeightedSums;

use super::Metric;
use super::rows::{Reader, Rows};
use crate::input::{Block, Input};
use crate::shard_search::ShardSearch;

struct Collector {
    value_reader: Reader<f64>,
    weight_reader: Reader<f64>,
    block_weights: Vec<Option<f64>>,
    weights: Rows<CompensatedSum>,
    products: Rows<CompensatedSum>,
}

pub fn collector(
    search: &ShardSearch,
    request: &WeightedAvg,
    input: &dyn Input,
    rows: usize,
) -> Result<Box<dyn Metric>> {
    Ok(Box::new(Collector {
        value_reader: Reader::open(search, &request.value, input)?,
        weight_reader: Reader::open(search, &request.weight, input)?,
        block_weights: Vec::new(),
        weights: Rows::new(search, rows)?,
        products: Rows::new(search, rows)?,
    }))
}

impl Metric for Collector {
    fn collect(&mut self, block: Block<'_>) -> Result<()> {
        if !self
            .weight_reader
            .read_singles(block, &mut self.block_weights)
        {
            return Err(Error::illegal_argument(
                "a document has several values for [weight] of [weighted_avg]; make them one with a script",
            ));
        }
        for (position, value) in self.value_reader.numbers(block) {
            if let Some(weight) = self.block_weights[position] {
                let owner = block.owners[position] as usize;
                self.weights[owner].add(weight);
                self.products[owner].add(weight * value);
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
