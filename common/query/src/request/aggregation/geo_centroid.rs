//! `geo_centroid` returns the mean latitude and longitude of geo points.

use reckon_base::Result;
use serde_json::json;

use super::metric::{MetricResult, MetricValue, ResultContext, Row, SimpleMetric, ValueSpec};
use super::{AggregationKind, Definition, Description};
use crate::partial::weighted;
use crate::request::values::{Accepts, ValuesSource};

/// The names of this metric's values, for programs written against the first release. An `order` or
/// a `buckets_path` finds a value through `VALUES` instead.
pub const NUMBERS: [&str; 3] = ValueSpec::names(GeoCentroid::VALUES);

pub(super) fn parse(definition: &mut Definition<'_, '_>) -> Result<AggregationKind> {
    ValuesSource::parse(&mut definition.body, Accepts::Points, definition.parser)
        .map(AggregationKind::GeoCentroid)
}

pub(super) fn describe() -> Description<'static> {
    Description::metric("geo_centroid", &GeoCentroid)
}

struct GeoCentroid;

impl SimpleMetric for GeoCentroid {
    const VALUES: &[ValueSpec] = &[
        ValueSpec::number("lat"),
        ValueSpec::number("lon"),
        ValueSpec::count("count"),
    ];

    fn number(&self, position: usize, row: Row<'_>) -> Result<f64> {
        Ok(weighted::centroid(row.state()?, row.index)[position])
    }

    fn build_result(&self, row: Row<'_>, _context: &mut ResultContext<'_>) -> Result<MetricResult> {
        let [lat, lon, count] = weighted::centroid(row.state()?, row.index);
        let mut result = MetricResult::default();
        if count > 0.0 {
            result = result.with_json("location", json!({"lat": lat, "lon": lon}));
        }
        Ok(ValueSpec::count("count")
            .append(result, count, None)
            .with("lat", MetricValue::Hidden(lat))
            .with("lon", MetricValue::Hidden(lon)))
    }
}
