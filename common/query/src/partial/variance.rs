//! Computes variances from sums and sums of squares.
//!
//! Both sums keep about 32 digits, so enough digits survive their subtraction even for timestamps.
//! The order in which values and shards are added hardly affects the result.

use reckon_base::Result;
use reckon_messages::shard::{Samples, Spread};

use super::stats::Statistic;
use super::sum::CompensatedSum;
use super::{Part, State, Stats, merge_nested, stats, validate_nested};

/// The count, sum, extremes and sum of squares of some numbers.
#[derive(Clone, Copy, Debug)]
pub struct Sample {
    pub count: u64,
    pub sum: CompensatedSum,
    pub min: f64,
    pub max: f64,
    pub squares: CompensatedSum,
}

impl Default for Sample {
    fn default() -> Self {
        Self {
            count: 0,
            sum: CompensatedSum::default(),
            min: f64::INFINITY,
            max: f64::NEG_INFINITY,
            squares: CompensatedSum::default(),
        }
    }
}

impl FromIterator<f64> for Sample {
    fn from_iter<I: IntoIterator<Item = f64>>(values: I) -> Self {
        let mut sample = Self::default();
        values.into_iter().for_each(|value| sample.add(value));
        sample
    }
}

impl Sample {
    #[inline]
    pub fn add(&mut self, value: f64) {
        self.count += 1;
        self.sum.add(value);
        self.min = self.min.min(value);
        self.max = self.max.max(value);
        self.squares.add_product(value, value);
    }

    pub fn at(spread: &Spread, row: usize) -> Self {
        let Some(state) = &spread.stats else {
            return Self::default();
        };
        Self {
            count: stats::count(state, row),
            sum: CompensatedSum::at_optional(&state.sums, row),
            min: stats::value(state, Statistic::Min, row),
            max: stats::value(state, Statistic::Max, row),
            squares: CompensatedSum::at_optional(&spread.squares, row),
        }
    }

    pub fn column(samples: &[Self]) -> Spread {
        let sums = |pick: fn(&Self) -> CompensatedSum| {
            let sums: Vec<_> = samples.iter().map(pick).collect();
            Some(CompensatedSum::column(&sums))
        };
        Spread {
            stats: Some(Stats {
                counts: samples.iter().map(|sample| sample.count).collect(),
                sums: sums(|sample| sample.sum),
                mins: samples.iter().map(|sample| sample.min).collect(),
                maxs: samples.iter().map(|sample| sample.max).collect(),
            }),
            squares: sums(|sample| sample.squares),
        }
    }

    pub fn mean(&self) -> f64 {
        self.sum.value() / self.count as f64
    }

    /// Returns the sum of the squared distances from the mean.
    pub fn deviations(&self) -> f64 {
        if self.min == self.max {
            return 0.0;
        }
        let (count, mean) = (self.count as f64, self.mean());
        // The mean is rounded, so `mean * count` differs slightly from the sum. `rest` is the
        // difference.
        let mut rest = self.sum;
        rest.add_product(-mean, count);
        let rest = rest.value();

        let mut deviations = self.squares;
        deviations.add_product(-mean, self.sum.rounded);
        deviations.add_product(-mean, self.sum.error);
        deviations.add_product(-(mean + rest / count), rest);
        deviations.value().clamp(0.0, f64::INFINITY)
    }

    pub fn population_variance(&self) -> f64 {
        self.deviations() / self.count as f64
    }

    /// Returns NaN if there are fewer than two values.
    pub fn sampling_variance(&self) -> f64 {
        self.deviations() / (self.count as f64 - 1.0)
    }

    /// Returns the values of `extended_stats`, in the order of the reply. The last six are bounds
    /// that lie `sigma` standard deviations above and below the mean.
    pub fn extended_stats(&self, sigma: f64) -> [f64; 18] {
        let mean = self.mean();
        let squares = match self.count {
            0 => f64::NAN,
            _ => self.squares.value(),
        };
        let (population, sampling) = (self.population_variance(), self.sampling_variance());
        let (margin, sampling_margin) = (sigma * population.sqrt(), sigma * sampling.sqrt());
        [
            self.count as f64,
            self.min,
            self.max,
            mean,
            self.sum.value(),
            squares,
            population,
            population,
            sampling,
            population.sqrt(),
            population.sqrt(),
            sampling.sqrt(),
            mean + margin,
            mean - margin,
            mean + margin,
            mean - margin,
            mean + sampling_margin,
            mean - sampling_margin,
        ]
    }
}

impl State for Spread {
    fn validate(&self, rows: usize) -> Result<()> {
        validate_nested(&self.stats, rows)?;
        validate_nested(&self.squares, rows)
    }

    fn merge(parts: &[Part<'_, Self>], rows: usize) -> Result<Self> {
        Ok(Self {
            stats: merge_nested(parts, rows, |spread| spread.stats.as_ref())?,
            squares: merge_nested(parts, rows, |spread| spread.squares.as_ref())?,
        })
    }
}

impl State for Samples {
    fn validate(&self, rows: usize) -> Result<()> {
        validate_nested(&self.a, rows)?;
        validate_nested(&self.b, rows)
    }

    fn merge(parts: &[Part<'_, Self>], rows: usize) -> Result<Self> {
        Ok(Self {
            a: merge_nested(parts, rows, |samples| samples.a.as_ref())?,
            b: merge_nested(parts, rows, |samples| samples.b.as_ref())?,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_small_variance_survives_a_large_mean() {
        let sample: Sample = (0..1000).map(|step| 1.7e12 + f64::from(step % 4)).collect();
        assert!((sample.population_variance() - 1.25).abs() < 1e-6);
    }

    #[test]
    fn equal_values_have_no_variance() {
        let sample: Sample = [0.1; 7].into_iter().collect();
        assert_eq!(sample.sampling_variance(), 0.0);
        assert!(Sample::default().sampling_variance().is_nan());
    }
}
