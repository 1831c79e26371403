//! What the simpler metrics share: a state for each bucket, and a reader of numbers.

use std::ops::{Deref, DerefMut};

use reckon_columns::Column;
use reckon_common::Result;
use reckon_common::budget::Charge;
use reckon_common::geo::Point;
use reckon_common::request::values::ValuesSource;
use reckon_common::value::Scalar;

use crate::input::{Block, Input};
use crate::shard_search::ShardSearch;
use crate::values::{BlockValues, Values};

/// One state for each bucket, charged to the search's memory.
pub struct Rows<T> {
    states: Vec<T>,
    _charge: Charge,
}

impl<T: Clone + Default> Rows<T> {
    pub fn new(search: &ShardSearch, rows: usize) -> Result<Self> {
        Ok(Self {
            _charge: search.searcher.limits.memory.charge_for::<T>(rows)?,
            states: vec![T::default(); rows],
        })
    }
}

impl<T> Deref for Rows<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.states
    }
}

impl<T> DerefMut for Rows<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.states
    }
}

/// Reads a source a block at a time.
pub struct Reader<T> {
    source: Values,
    block: BlockValues<T>,
}

impl<T: Copy + Default> Reader<T> {
    pub fn open(search: &ShardSearch, source: &ValuesSource, input: &dyn Input) -> Result<Self> {
        Ok(Self {
            source: Values::open(search, source, input)?,
            block: BlockValues::default(),
        })
    }

    fn positioned(&self) -> impl Iterator<Item = (usize, T)> {
        let values = self.block.values.iter().enumerate();
        values.map(|(index, value)| (self.block.position(index), *value))
    }
}

impl Reader<f64> {
    /// Each value, after the position of its document in the block.
    pub fn numbers(&mut self, block: Block<'_>) -> impl Iterator<Item = (usize, f64)> {
        self.source
            .read_doubles(block.segment, block.docs, &mut self.block);
        self.positioned()
    }

    /// Leaves each document's value in `singles`. False if a document has several.
    pub fn read_singles(&mut self, block: Block<'_>, singles: &mut Vec<Option<f64>>) -> bool {
        singles.clear();
        singles.resize(block.docs.len(), None);
        self.numbers(block)
            .all(|(position, value)| singles[position].replace(value).is_none())
    }
}

impl Reader<i64> {
    /// Each point, after the position of its document in the block.
    pub fn points(&mut self, block: Block<'_>) -> impl Iterator<Item = (usize, Point)> {
        let column = &self.source.columns[block.segment];
        self.block.read(column, block.docs, Column::read_longs);
        if let Some(Scalar::Long(missing)) = self.source.missing {
            self.block.fill_gaps(block.docs.len(), missing);
        }
        self.positioned()
            .map(|(position, stored)| (position, Point::decode(stored)))
    }
}
