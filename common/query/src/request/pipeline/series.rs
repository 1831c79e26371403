//! Pipelines that read one path in every bucket of their parent, and add a value to each.

use reckon_base::json::{FromJson, Object, choice};
use reckon_base::units::parse_duration;
use reckon_base::{Error, Result};
use reckon_script::{Context, Script};
use reckon_values::rounding::{Interval, Unit};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::path::BucketsPath;
use super::{GapPolicy, NumberFormat, PipelineKind};
use crate::request::Parser;
use crate::request::aggregation::positive;

/// The mean length of a Gregorian year.
const YEAR_MILLIS: f64 = 31_556_952_000.0;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Series {
    pub path: BucketsPath,
    pub gap_policy: GapPolicy,
    pub format: NumberFormat,
    pub operation: Operation,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Operation {
    CumulativeCardinality,
    CumulativeSum,
    Derivative { unit_millis: Option<f64> },
    MovingFunction { window: Window, script: Script },
    MovingPercentiles { window: Window },
    Normalize(Normalization),
    SerialDiff { lag: usize },
}

/// A window of `size` values. With a `shift` of 0, it ends just before the current value. A `shift`
/// of 1 moves it forward by one, so that it ends with the current value.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Window {
    size: usize,
    shift: i32,
}

impl Window {
    fn read(body: &mut Object<'_>) -> Result<Self> {
        Ok(Self {
            size: positive(body, "window")?.ok_or_else(|| body.lacks("window"))?,
            shift: body.get_or("shift", 0)?,
        })
    }

    /// Returns the values that are in the window of the value at `position`.
    pub fn of<T>(self, values: &[T], position: usize) -> &[T] {
        let end = position.saturating_add_signed(self.shift as isize);
        let start = end.saturating_sub(self.size);
        &values[start.min(values.len())..end.min(values.len())]
    }
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum Normalization {
    RescaleToOne,
    RescaleToHundred,
    PercentOfSum,
    Mean,
    ZScore,
    Softmax,
}

impl FromJson<'_> for Normalization {
    fn from_json(name: &str, value: &Value) -> Result<Self> {
        let choices = [
            ("rescale_0_1", Self::RescaleToOne),
            ("rescale_0_100", Self::RescaleToHundred),
            ("percent_of_sum", Self::PercentOfSum),
            ("mean", Self::Mean),
            ("z-score", Self::ZScore),
            ("softmax", Self::Softmax),
        ];
        choice(name, value, &choices)
    }
}

fn series(body: &mut Object<'_>, operation: Operation) -> Result<PipelineKind> {
    let gap_policy = match operation {
        Operation::Derivative { .. }
        | Operation::MovingFunction { .. }
        | Operation::SerialDiff { .. } => GapPolicy::read(body)?,
        Operation::CumulativeCardinality
        | Operation::CumulativeSum
        | Operation::MovingPercentiles { .. }
        | Operation::Normalize(_) => GapPolicy::Skip,
    };
    // `moving_percentiles` has no `format`. It uses the format of the percentiles that it reads.
    let format = if matches!(operation, Operation::MovingPercentiles { .. }) {
        NumberFormat::default()
    } else {
        NumberFormat::read(body)?
    };
    Ok(PipelineKind::Series(Series {
        path: body.require("buckets_path")?,
        gap_policy,
        format,
        operation,
    }))
}

pub(super) fn parse_cumulative_cardinality(
    body: &mut Object<'_>,
    _: &mut Parser<'_>,
) -> Result<PipelineKind> {
    series(body, Operation::CumulativeCardinality)
}

pub(super) fn parse_cumulative_sum(
    body: &mut Object<'_>,
    _: &mut Parser<'_>,
) -> Result<PipelineKind> {
    series(body, Operation::CumulativeSum)
}

pub(super) fn parse_derivative(body: &mut Object<'_>, _: &mut Parser<'_>) -> Result<PipelineKind> {
    let unit_millis = body.raw("unit").map(unit_millis).transpose()?;
    series(body, Operation::Derivative { unit_millis })
}

pub(super) fn parse_moving_function(
    body: &mut Object<'_>,
    parser: &mut Parser<'_>,
) -> Result<PipelineKind> {
    let window = Window::read(body)?;
    let script = Script::parse(body.require("script")?, Context::MovingFunction, parser)?;
    series(body, Operation::MovingFunction { window, script })
}

pub(super) fn parse_moving_percentiles(
    body: &mut Object<'_>,
    _: &mut Parser<'_>,
) -> Result<PipelineKind> {
    let window = Window::read(body)?;
    series(body, Operation::MovingPercentiles { window })
}

pub(super) fn parse_normalize(body: &mut Object<'_>, _: &mut Parser<'_>) -> Result<PipelineKind> {
    let method = body.require("method")?;
    series(body, Operation::Normalize(method))
}

pub(super) fn parse_serial_diff(body: &mut Object<'_>, _: &mut Parser<'_>) -> Result<PipelineKind> {
    let lag = positive(body, "lag")?.unwrap_or(1);
    series(body, Operation::SerialDiff { lag })
}

/// Parses the `unit` of a derivative into milliseconds. The unit is a duration, or a calendar unit,
/// which counts at its average length.
fn unit_millis(unit: &Value) -> Result<f64> {
    let millis = match Unit::from_json("unit", unit) {
        Ok(Unit::Year) => YEAR_MILLIS,
        Ok(Unit::Quarter) => YEAR_MILLIS / 4.0,
        Ok(Unit::Month) => YEAR_MILLIS / 12.0,
        Ok(even) => Interval::Calendar(even).longest() as f64,
        Err(_) => parse_duration("unit", &String::from_json("unit", unit)?)?.as_millis() as f64,
    };
    if millis == 0.0 {
        return Err(Error::illegal_argument("[unit] must be at least 1ms"));
    }
    Ok(millis)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_window_is_cut_off_at_both_ends() {
        let seen = |size, shift, position| Window { size, shift }.of(b"abcde", position);
        assert_eq!(seen(2, 0, 0), b"");
        assert_eq!(seen(2, 0, 3), b"bc");
        assert_eq!(seen(3, 2, 4), b"de");
        assert_eq!(seen(2, -1, 2), b"a");
        assert_eq!(seen(2, i32::MAX, 4), b"");
        assert_eq!(seen(usize::MAX, i32::MIN, 4), b"");
    }
}
