//! The methods of `normalize`.

use reckon_query::request::pipeline::series::Normalization;

use super::numbers::{greatest, least, mean, sum};

/// Returns the normalized values. A NaN marks a bucket without a value. It is ignored in the
/// computation, and stays NaN in the result.
pub fn normalized(method: Normalization, values: &[f64]) -> Vec<f64> {
    let known: Vec<f64> = values
        .iter()
        .copied()
        .filter(|each| !each.is_nan())
        .collect();
    let all = || known.iter().copied();
    let (min, max, average) = (least(all()), greatest(all()), mean(&known));
    let divisor = match method {
        Normalization::RescaleToOne | Normalization::RescaleToHundred | Normalization::Mean => {
            max - min
        }
        Normalization::PercentOfSum => sum(all()),
        Normalization::ZScore => {
            (sum(all().map(|value| (value - average).powi(2))) / known.len() as f64).sqrt()
        }
        Normalization::Softmax => sum(all().map(|value| (value - max).exp())),
    };
    let dividend = |value: f64| match method {
        Normalization::RescaleToOne => value - min,
        Normalization::RescaleToHundred => 100.0 * (value - min),
        Normalization::PercentOfSum => value,
        Normalization::Mean | Normalization::ZScore => value - average,
        // Subtracting the maximum does not change the ratios, and keeps `exp` from overflowing.
        Normalization::Softmax => (value - max).exp(),
    };
    values
        .iter()
        .map(|value| dividend(*value) / divisor)
        .collect()
}
