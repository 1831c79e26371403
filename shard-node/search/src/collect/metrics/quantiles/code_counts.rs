//! Counts how often each code of a column occurs in each bucket. A code is the small integer that a
//! column stores for a value. Counting takes one increment for each value, and no sorting.

use std::sync::Arc;

use reckon_base::Result;
use reckon_base::budget::{Charge, MemoryBudget};
use reckon_columns::{Column, Scale};

use super::batches::Batches;
use crate::buckets::bucket_input::number_pairs;
use crate::scan::{Block, scatter};
use crate::values::BlockValues;

const LARGEST_TABLE: usize = 1 << 20;
/// If the table would have more than this many slots for each value, sorting is faster.
const SLOTS_PER_VALUE: usize = 8;

pub(crate) struct CodeCounts {
    bucket_count: usize,
    max_slots: usize,
    /// The mapping from codes to values. Consecutive segments with the same scale share the table.
    scale: Option<Scale>,
    /// The counts, ordered by code and then by bucket, so that the table can grow to hold higher
    /// codes.
    counts: Vec<u32>,
    /// The sum of all entries in `counts`.
    total: usize,
    codes: BlockValues<u32>,
    parents: Vec<u32>,
    slots: Vec<u32>,
    charge: Charge,
}

impl CodeCounts {
    pub(crate) fn new(
        memory: &Arc<MemoryBudget>,
        bucket_count: usize,
        expected_docs: usize,
    ) -> Result<Self> {
        Ok(Self {
            bucket_count,
            max_slots: expected_docs
                .saturating_mul(SLOTS_PER_VALUE)
                .min(LARGEST_TABLE)
                .min(memory.limit() / 256),
            scale: None,
            counts: Vec::new(),
            total: 0,
            codes: BlockValues::default(),
            parents: Vec::new(),
            slots: Vec::new(),
            charge: memory.charge(0)?,
        })
    }

    pub(crate) fn can_count(&self, column: &Column) -> bool {
        self.slots_for(column) <= self.max_slots.min(column.row_count() * SLOTS_PER_VALUE)
    }

    fn slots_for(&self, column: &Column) -> usize {
        let max_code = usize::try_from(column.max_code()).unwrap_or(usize::MAX);
        max_code.saturating_add(1).saturating_mul(self.bucket_count)
    }

    /// Counts the codes of one block. [`Self::can_count`] must be true for `column`. The counts so
    /// far first move to `batches` if they could overflow, or if they came from a column with
    /// another scale, in which the same code stands for a different value.
    pub(crate) fn count(
        &mut self,
        column: &Column,
        block: Block<'_>,
        batches: &mut Batches,
    ) -> Result<()> {
        self.codes.read(column, block.docs, Column::read_codes);
        let may_overflow = u32::try_from(self.total + self.codes.values.len()).is_err();
        if may_overflow || self.scale != Some(column.scale()) {
            self.drain(batches)?;
            self.scale = Some(column.scale());
        }
        let slots = self.slots_for(column).max(self.counts.len());
        if slots > self.counts.len() {
            self.charge.resize(slots * size_of::<u32>())?;
            self.counts.resize(slots, 0);
        }
        let parents = self.codes.per_value(block.parents, &mut self.parents);
        self.slots.clear();
        self.slots.extend_from_slice(parents);
        number_pairs(
            &self.codes.values,
            self.bucket_count as u32,
            &mut self.slots,
        );
        scatter::count_each(&mut self.counts, &self.slots, 1);
        self.total += parents.len();
        Ok(())
    }

    /// Moves all counted values to `batches` in ascending order, and empties the table.
    pub(crate) fn drain(&mut self, batches: &mut Batches) -> Result<()> {
        let Some(scale) = self.scale.take() else {
            return Ok(());
        };
        let filled = self
            .counts
            .iter()
            .enumerate()
            .filter(|(_, count)| **count > 0);
        for (slot, &count) in filled {
            let value = scale.double((slot / self.bucket_count) as u64);
            batches.add_counted(slot % self.bucket_count, value, count.into())?;
        }
        self.counts = Vec::new();
        self.total = 0;
        self.charge.resize(0)
    }
}
