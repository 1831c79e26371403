//! Collects `geo_bounds`. Western and eastern longitudes are tracked separately, so that the
//! coordinator can choose a box that crosses the date line.

use reckon_base::Result;
use reckon_messages::shard::Extent;
use reckon_query::partial::{Partial, PartialState, Stats};
use reckon_query::request::aggregation::geo_bounds::GeoBounds;

use super::per_bucket::{BlockReader, PerBucket};
use crate::buckets::metric::Metric;
use crate::matches::Matches;
use crate::scan::{Block, Input};

struct Collector {
    reader: BlockReader<i64>,
    latitudes: PerBucket<Extremes>,
    western: PerBucket<Extremes>,
    eastern: PerBucket<Extremes>,
}

#[derive(Clone)]
struct Extremes {
    min: f64,
    max: f64,
}

impl Default for Extremes {
    fn default() -> Self {
        Self {
            min: f64::INFINITY,
            max: f64::NEG_INFINITY,
        }
    }
}

impl Extremes {
    fn add(&mut self, degrees: f64) {
        self.min = self.min.min(degrees);
        self.max = self.max.max(degrees);
    }

    fn column(all: &[Self]) -> Stats {
        Stats {
            mins: all.iter().map(|each| each.min).collect(),
            maxs: all.iter().map(|each| each.max).collect(),
            ..Stats::default()
        }
    }
}

pub(crate) fn collector(
    matches: &Matches,
    request: &GeoBounds,
    input: &dyn Input,
    bucket_count: usize,
) -> Result<Box<dyn Metric>> {
    Ok(Box::new(Collector {
        reader: BlockReader::open(matches, &request.source, input)?,
        latitudes: PerBucket::new(matches.memory(), bucket_count)?,
        western: PerBucket::new(matches.memory(), bucket_count)?,
        eastern: PerBucket::new(matches.memory(), bucket_count)?,
    }))
}

impl Metric for Collector {
    fn collect(&mut self, block: Block<'_>) -> Result<()> {
        for (position, point) in self.reader.points(block) {
            let parent = block.parents[position] as usize;
            self.latitudes[parent].add(point.lat);
            if point.lon < 0.0 {
                self.western[parent].add(point.lon);
            } else {
                self.eastern[parent].add(point.lon);
            }
        }
        Ok(())
    }

    fn finish(self: Box<Self>) -> Result<Partial> {
        let extent = Extent {
            latitudes: Some(Extremes::column(&self.latitudes)),
            western: Some(Extremes::column(&self.western)),
            eastern: Some(Extremes::column(&self.eastern)),
        };
        Ok(extent.into_partial())
    }
}
