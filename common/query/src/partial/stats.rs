//! Counts, sums and extremes.

use std::ops::Range;

use reckon_base::Result;
use serde::{Deserialize, Serialize};

use super::sum::CompensatedSum;
use super::{
    Part, State, Stats, check_optional_columns, merge_column, merge_counts, merge_nested,
    validate_nested,
};

/// One value of a [`Stats`] state, or all five of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Statistic {
    Count,
    Min,
    Max,
    Avg,
    Sum,
    All,
}

impl Statistic {
    /// The values of `stats` with their names, in the order of the reply.
    pub const NAMED: [(&str, Self); 5] = [
        ("count", Self::Count),
        ("min", Self::Min),
        ("max", Self::Max),
        ("avg", Self::Avg),
        ("sum", Self::Sum),
    ];
}

impl State for Stats {
    fn validate(&self, rows: usize) -> Result<()> {
        check_optional_columns(&[self.counts.len(), self.mins.len(), self.maxs.len()], rows)?;
        validate_nested(&self.sums, rows)
    }

    fn merge(parts: &[Part<'_, Self>], rows: usize) -> Result<Self> {
        Ok(Self {
            counts: merge_counts(parts, rows, |stats| &stats.counts),
            sums: merge_nested(parts, rows, |stats| stats.sums.as_ref())?,
            mins: merge_column(parts, rows, |stats| &stats.mins, f64::INFINITY, f64::min),
            maxs: merge_column(
                parts,
                rows,
                |stats| &stats.maxs,
                f64::NEG_INFINITY,
                f64::max,
            ),
        })
    }
}

pub fn count(stats: &Stats, row: usize) -> u64 {
    stats.counts.get(row).copied().unwrap_or(0)
}

/// Returns one statistic of a row. If the row has no values, the minimum is infinity, the maximum
/// is minus infinity and the average is NaN.
#[inline]
pub fn value(stats: &Stats, statistic: Statistic, row: usize) -> f64 {
    let sum = || CompensatedSum::at_optional(&stats.sums, row).value();
    match statistic {
        Statistic::Count => count(stats, row) as f64,
        Statistic::Sum => sum(),
        Statistic::Avg => sum() / count(stats, row) as f64,
        Statistic::Min => stats.mins.get(row).copied().unwrap_or(f64::INFINITY),
        Statistic::Max => stats.maxs.get(row).copied().unwrap_or(f64::NEG_INFINITY),
        Statistic::All => f64::NAN,
    }
}

/// Returns [`value`] for many rows. Sums and averages get loops of their own, which do not test the
/// statistic again for each row.
pub fn values(stats: &Stats, statistic: Statistic, rows: Range<usize>) -> Vec<f64> {
    let sums = stats
        .sums
        .as_ref()
        .filter(|sums| rows.end <= sums.rounded.len())
        .map(|sums| {
            let parts = sums.rounded[rows.clone()]
                .iter()
                .zip(&sums.errors[rows.clone()]);
            parts.map(|(&rounded, &error)| CompensatedSum { rounded, error }.value())
        });
    match (statistic, sums, stats.counts.get(rows.clone())) {
        (Statistic::Sum, Some(sums), _) => sums.collect(),
        (Statistic::Avg, Some(sums), Some(counts)) => sums
            .zip(counts)
            .map(|(sum, count)| sum / *count as i64 as f64)
            .collect(),
        _ => rows.map(|row| value(stats, statistic, row)).collect(),
    }
}
