//! Reads percentiles, ranks, boxplots and deviations from the sketch of one bucket.

use std::sync::Arc;

use reckon_values::sketch::Sketch;

use super::metric::{MetricResult, MetricValue};
use super::quantiles::{Points, Quantiles, Reading, Report};

/// The sketch of one bucket's values, with the request that says what to read from it.
pub struct Distribution {
    pub request: Arc<Quantiles>,
    pub sketch: Sketch,
}

impl Distribution {
    /// Returns the number that a path's property selects, such as the `99.9` of `latency[99.9]`.
    /// The property need not be among the request's `percents` or `values`.
    pub(super) fn read(&self, property: &str) -> Option<f64> {
        Some(self.request.pick(Some(property))?.of(&self.sketch))
    }

    pub fn to_result(&self) -> MetricResult {
        match &self.request.report {
            Report::Boxplot if Reading::Percentile(50.0).of(&self.sketch).is_nan() => {
                empty_boxplot()
            }
            Report::Boxplot => self.named(&Reading::BOXPLOT),
            Report::Deviation => self.named(&[("value", Reading::Deviation)]),
            Report::Percentiles(points) => self.listed(points, Reading::Percentile),
            Report::Ranks(points) => self.listed(points, Reading::Rank),
        }
    }

    fn named(&self, readings: &[(&'static str, Reading)]) -> MetricResult {
        let format = self.request.source.reply_format();
        readings
            .iter()
            .fold(MetricResult::default(), |result, (name, reading)| {
                result.with_number(name, reading.of(&self.sketch), format)
            })
    }

    fn listed(&self, points: &Points, reading: fn(f64) -> Reading) -> MetricResult {
        let read = |&key: &f64| (key, reading(key).of(&self.sketch));
        MetricResult::of_points(
            points.keys.iter().map(read),
            points.keyed,
            self.request.source.reply_format(),
        )
    }
}

/// Returns the boxplot of a bucket that has no values. It shows strings such as `"NaN"` and
/// `"Infinity"`, because Elasticsearch's typed clients cannot read `null` in a boxplot.
fn empty_boxplot() -> MetricResult {
    Reading::BOXPLOT
        .iter()
        .fold(MetricResult::default(), |result, (name, _)| {
            let placeholder = match *name {
                "min" => f64::INFINITY,
                "max" => f64::NEG_INFINITY,
                _ => f64::NAN,
            };
            result.with(*name, MetricValue::Placeholder(placeholder))
        })
}
