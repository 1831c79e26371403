//! Collects `geo_centroid`: the number of points in each bucket, and the sums of their coordinates.

use reckon_base::Result;
use reckon_messages::shard::WeightedSums;
use reckon_query::partial::sum::CompensatedSum;
use reckon_query::partial::{Partial, PartialState};
use reckon_query::request::values::ValuesSource;

use super::per_bucket::{BlockReader, PerBucket};
use crate::buckets::metric::Metric;
use crate::matches::Matches;
use crate::scan::{Block, Input};

struct Collector {
    reader: BlockReader<i64>,
    counts: PerBucket<CompensatedSum>,
    latitudes: PerBucket<CompensatedSum>,
    longitudes: PerBucket<CompensatedSum>,
}

pub(crate) fn collector(
    matches: &Matches,
    source: &ValuesSource,
    input: &dyn Input,
    bucket_count: usize,
) -> Result<Box<dyn Metric>> {
    Ok(Box::new(Collector {
        reader: BlockReader::open(matches, source, input)?,
        counts: PerBucket::new(matches.memory(), bucket_count)?,
        latitudes: PerBucket::new(matches.memory(), bucket_count)?,
        longitudes: PerBucket::new(matches.memory(), bucket_count)?,
    }))
}

impl Metric for Collector {
    fn collect(&mut self, block: Block<'_>) -> Result<()> {
        for (position, point) in self.reader.points(block) {
            let parent = block.parents[position] as usize;
            self.counts[parent].add(1.0);
            self.latitudes[parent].add(point.lat);
            self.longitudes[parent].add(point.lon);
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
