//! The means, covariances and higher moments of several variables. Samples are merged with Pébay's
//! formulas, which work on distances from the mean, so a large mean costs no precision.

use reckon_base::Result;
use reckon_messages::shard::Moments;

use super::{Part, State, check_columns, malformed};

/// The moments of one parent bucket.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    pub count: u64,
    pub means: &'a [f64],
    cubes: &'a [f64],
    fourths: &'a [f64],
    products: &'a [f64],
}

impl<'a> Row<'a> {
    /// Returns `None` if the parent bucket has no documents.
    pub fn at(moments: &'a Moments, row: usize) -> Option<Self> {
        let count = *moments.counts.get(row).filter(|count| **count > 0)?;
        let width = moments.variables as usize;
        Some(Self {
            count,
            means: &moments.means[row * width..][..width],
            cubes: &moments.cubes[row * width..][..width],
            fourths: &moments.fourths[row * width..][..width],
            products: &moments.products[row * width * width..][..width * width],
        })
    }

    /// Returns the moments of a single document. `zeros` must hold `n * n` zeros, where `n` is
    /// `values.len()`.
    pub fn of_one(values: &'a [f64], zeros: &'a [f64]) -> Self {
        Self {
            count: 1,
            means: values,
            cubes: zeros,
            fourths: zeros,
            products: zeros,
        }
    }

    /// Returns the sample covariance, whose divisor is the count minus one.
    pub fn covariance(&self, a: usize, b: usize) -> f64 {
        self.product(a, b) / (self.count as f64 - 1.0)
    }

    pub fn correlation(&self, a: usize, b: usize) -> f64 {
        if a == b {
            return 1.0;
        }
        self.product(a, b) / (self.product(a, a).sqrt() * self.product(b, b).sqrt())
    }

    pub fn skewness(&self, variable: usize) -> f64 {
        (self.count as f64).sqrt() * self.cubes[variable]
            / self.product(variable, variable).powf(1.5)
    }

    pub fn kurtosis(&self, variable: usize) -> f64 {
        self.count as f64 * self.fourths[variable] / self.product(variable, variable).powi(2)
    }

    fn product(&self, a: usize, b: usize) -> f64 {
        self.products[a * self.means.len() + b]
    }
}

/// Returns how many numbers the state stores for each parent bucket.
pub fn row_size(variables: usize) -> usize {
    variables.saturating_mul(variables + 3).saturating_add(1)
}

pub fn empty(variables: usize, rows: usize) -> Moments {
    Moments {
        variables: variables as u32,
        counts: vec![0; rows],
        means: vec![0.0; rows * variables],
        cubes: vec![0.0; rows * variables],
        fourths: vec![0.0; rows * variables],
        products: vec![0.0; rows * variables * variables],
    }
}

/// Adds the documents of `other` to a row.
pub fn absorb(moments: &mut Moments, row: usize, other: Row<'_>) {
    let width = other.means.len();
    let own_count = moments.counts[row] as f64;
    moments.counts[row] = moments.counts[row].saturating_add(other.count);
    let count = moments.counts[row] as f64;
    let (own_share, other_share) = (own_count / count, other.count as f64 / count);
    let weight = own_count * other_share;

    let means = &mut moments.means[row * width..][..width];
    let products = &mut moments.products[row * width * width..][..width * width];
    // Each moment is computed from the old values of the lower moments, so the highest is updated
    // first and the means last.
    for a in 0..width {
        let gap = other.means[a] - means[a];
        let (own_squares, other_squares) = (products[a * width + a], other.product(a, a));
        let cubes = &mut moments.cubes[row * width + a];
        moments.fourths[row * width + a] += other.fourths[a]
            + weight * gap.powi(4) * (1.0 - 3.0 * own_share * other_share)
            + 6.0
                * gap
                * gap
                * (own_share.powi(2) * other_squares + other_share.powi(2) * own_squares)
            + 4.0 * gap * (own_share * other.cubes[a] - other_share * *cubes);
        *cubes += other.cubes[a]
            + weight * gap.powi(3) * (own_share - other_share)
            + 3.0 * gap * (own_share * other_squares - other_share * own_squares);
        for b in 0..width {
            products[a * width + b] +=
                other.product(a, b) + weight * (gap * (other.means[b] - means[b]));
        }
    }
    for (mean, other_mean) in means.iter_mut().zip(other.means) {
        *mean += (other_mean - *mean) * other_share;
    }
}

impl State for Moments {
    fn validate(&self, rows: usize) -> Result<()> {
        let width = self.variables as usize;
        let cells = rows.saturating_mul(width);
        check_columns(&[self.counts.len()], rows)?;
        check_columns(
            &[self.means.len(), self.cubes.len(), self.fourths.len()],
            cells,
        )?;
        check_columns(&[self.products.len()], cells.saturating_mul(width))
    }

    fn merge(parts: &[Part<'_, Self>], rows: usize) -> Result<Self> {
        // Validation cannot check `variables` in a part that has no rows, so such a part must not
        // decide how much is allocated. Skipping the part loses nothing, because it has no values.
        let has_values = |part: &&Part<'_, Self>| !part.state.means.is_empty();
        let parts: Vec<_> = parts.iter().filter(has_values).collect();
        let variables = parts.first().map_or(0, |part| part.state.variables);
        if parts.iter().any(|part| part.state.variables != variables) {
            return Err(malformed(
                "it has a different number of fields than other shards sent",
            ));
        }
        let mut merged = empty(variables as usize, rows);
        for part in parts {
            for step in part.moves {
                if let Some(row) = Row::at(part.state, step.from as usize) {
                    absorb(&mut merged, step.to as usize, row);
                }
            }
        }
        Ok(merged)
    }
}
