//! The values of a block of documents, in buffers that are reused from block to block.

use std::ops::RangeInclusive;

use reckon_columns::doc_set::{DocId, WORD_BITS, set_bits};
use reckon_columns::{Column, mask_of_range};

/// Values in the order of their documents. A document may have none, or several.
#[derive(Default)]
pub struct BlockValues<T> {
    pub values: Vec<T>,
    /// For each value, its document's position in the block. Unused if `is_aligned`.
    positions: Vec<u32>,
    /// Whether every document has exactly one value.
    is_aligned: bool,
    rows: Vec<u32>,
}

impl<T: Copy> BlockValues<T> {
    /// Reads a column through one of its block readers.
    #[inline]
    pub fn read(
        &mut self,
        column: &Column,
        docs: &[DocId],
        reader: impl FnOnce(&Column, &[u32], &mut Vec<T>),
    ) {
        self.is_aligned = column.is_full();
        if self.is_aligned {
            reader(column, docs, &mut self.values);
        } else {
            column.expand(docs, &mut self.rows, &mut self.positions);
            reader(column, &self.rows, &mut self.values);
        }
    }

    /// Starts over, for values that are pushed one by one.
    pub fn clear(&mut self) {
        self.values.clear();
        self.positions.clear();
        self.is_aligned = false;
    }

    /// Positions must not descend.
    #[inline]
    pub fn push(&mut self, position: usize, value: T) {
        self.positions.push(position as u32);
        self.values.push(value);
    }

    /// Starts over with one value for each document.
    pub fn set_aligned(&mut self, values: impl Iterator<Item = T>) {
        self.values.clear();
        self.values.extend(values);
        self.is_aligned = true;
    }

    pub fn is_aligned(&self) -> bool {
        self.is_aligned
    }

    /// The position in the block of the document that has a value.
    #[inline]
    pub fn position(&self, value: usize) -> usize {
        if self.is_aligned {
            value
        } else {
            self.positions[value] as usize
        }
    }

    /// Turns something known for each document, such as its owner, into one for each value.
    pub fn spread<'a>(&self, for_docs: &'a [u32], buffer: &'a mut Vec<u32>) -> &'a [u32] {
        if self.is_aligned {
            return for_docs;
        }
        buffer.clear();
        buffer.extend(
            self.positions
                .iter()
                .map(|position| for_docs[*position as usize]),
        );
        buffer
    }

    /// Gives `missing` to each of the block's `doc_count` documents that has no value.
    pub fn fill_gaps(&mut self, doc_count: usize, missing: T) {
        if self.is_aligned {
            return;
        }
        let (values, positions) = (
            std::mem::take(&mut self.values),
            std::mem::take(&mut self.positions),
        );
        self.values.reserve(doc_count);
        self.positions.reserve(doc_count);
        let mut next = 0;
        for (value, position) in values.into_iter().zip(positions) {
            (next..position as usize).for_each(|gap| self.push(gap, missing));
            self.push(position as usize, value);
            next = position as usize + 1;
        }
        (next..doc_count).for_each(|gap| self.push(gap, missing));
        self.is_aligned = self.values.len() == doc_count;
    }

    /// Keeps the values for which `keeps`, which also sees the document's previous value, holds.
    pub fn retain(&mut self, mut keeps: impl FnMut(T, Option<T>) -> bool) {
        if self.is_aligned {
            self.positions.clear();
            self.positions.extend(0..self.values.len() as u32);
            self.is_aligned = false;
        }
        let mut kept = 0;
        let mut previous: Option<(u32, T)> = None;
        for read in 0..self.values.len() {
            let (position, value) = (self.positions[read], self.values[read]);
            (self.positions[kept], self.values[kept]) = (position, value);
            let before = previous
                .filter(|(other, _)| *other == position)
                .map(|(_, value)| value);
            kept += usize::from(keeps(value, before));
            previous = Some((position, value));
        }
        self.positions.truncate(kept);
        self.values.truncate(kept);
    }
}

impl BlockValues<u32> {
    /// Visits the keys that lie in a range, each after its document's position.
    pub fn for_each_in(&self, keys: RangeInclusive<u32>, mut visit: impl FnMut(usize, u32)) {
        let (first, span) = (*keys.start(), keys.end() - keys.start());
        for (run, start) in self.values.chunks(WORD_BITS).zip((0..).step_by(WORD_BITS)) {
            for bit in set_bits(mask_of_range(run, first, span)) {
                visit(self.position(start + bit as usize), run[bit as usize]);
            }
        }
    }

    /// A document counts once in a bucket, however many of its values fall there.
    pub fn drop_repeats(&mut self) {
        if !self.is_aligned {
            self.retain(|key, previous| previous != Some(key));
        }
    }
}
