//! Summarizes numbers in a bounded number of cells, for `variable_width_histogram`.
//!
//! A cell holds the doubles that share their leading bits. When there are too many cells, one bit
//! fewer is compared, which merges neighbouring cells. The cells therefore depend only on the
//! values, and not on their order or on how they are split among shards.

use hashbrown::HashMap;
use reckon_base::Result;
use reckon_values::value::{Scalar, double_to_ordered};

use super::stats::Statistic;
use super::sum::CompensatedSum;
use super::{Buckets, KeyList, Stats, stats};

/// With this shift only the sign bit is compared, so cells cannot get any wider.
const WIDEST_SHIFT: u32 = 63;

/// The count, extremes and sum of some values that lie close together.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cell {
    pub count: u64,
    pub min: f64,
    pub max: f64,
    sum: CompensatedSum,
}

impl Cell {
    pub fn of(value: f64) -> Self {
        // Adding zero turns -0.0 into 0.0, so that both fall into the same bucket.
        let value = value + 0.0;
        let sum = CompensatedSum {
            rounded: value,
            error: 0.0,
        };
        Self {
            count: 1,
            min: value,
            max: value,
            sum,
        }
    }

    /// Reads back a bucket that [`to_buckets`] made.
    pub fn at(buckets: &Buckets, bucket: usize) -> Option<Self> {
        let values = buckets.values.as_deref()?;
        Some(Self {
            count: stats::count(values, bucket),
            min: stats::value(values, Statistic::Min, bucket),
            max: stats::value(values, Statistic::Max, bucket),
            sum: CompensatedSum::at(values.sums.as_ref()?, bucket),
        })
    }

    pub fn absorb(&mut self, other: &Self) {
        self.count = self.count.saturating_add(other.count);
        self.min = self.min.min(other.min);
        self.max = self.max.max(other.max);
        self.sum.merge(other.sum);
    }

    pub fn mean(&self) -> f64 {
        (self.sum.value() / self.count as f64)
            .max(self.min)
            .min(self.max)
    }
}

#[derive(Clone, Default)]
pub struct Spread {
    /// The number of trailing bits that are ignored when a value's cell is chosen.
    shift: u32,
    cells: HashMap<i64, Cell>,
}

impl Spread {
    /// Roughly how many bytes a cell takes, including the spare room in the hash map.
    pub const CELL_BYTES: usize = 2 * size_of::<(i64, Cell)>();

    pub fn cell_count(&self) -> usize {
        self.cells.len()
    }

    /// Adds `cell`, and widens the cells until at most `limit` of them are left. `cell` must hold a
    /// single value, or come from another `Spread` that was built with the same `limit`.
    pub fn add(&mut self, cell: Cell, limit: usize) {
        while self.shift < WIDEST_SHIFT && self.cell_key(cell.min) != self.cell_key(cell.max) {
            self.coarsen();
        }
        self.put(cell);
        while self.shift < WIDEST_SHIFT && self.cells.len() > limit {
            self.coarsen();
        }
    }

    /// Returns the cells in ascending order.
    pub fn into_cells(self) -> Vec<Cell> {
        let mut cells: Vec<Cell> = self.cells.into_values().collect();
        cells.sort_unstable_by(|a, b| a.min.total_cmp(&b.min));
        cells
    }

    fn cell_key(&self, value: f64) -> i64 {
        double_to_ordered(value) >> self.shift
    }

    fn put(&mut self, cell: Cell) {
        let entry = self.cells.entry(self.cell_key(cell.min));
        entry
            .and_modify(|existing| existing.absorb(&cell))
            .or_insert(cell);
    }

    fn coarsen(&mut self) {
        self.shift += 1;
        for cell in std::mem::take(&mut self.cells).into_values() {
            self.put(cell);
        }
    }
}

/// Turns each cell into a bucket whose key is the cell's smallest value. The cells of each parent
/// bucket must be in ascending order.
pub fn to_buckets(parents: impl IntoIterator<Item = Vec<Cell>>) -> Result<Buckets> {
    let (mut buckets, mut values, mut sums) = (Buckets::default(), Stats::default(), Vec::new());
    for cells in parents {
        for cell in cells {
            buckets.keys.push_key(&Scalar::Double(cell.min).to_key())?;
            values.counts.push(cell.count);
            values.mins.push(cell.min);
            values.maxs.push(cell.max);
            sums.push(cell.sum);
        }
        buckets.ends.push(sums.len() as u32);
    }
    values.sums = Some(CompensatedSum::column(&sums));
    buckets.counts = values.counts.clone();
    buckets.values = Some(Box::new(values));
    Ok(buckets)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cells_of(cells: impl Iterator<Item = Cell>) -> Vec<Cell> {
        let mut spread = Spread::default();
        cells.for_each(|cell| spread.add(cell, 20));
        spread.into_cells()
    }

    #[test]
    fn cells_do_not_depend_on_how_values_are_divided() {
        let mut random = fastrand::Rng::with_seed(6);
        let values: Vec<Cell> = (0..500)
            .map(|_| Cell::of(random.i32(-90..4000).into()))
            .collect();
        let undivided = cells_of(values.iter().copied());
        assert!((10..=20).contains(&undivided.len()));
        for part_size in [7, 40, 499] {
            let parts = values
                .chunks(part_size)
                .flat_map(|part| cells_of(part.iter().copied()));
            assert_eq!(cells_of(parts), undivided);
        }
    }
}
