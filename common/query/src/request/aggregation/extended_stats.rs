//! `extended_stats` returns the values of `stats`, plus variances and standard deviations.

use reckon_base::json::Object;
use reckon_base::{Error, Result};
use reckon_values::format::ValueFormat;
use reckon_values::value::Scalar;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::metric::{
    MetricResult, MetricValue, ResultContext, Row, SimpleMetric, ValueSpec, json_double,
};
use super::{AggregationKind, Definition, Description};
use crate::partial::variance::Sample;
use crate::request::values::{Accepts, ValuesSource};

/// The names of this metric's values, for programs written against the first release. An `order` or
/// a `buckets_path` finds a value through `VALUES` instead.
pub const NUMBERS: [&str; 18] = ValueSpec::names(ExtendedStats::VALUES);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ExtendedStats {
    pub source: ValuesSource,
    /// How many standard deviations the bounds are from the mean.
    pub sigma: f64,
}

pub(super) fn parse(definition: &mut Definition<'_, '_>) -> Result<AggregationKind> {
    let body = &mut definition.body;
    Ok(AggregationKind::ExtendedStats(ExtendedStats {
        source: ValuesSource::parse(body, Accepts::Numbers, definition.parser)?,
        sigma: sigma(body)?,
    }))
}

pub fn sigma(body: &mut Object<'_>) -> Result<f64> {
    let sigma: f64 = body.get_or("sigma", 2.0)?;
    if sigma < 0.0 || !sigma.is_finite() {
        return Err(Error::illegal_argument(format!(
            "[sigma] of [{}] must be a finite number of at least 0, but is [{sigma}]",
            body.name()
        )));
    }
    Ok(sigma)
}

pub(super) fn describe(request: &ExtendedStats) -> Description<'_> {
    Description::metric("extended_stats", request)
}

impl SimpleMetric for ExtendedStats {
    const VALUES: &[ValueSpec] = &[
        ValueSpec::count("count"),
        ValueSpec::number("min"),
        ValueSpec::number("max"),
        ValueSpec::number("avg"),
        ValueSpec::sum("sum"),
        ValueSpec::sum("sum_of_squares"),
        ValueSpec::number("variance"),
        ValueSpec::number("variance_population"),
        ValueSpec::number("variance_sampling"),
        ValueSpec::number("std_deviation"),
        ValueSpec::number("std_deviation_population"),
        ValueSpec::number("std_deviation_sampling"),
        ValueSpec::number("std_upper"),
        ValueSpec::number("std_lower"),
        ValueSpec::number("std_upper_population"),
        ValueSpec::number("std_lower_population"),
        ValueSpec::number("std_upper_sampling"),
        ValueSpec::number("std_lower_sampling"),
    ];

    fn number(&self, position: usize, row: Row<'_>) -> Result<f64> {
        Ok(Sample::at(row.state()?, row.index).extended_stats(self.sigma)[position])
    }

    fn format(&self) -> Option<&ValueFormat> {
        self.source.reply_format()
    }

    fn build_result(&self, row: Row<'_>, _context: &mut ResultContext<'_>) -> Result<MetricResult> {
        let text_of = |number| self.source.formatted_text(&Scalar::Double(number));
        Ok(result_of(
            &Sample::at(row.state()?, row.index),
            self.sigma,
            text_of,
        ))
    }
}

/// Returns the result for a sample, which `extended_stats_bucket` also uses. `text_of` formats a
/// number, or returns `None` if the number gets no `_as_string` text.
pub fn result_of(
    sample: &Sample,
    sigma: f64,
    text_of: impl Fn(f64) -> Option<String>,
) -> MetricResult {
    /// The last six values are the bounds, which the reply groups in one object.
    const FIRST_BOUND: usize = 12;

    let is_empty = sample.count == 0;
    let text = |number: f64| match text_of(number).filter(|_| !is_empty)? {
        text if number.is_finite() => Some(Value::from(text)),
        _ => Some(json_double(number)),
    };
    let values = || {
        ExtendedStats::VALUES
            .iter()
            .zip(sample.extended_stats(sigma))
    };

    let mut result =
        ExtendedStats::VALUES[0].append(MetricResult::default(), sample.count as f64, None);
    for (spec, number) in values().take(FIRST_BOUND).skip(1) {
        result = if number.is_finite() || is_empty {
            spec.append(result, number, None)
        } else {
            spec.append_json(result, json_double(number))
        };
        result = result.with_text(text(number));
    }
    for (spec, number) in values().skip(FIRST_BOUND) {
        result = result.with(spec.name, MetricValue::Hidden(number));
    }

    let bounds = || {
        values()
            .skip(FIRST_BOUND)
            .map(|(spec, number)| (spec.name.trim_start_matches("std_"), number))
    };
    let numbers: Value = bounds()
        .map(|(name, number)| (name, (!is_empty).then(|| json_double(number))))
        .collect();
    let texts: Option<Value> = bounds()
        .map(|(name, number)| Some((name, text(number)?)))
        .collect();
    result
        .with_json("std_deviation_bounds", numbers)
        .with_text(texts)
}
