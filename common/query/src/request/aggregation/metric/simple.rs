//! Metrics whose result is a fixed list of named numbers.

use reckon_base::{Error, Result};
use reckon_values::format::ValueFormat;

use super::{Column, Metric, MetricResult, ResultContext, Row, Rows, no_such_value};

/// A metric that lists the names of its values, and can compute each value separately. That is
/// enough for the metric to appear in replies and exports, to order buckets, to feed pipelines and
/// to be scaled by `random_sampler`.
pub trait SimpleMetric {
    /// The values, in the order of the reply. A metric with only one value names it `value`, which
    /// is the name that a path without a property selects.
    const VALUES: &[ValueSpec];

    /// Computes the value at `position` in [`Self::VALUES`]. Returns NaN if the bucket has none.
    fn number(&self, position: usize, row: Row<'_>) -> Result<f64>;

    /// Returns the format of the `_as_string` text that follows each floating-point value.
    fn format(&self) -> Option<&ValueFormat> {
        None
    }

    /// Returns the result for one parent bucket. Override this if the reply holds more than a flat
    /// list of [`Self::VALUES`], or arranges them differently.
    fn build_result(&self, row: Row<'_>, _context: &mut ResultContext<'_>) -> Result<MetricResult> {
        self.list_values(row, self.format())
    }

    /// Returns a result that has one entry for each of [`Self::VALUES`].
    fn list_values(&self, row: Row<'_>, format: Option<&ValueFormat>) -> Result<MetricResult> {
        let mut result = MetricResult::default();
        for (position, spec) in Self::VALUES.iter().enumerate() {
            result = spec.append(result, self.number(position, row)?, format);
        }
        Ok(result)
    }
}

impl<T: SimpleMetric> Metric for T {
    fn result(&self, row: Row<'_>, context: &mut ResultContext<'_>) -> Result<MetricResult> {
        self.build_result(row, context)
    }

    fn check_order(&self, name: &str, property: Option<&str>) -> Result<(), String> {
        match position_of(T::VALUES, property) {
            Some(_) => Ok(()),
            None => Err(no_such_value(name, property, T::VALUES[0].name)),
        }
    }

    fn column(&self, property: Option<&str>, rows: Rows<'_>) -> Result<Column> {
        let position = position_of(T::VALUES, property)
            .ok_or_else(|| Error::internal("an order reads a value that its metric lacks"))?;
        let mut numbers = Vec::with_capacity(rows.range.len());
        for row in rows.iter() {
            numbers.push(self.number(position, row)?);
        }
        Ok(Column::Numbers(numbers))
    }

    fn scaled_format(&self) -> Option<&ValueFormat> {
        self.format()
    }
}

fn position_of(values: &[ValueSpec], property: Option<&str>) -> Option<usize> {
    let name = property.unwrap_or("value");
    values.iter().position(|value| value.name == name)
}

/// The name and the type of one value of a metric.
#[derive(Clone, Copy, Debug)]
pub struct ValueSpec {
    pub name: &'static str,
    is_integer: bool,
    is_additive: bool,
}

impl ValueSpec {
    /// A floating-point number that does not grow with the number of documents, such as a mean.
    pub const fn number(name: &'static str) -> Self {
        Self {
            name,
            is_integer: false,
            is_additive: false,
        }
    }

    /// A non-negative integer that does not grow with the number of documents, such as a length.
    pub const fn integer(name: &'static str) -> Self {
        Self {
            is_integer: true,
            ..Self::number(name)
        }
    }

    /// A floating-point total, which `random_sampler` scales up.
    pub const fn sum(name: &'static str) -> Self {
        Self {
            is_additive: true,
            ..Self::number(name)
        }
    }

    /// A number of documents or values, which `random_sampler` scales up.
    pub const fn count(name: &'static str) -> Self {
        Self {
            is_additive: true,
            ..Self::integer(name)
        }
    }

    /// Returns the names of the first `N` values.
    pub const fn names<const N: usize>(values: &[Self]) -> [&'static str; N] {
        let mut names = [""; N];
        let mut position = 0;
        while position < N {
            names[position] = values[position].name;
            position += 1;
        }
        names
    }

    /// Adds this value to a result.
    pub fn append(
        self,
        result: MetricResult,
        number: f64,
        format: Option<&ValueFormat>,
    ) -> MetricResult {
        let result = if self.is_integer {
            result.with_integer(self.name, number.is_finite().then_some(number as u64))
        } else {
            result.with_number(self.name, number, format)
        };
        result.additive(self.is_additive)
    }

    /// Adds this value to a result as the given JSON, without turning it into a number.
    pub fn append_json(self, result: MetricResult, json: serde_json::Value) -> MetricResult {
        result.with_json(self.name, json).additive(self.is_additive)
    }
}
