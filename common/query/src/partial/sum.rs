//! Sums of doubles that keep their rounding error, so that the order of adding hardly matters.

use reckon_base::Result;
use reckon_messages::shard::Sums;

use super::{Part, State, check_columns};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct CompensatedSum {
    pub rounded: f64,
    pub error: f64,
}

impl CompensatedSum {
    /// Adds a value with Knuth's two-sum algorithm, which needs no branch.
    #[inline]
    pub fn add(&mut self, value: f64) {
        let sum = self.rounded + value;
        let taken = sum - self.rounded;
        self.error += (self.rounded - (sum - taken)) + (value - taken);
        self.rounded = sum;
    }

    /// Adds `a * b`, and also keeps the rounding error of the multiplication.
    #[inline]
    pub fn add_product(&mut self, a: f64, b: f64) {
        let product = a * b;
        self.add(product);
        self.error += a.mul_add(b, -product);
    }

    #[inline]
    pub fn merge(&mut self, other: Self) {
        self.add(other.rounded);
        self.error += other.error;
    }

    #[inline]
    pub fn value(self) -> f64 {
        // Once the sum is infinite, its error term is NaN and must be left out.
        if self.rounded.is_finite() {
            self.rounded + self.error
        } else {
            self.rounded
        }
    }

    #[inline]
    pub fn at(sums: &Sums, row: usize) -> Self {
        match (sums.rounded.get(row), sums.errors.get(row)) {
            (Some(&rounded), Some(&error)) => Self { rounded, error },
            _ => Self::default(),
        }
    }

    #[inline]
    pub(super) fn at_optional(sums: &Option<Sums>, row: usize) -> Self {
        sums.as_ref()
            .map_or_else(Self::default, |sums| Self::at(sums, row))
    }

    pub fn column(sums: &[Self]) -> Sums {
        Sums {
            rounded: sums.iter().map(|sum| sum.rounded).collect(),
            errors: sums.iter().map(|sum| sum.error).collect(),
        }
    }
}

impl State for Sums {
    fn validate(&self, rows: usize) -> Result<()> {
        check_columns(&[self.rounded.len(), self.errors.len()], rows)
    }

    fn merge(parts: &[Part<'_, Self>], rows: usize) -> Result<Self> {
        let mut merged = vec![CompensatedSum::default(); rows];
        for part in parts {
            for step in part.moves {
                merged[step.to as usize].merge(CompensatedSum::at(part.state, step.from as usize));
            }
        }
        Ok(CompensatedSum::column(&merged))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sum_of(values: &[f64]) -> f64 {
        let mut sum = CompensatedSum::default();
        values.iter().for_each(|value| sum.add(*value));
        sum.value()
    }

    #[test]
    fn small_values_survive_beside_large_ones() {
        assert_eq!(sum_of(&[1e100, 1.0, -1e100]), 1.0);
        assert_eq!(sum_of(&[0.1; 10]), 1.0);
        assert_eq!(sum_of(&[f64::MAX, f64::MAX, 1.0]), f64::INFINITY);
    }
}
