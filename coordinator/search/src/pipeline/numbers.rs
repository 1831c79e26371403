//! Arithmetic over the values that pipelines read, and how they show the results.

use reckon_query::partial::sum::CompensatedSum;
use reckon_query::request::pipeline::NumberFormat;

use crate::reduce::Reduced;
use crate::response::{Body, Members};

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

/// Adds a number, and after it `NAME_as_string` if there is a format.
pub fn with(members: Members, name: &'static str, number: f64, format: &NumberFormat) -> Members {
    let members = members.number(name, number);
    match format.spelled(number) {
        Some(text) => members.json(format!("{name}_as_string"), text),
        None => members,
    }
}

pub fn value(number: f64, format: &NumberFormat) -> Members {
    with(Members::default(), "value", number, format)
}

pub fn simple_value(number: f64, format: &NumberFormat) -> Reduced {
    ("simple_value", Body::Metric(value(number, format)))
}
