//! Sums of doubles that keep their rounding error, so that the order of adding hardly matters.

use reckon_proto::shard::Sums;

use super::{Part, State, check_columns};
use crate::Result;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct CompensatedSum {
    pub rounded: f64,
    pub error: f64,
}

impl CompensatedSum {
    /// Knuth's two-sum, which has no branch.
    #[inline]
    pub fn add(&mut self, value: f64) {
        let sum = self.rounded + value;
        let taken = sum - self.rounded;
        self.error += (self.rounded - (sum - taken)) + (value - taken);
        self.rounded = sum;
    }

    #[inline]
    pub fn merge(&mut self, other: Self) {
        self.add(other.rounded);
        self.error += other.error;
    }

    #[inline]
    pub fn value(self) -> f64 {
        // Once the sum is infinite, its error is not a number.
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

/// Merges a column of sums that the parts may have left out.
pub(super) fn merge_sums<'a, S>(
    parts: &[Part<'a, S>],
    rows: usize,
    column: impl Fn(&'a S) -> Option<&'a Sums>,
) -> Result<Option<Sums>> {
    let with_sums = |part: &Part<'a, S>| {
        let moves = part.moves;
        column(part.state).map(|state| Part { state, moves })
    };
    let parts: Vec<_> = parts.iter().filter_map(with_sums).collect();
    (!parts.is_empty())
        .then(|| Sums::merge(&parts, rows))
        .transpose()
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
