//! `geo_bounds` returns the bounding box of geo points.

use reckon_base::Result;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::metric::{MetricResult, MetricValue, ResultContext, Row, SimpleMetric, ValueSpec};
use super::{AggregationKind, Definition, Description};
use crate::partial::extent;
use crate::request::values::{Accepts, ValuesSource};

/// The names of this metric's values, for programs written against the first release. An `order` or
/// a `buckets_path` finds a value through `VALUES` instead.
pub const NUMBERS: [&str; 4] = ValueSpec::names(GeoBounds::VALUES);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct GeoBounds {
    pub source: ValuesSource,
    /// True if the box may cross the date line.
    pub wrap_longitude: bool,
}

pub(super) fn parse(definition: &mut Definition<'_, '_>) -> Result<AggregationKind> {
    let body = &mut definition.body;
    Ok(AggregationKind::GeoBounds(GeoBounds {
        source: ValuesSource::parse(body, Accepts::Points, definition.parser)?,
        wrap_longitude: body.get_or("wrap_longitude", true)?,
    }))
}

pub(super) fn describe(request: &GeoBounds) -> Description<'_> {
    Description::metric("geo_bounds", request)
}

impl SimpleMetric for GeoBounds {
    const VALUES: &[ValueSpec] = &[
        ValueSpec::number("top"),
        ValueSpec::number("left"),
        ValueSpec::number("bottom"),
        ValueSpec::number("right"),
    ];

    fn number(&self, position: usize, row: Row<'_>) -> Result<f64> {
        Ok(extent::edges(row.state()?, row.index, self.wrap_longitude)[position])
    }

    fn build_result(&self, row: Row<'_>, _context: &mut ResultContext<'_>) -> Result<MetricResult> {
        let edges = extent::edges(row.state()?, row.index, self.wrap_longitude);
        let [top, left, bottom, right] = edges;
        let mut result = MetricResult::default();
        if top.is_finite() {
            let bounds = json!({
                "top_left": {"lat": top, "lon": left},
                "bottom_right": {"lat": bottom, "lon": right},
            });
            result = result.with_json("bounds", bounds);
        }
        for (spec, edge) in Self::VALUES.iter().zip(edges) {
            result = result.with(spec.name, MetricValue::Hidden(edge));
        }
        Ok(result)
    }
}
