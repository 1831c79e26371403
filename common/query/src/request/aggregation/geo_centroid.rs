//! `geo_centroid`: the mean latitude and longitude of points.

use reckon_base::Result;

use super::{AggregationKind, Definition};
use crate::request::values::{Accepts, ValuesSource};

pub const NUMBERS: [&str; 3] = ["lat", "lon", "count"];

pub(super) fn parse(definition: &mut Definition<'_, '_>) -> Result<AggregationKind> {
    ValuesSource::parse(&mut definition.body, Accepts::Points, definition.parser)
        .map(AggregationKind::GeoCentroid)
}
