//! Collects `geo_bounds`.

use reckon_common::Result;
use reckon_common::partial::{Held, Partial, Stats};
use reckon_common::request::aggregation::geo_bounds::GeoBounds;
use reckon_proto::shard::Extent;

use super::Metric;
use super::rows::{Reader, Rows};
use crate::input::{Block, Input};
use crate::shard_search::ShardSearch;

struct Collector {
    reader: Reader<i64>,
    latitudes: Rows<Extremes>,
    western: Rows<Extremes>,
    eastern: Rows<Extremes>,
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

pub fn collector(
    search: &ShardSearch,
    request: &GeoBounds,
    input: &dyn Input,
    rows: usize,
) -> Result<Box<dyn Metric>> {
    Ok(Box::new(Collector {
        reader: Reader::open(search, &request.source, input)?,
        latitudes: Rows::new(search, rows)?,
        western: Rows::new(search, rows)?,
        eastern: Rows::new(search, rows)?,
    }))
}

impl Metric for Collector {
    fn collect(&mut self, block: Block<'_>) -> Result<()> {
        for (position, point) in self.reader.points(block) {
            let owner = block.owners[position] as usize;
            self.latitudes[owner].add(point.lat);
            if point.lon < 0.0 {
                self.western[owner].add(point.lon);
            } else {
                self.eastern[owner].add(point.lon);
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
