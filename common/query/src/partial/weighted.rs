//! Weighted means, of numbers or of the coordinates of points.

use reckon_base::Result;
use reckon_messages::shard::{Sums, WeightedSums};

use super::sum::CompensatedSum;
use super::{Part, State, merge_nested, validate_nested};

impl State for WeightedSums {
    fn validate(&self, rows: usize) -> Result<()> {
        validate_nested(&self.weights, rows)?;
        self.products
            .iter()
            .try_for_each(|sums| sums.validate(rows))
    }

    fn merge(parts: &[Part<'_, Self>], rows: usize) -> Result<Self> {
        let coordinates = parts.iter().map(|part| part.state.products.len()).max();
        let mut products: Vec<Sums> = Vec::new();
        for coordinate in 0..coordinates.unwrap_or(0) {
            products.extend(merge_nested(parts, rows, |sums| {
                sums.products.get(coordinate)
            })?);
        }
        Ok(Self {
            weights: merge_nested(parts, rows, |sums| sums.weights.as_ref())?,
            products,
        })
    }
}

pub fn weight(sums: &WeightedSums, row: usize) -> f64 {
    CompensatedSum::at_optional(&sums.weights, row).value()
}

/// Returns the weighted mean of one coordinate. It is not finite if the weights add up to zero.
pub fn mean(sums: &WeightedSums, coordinate: usize, row: usize) -> f64 {
    let products = sums.products.get(coordinate);
    products.map_or(f64::NAN, |products| {
        CompensatedSum::at(products, row).value() / weight(sums, row)
    })
}

/// Returns the mean latitude, the mean longitude and the number of points.
pub fn centroid(sums: &WeightedSums, row: usize) -> [f64; 3] {
    [mean(sums, 0, row), mean(sums, 1, row), weight(sums, row)]
}
