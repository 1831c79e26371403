//! Arithmetic that several pipelines share.

use reckon_query::partial::sum::CompensatedSum;
use reckon_query::request::pipeline::NumberFormat;

use super::Computed;
use crate::response::MetricResult;

pub fn sum(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut sum = CompensatedSum::default();
    values.into_iter().for_each(|value| sum.add(value));
    sum.value()
}

pub fn mean(values: &[f64]) -> f64 {
    sum(values.iter().copied()) / values.len() as f64
}

pub fn least(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(f64::NAN, f64::min)
}

pub fn greatest(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(f64::NAN, f64::max)
}

pub fn simple_value(number: f64, format: &NumberFormat) -> Computed {
    ("simple_value", MetricResult::single(number, format.get()))
}
