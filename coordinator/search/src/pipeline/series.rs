//! Pipelines that add a value to each bucket, computed from the values of the other buckets in the
//! list.

use reckon_base::Result;
use reckon_query::partial::sum::CompensatedSum;
use reckon_query::request::pipeline::NumberFormat;
use reckon_query::request::pipeline::series::{Operation, Series, Window};
use reckon_script::Script;

use super::Computed;
use super::normalize::normalized;
use super::numbers::simple_value;
use super::{path, sketches};
use crate::response::{Bucket, MetricResult};

/// Returns the result to add to each bucket, or `None` for a bucket that gets no result.
pub fn run(request: &Series, buckets: &[Bucket]) -> Result<Vec<Option<Computed>>> {
    let values = || -> Result<Vec<f64>> {
        let read = |bucket| path::read(bucket, &request.path, request.gap_policy);
        buckets.iter().map(read).collect()
    };
    let results = match &request.operation {
        Operation::CumulativeCardinality => {
            return sketches::cumulative_cardinality(request, buckets);
        }
        Operation::CumulativeSum => running_sums(&values()?),
        Operation::Derivative { unit_millis } => return derivative(request, *unit_millis, buckets),
        Operation::MovingFunction { window, script } => moving(&values()?, *window, script)?,
        Operation::MovingPercentiles { window } => {
            return Ok(sketches::moving_percentiles(request, *window, buckets));
        }
        Operation::Normalize(method) => normalized(*method, &values()?)
            .into_iter()
            .map(Some)
            .collect(),
        Operation::SerialDiff { lag } => differences(&values()?, *lag),
    };
    let shown = |result: Option<f64>| result.map(|number| simple_value(number, &request.format));
    Ok(results.into_iter().map(shown).collect())
}

fn running_sums(values: &[f64]) -> Vec<Option<f64>> {
    let mut sum = CompensatedSum::default();
    let add = |value: &f64| {
        if !value.is_nan() {
            sum.add(*value);
        }
        Some(sum.value())
    };
    values.iter().map(add).collect()
}

fn differences(values: &[f64], lag: usize) -> Vec<Option<f64>> {
    let difference = |position: usize| {
        let earlier = values[position.checked_sub(lag)?];
        Some(values[position] - earlier).filter(|difference| !difference.is_nan())
    };
    (0..values.len()).map(difference).collect()
}

/// Runs a `moving_fn`. The window slides over the buckets that have a value, so a gap takes up no
/// place in the window and gets no result.
fn moving(values: &[f64], window: Window, script: &Script) -> Result<Vec<Option<f64>>> {
    let positions: Vec<usize> = (0..values.len())
        .filter(|each| !values[*each].is_nan())
        .collect();
    let known: Vec<f64> = positions.iter().map(|position| values[*position]).collect();
    let mut results = vec![None; values.len()];
    for (rank, position) in positions.into_iter().enumerate() {
        results[position] = Some(script.run_on_window(window.of(&known, rank))?);
    }
    Ok(results)
}

/// Computes each bucket's change from the previous bucket. The derivative is null if the gap policy
/// skips either bucket. It is left out if either bucket lacks the answer that the path names, as
/// happens when the path names another derivative, which the first bucket does not have.
fn derivative(
    request: &Series,
    unit_millis: Option<f64>,
    buckets: &[Bucket],
) -> Result<Vec<Option<Computed>>> {
    let mut results = Vec::with_capacity(buckets.len());
    let mut previous = None;
    for bucket in buckets {
        let value = path::look_up(bucket, &request.path, request.gap_policy)?;
        let current = value.map(|value| (path::numeric_key(bucket), value));
        results.push(
            previous
                .zip(current)
                .map(|((last_key, last), (key, value))| {
                    let units = unit_millis.map(|unit| (key - last_key) / unit);
                    slope(value - last, units, &request.format)
                }),
        );
        previous = current;
    }
    Ok(results)
}

fn slope(change: f64, units: Option<f64>, format: &NumberFormat) -> Computed {
    let mut result = MetricResult::single(change, format.get());
    if let Some(units) = units.filter(|units| *units > 0.0) {
        result = result.with_number("normalized_value", change / units, format.get());
    }
    ("derivative", result)
}
