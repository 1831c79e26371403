//! `MovingFunctions`, which summarise a window of values. They skip NaN values. All but `sum`
//! return NaN for an empty window.

use reckon_base::Result;

use crate::error::script_error;
use crate::run::Run;
use crate::value::Value;
use crate::value::Value::Double;

functions! {
    Null "MovingFunctions.max"(1) -> Double = |run, a| over(run, a, |all| all.iter().copied().fold(f64::NAN, f64::max));
    Null "MovingFunctions.min"(1) -> Double = |run, a| over(run, a, |all| all.iter().copied().fold(f64::NAN, f64::min));
    Null "MovingFunctions.sum"(1) -> Double = |run, a| over(run, a, sum);
    Null "MovingFunctions.unweightedAvg"(1) -> Double = |run, a| over(run, a, |all| sum(all) / all.len() as f64);
    Null "MovingFunctions.linearWeightedAvg"(1) -> Double = |run, a| over(run, a, linear_average);
    Null "MovingFunctions.stdDev"(2) -> Double = |run, a| Ok(Double(deviation(&window(run, a[0])?, a[1].number()?)));
    Null "MovingFunctions.ewma"(2) -> Double = |run, a| Ok(Double(ewma(&window(run, a[0])?, a[1].number()?)));
    Null "MovingFunctions.holt"(3) -> Double = |run, a| Ok(Double(holt(&window(run, a[0])?, a[1].number()?, a[2].number()?)));
    Null "MovingFunctions.holtWinters"(6) -> Double = holt_winters;
}

fn window(run: &mut Run<'_>, values: Value) -> Result<Vec<f64>> {
    let mut numbers: Vec<f64> = run
        .items(values)?
        .into_iter()
        .map(Value::number)
        .collect::<Result<_>>()?;
    numbers.retain(|number| !number.is_nan());
    Ok(numbers)
}

fn over(run: &mut Run<'_>, arguments: &[Value], summary: fn(&[f64]) -> f64) -> Result<Value> {
    Ok(Double(summary(&window(run, arguments[0])?)))
}

fn sum(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |sum, value| sum + value)
}

/// Returns the average with the weights 1, 2, 3 and so on.
fn linear_average(values: &[f64]) -> f64 {
    if values.is_empty() {
        return f64::NAN;
    }
    let weighted = values
        .iter()
        .zip(1_u32..)
        .map(|(value, weight)| value * f64::from(weight));
    let count = values.len() as f64;
    weighted.sum::<f64>() / (count * (count + 1.0) / 2.0)
}

fn deviation(values: &[f64], mean: f64) -> f64 {
    let squares = values.iter().map(|value| (value - mean).powi(2));
    (squares.sum::<f64>() / values.len() as f64).sqrt()
}

fn blend(weight: f64, new: f64, old: f64) -> f64 {
    weight * new + (1.0 - weight) * old
}

fn ewma(values: &[f64], alpha: f64) -> f64 {
    let smoothed = values
        .iter()
        .copied()
        .reduce(|average, value| blend(alpha, value, average));
    smoothed.unwrap_or(f64::NAN)
}

fn holt(values: &[f64], alpha: f64, beta: f64) -> f64 {
    let Some((&first, rest)) = values.split_first() else {
        return f64::NAN;
    };
    let (mut level, mut trend) = (first, 0.0);
    for value in rest {
        let next = blend(alpha, *value, level + trend);
        (level, trend) = (next, blend(beta, next - level, trend));
    }
    level
}

/// Forecasts the next value. The arguments are the values, alpha, beta, gamma, the period, and
/// whether the seasonality is multiplicative.
fn holt_winters(run: &mut Run<'_>, arguments: &[Value]) -> Result<Value> {
    let mut values = window(run, arguments[0])?;
    let (alpha, beta, gamma) = (
        arguments[1].number()?,
        arguments[2].number()?,
        arguments[3].number()?,
    );
    let (period, multiplies) = (arguments[4].integer()?, arguments[5].flag()?);
    if values.is_empty() {
        return Ok(Double(f64::NAN));
    }
    if period < 1 || period > values.len() as i64 / 2 {
        return Err(script_error(format!(
            "[holtWinters] needs two full periods of {period} values, but has {} values",
            values.len()
        )));
    }
    let period = period as usize;
    if multiplies {
        // The padding avoids a division by zero.
        values.iter_mut().for_each(|value| *value += 1e-10);
    }
    let mut level = sum(&values[..period]) / period as f64;
    let mut trend = 0.0;
    let mut seasons = vec![0.0; values.len()];
    if level != 0.0 {
        (0..period).for_each(|at| seasons[at] = values[at] / level);
    }
    let without = |value: f64, part: f64| {
        if multiplies {
            value / part
        } else {
            value - part
        }
    };
    for (at, &value) in values.iter().enumerate().skip(period) {
        let season = seasons[at - period];
        let next = blend(alpha, without(value, season), level + trend);
        let expected = if multiplies {
            level + trend
        } else {
            level - trend
        };
        seasons[at] = blend(gamma, without(value, expected), season);
        (level, trend) = (next, blend(beta, next - level, trend));
    }
    let season = seasons[values.len() - period];
    Ok(Double(if multiplies {
        (level + trend) * season
    } else {
        level + trend + season
    }))
}
