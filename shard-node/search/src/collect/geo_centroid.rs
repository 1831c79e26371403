//! Collects `geo_centroid`.

use reckon_common::Result;
use reckon_common::partial::sum::CompensatedSum;
use reckon_common::partial::{Held, Partial};
use reckon_common::request::values::ValuesSource;
use reckon_proto::shard::WeightedSums;

use super::Metric;
use super::rows::{Reader, Rows};
use crate::input::{Block, Input};
use crate::shard_search::ShardSearch;

struct Collector {
    reader: Reader<i64>,
    counts: Rows<CompensatedSum>,
    latitudes: Rows<CompensatedSum>,
    longitudes: Rows<CompensatedSum>,
}

pub fn collector(
    search: &ShardSearch,
    source: &ValuesSource,
    input: &dyn Input,
    rows: usize,
) -> Result<Box<dyn Metric>> {
    Ok(Box::new(Collector {
        reader: Reader::open(search, source, input)?,
        counts: Rows::new(search, rows)?,
        latitudes: Rows::new(search, rows)?,
        longitudes: Rows::new(search, rows)?,
    }))
}

impl Metric for Collector {
    fn collect(&mut self, block: Block<'_>) -> Result<()> {
        for (position, point) in self.reader.points(block) {
            let owner = block.owners[position] as usize;
            self.counts[owner].add(1.0);
            self.latitudes[owner].add(point.lat);
            self.longitudes[owner].add(point.lon);
        }
        Ok(())
    }

    fn finish(self: Box<Self>) -> Result<Partial> {
        let sums = WeightedSums {
            weights: Some(CompensatedSum::column(&self.counts)),
            products: vec![
                CompensatedSum::column(&self.latitudes),
                CompensatedSum::column(&self.longitudes),
            ],
        };
        Ok(sums.into_partial())
    }
}
