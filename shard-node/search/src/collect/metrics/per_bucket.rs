//! Building blocks for simple metrics: a state for each bucket, and a reader for blocks of values.

use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use reckon_base::Result;
use reckon_base::budget::{Charge, MemoryBudget};
use reckon_columns::Column;
use reckon_query::request::values::ValuesSource;
use reckon_values::geo::Point;
use reckon_values::value::Scalar;

use crate::matches::Matches;
use crate::scan::{Block, Input};
use crate::values::{BlockValues, Values};

/// A vector with one state for each bucket. Its size is charged to the search's memory budget.
pub(crate) struct PerBucket<T> {
    states: Vec<T>,
    _charge: Charge,
}

impl<T: Clone + Default> PerBucket<T> {
    pub(crate) fn new(memory: &Arc<MemoryBudget>, bucket_count: usize) -> Result<Self> {
        Ok(Self {
            _charge: memory.charge_for::<T>(bucket_count)?,
            states: vec![T::default(); bucket_count],
        })
    }
}

impl<T> Deref for PerBucket<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.states
    }
}

impl<T> DerefMut for PerBucket<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.states
    }
}

/// Reads the values of an aggregation one block of documents at a time.
pub(crate) struct BlockReader<T> {
    source: Values,
    block: BlockValues<T>,
}

impl<T: Copy + Default> BlockReader<T> {
    pub(crate) fn open(
        matches: &Matches,
        source: &ValuesSource,
        input: &dyn Input,
    ) -> Result<Self> {
        Ok(Self {
            source: Values::open(matches, source, input)?,
            block: BlockValues::default(),
        })
    }

    fn with_positions(&self) -> impl Iterator<Item = (usize, T)> {
        let values = self.block.values.iter().enumerate();
        values.map(|(index, value)| (self.block.position(index), *value))
    }
}

impl BlockReader<f64> {
    /// Returns each value in the block, paired with the position of its document in the block.
    pub(crate) fn numbers(&mut self, block: Block<'_>) -> impl Iterator<Item = (usize, f64)> {
        self.source
            .read_doubles(block.segment, block.docs, &mut self.block);
        self.with_positions()
    }

    /// Fills `singles` with the value of each document in the block. Returns false if a document
    /// has more than one value.
    pub(crate) fn read_single_values(
        &mut self,
        block: Block<'_>,
        singles: &mut Vec<Option<f64>>,
    ) -> bool {
        singles.clear();
        singles.resize(block.docs.len(), None);
        self.numbers(block)
            .all(|(position, value)| singles[position].replace(value).is_none())
    }
}

impl BlockReader<i64> {
    /// Returns each geo point in the block, paired with the position of its document in the block.
    pub(crate) fn points(&mut self, block: Block<'_>) -> impl Iterator<Item = (usize, Point)> {
        let column = &self.source.columns[block.segment];
        self.block.read(column, block.docs, Column::read_longs);
        if let Some(Scalar::Long(missing)) = self.source.missing {
            self.block.fill_missing(block.docs.len(), missing);
        }
        self.with_positions()
            .map(|(position, stored)| (position, Point::decode(stored)))
    }
}
