//! Counts how often each owner has each code of a column, which takes one increment for a value.

use std::sync::Arc;

use reckon_columns::{Column, Scale};
use reckon_common::Result;
use reckon_common::budget::{Charge, MemoryBudget};

use super::batches::Batches;
use crate::input::{Block, number_pairs};
use crate::scatter;
use crate::values::BlockValues;

const LARGEST_TABLE: usize = 1 << 20;
/// A table with more slots than this for each value is slower than sorting.
const SLOTS_PER_VALUE: usize = 8;

pub struct CodeCounts {
    rows: usize,
    most_slots: usize,
    /// What the codes stand for. Segments that agree on it share the table.
    scale: Option<Scale>,
    /// By code and then by owner, so that further codes can be appended.
    counts: Vec<u32>,
    /// The sum of `counts`.
    total: usize,
    codes: BlockValues<u32>,
    owners: Vec<u32>,
    slots: Vec<u32>,
    charge: Charge,
}

impl CodeCounts {
    pub fn new(memory: &Arc<MemoryBudget>, rows: usize, expected_docs: usize) -> Result<Self> {
        Ok(Self {
            rows,
            most_slots: expected_docs
                .saturating_mul(SLOTS_PER_VALUE)
                .min(LARGEST_TABLE)
                .min(memory.limit() / 256),
            scale: None,
            counts: Vec::new(),
            total: 0,
            codes: BlockValues::default(),
            owners: Vec::new(),
            slots: Vec::new(),
            charge: memory.charge(0)?,
        })
    }

    pub fn suits(&self, column: &Column) -> bool {
        self.slots_for(column) <= self.most_slots.min(column.row_count() * SLOTS_PER_VALUE)
    }

    fn slots_for(&self, column: &Column) -> usize {
        let max_code = usize::try_from(column.max_code()).unwrap_or(usize::MAX);
        max_code.saturating_add(1).saturating_mul(self.rows)
    }

    /// Counts a block of a column that suits. Counts of another scale go to `batches` first.
    pub fn count(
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
        let owners = self.codes.spread(block.owners, &mut self.owners);
        self.slots.clear();
        self.slots.extend_from_slice(owners);
        number_pairs(&self.codes.values, self.rows as u32, &mut self.slots);
        scatter::count_each(&mut self.counts, &self.slots, 1);
        self.total += owners.len();
        Ok(())
    }

    /// Hands on each value that was counted, in ascending order, and starts over.
    pub fn drain(&mut self, batches: &mut Batches) -> Result<()> {
        let Some(scale) = self.scale.take() else {
            return Ok(());
        };
        let filled = self
            .counts
            .iter()
            .enumerate()
            .filter(|(_, count)| **count > 0);
        for (slot, &count) in filled {
            let value = scale.double((slot / self.rows) as u64);
            batches.add_counted(slot % self.rows, value, count.into())?;
        }
        self.counts = Vec::new();
        self.total = 0;
        self.charge.resize(0)
    }
}
