//! Holds the values of one block of documents, in buffers that are reused for the next block.

use std::ops::RangeInclusive;

use reckon_columns::doc_set::{DocId, WORD_BITS, set_bits};
use reckon_columns::{Column, mask_of_range};

/// The values of a block, in the order of their documents. A document may have no value, or
/// several.
#[derive(Default)]
pub(crate) struct BlockValues<T> {
    pub values: Vec<T>,
    /// For each value, the position of its document in the block. It is unused if `is_aligned` is
    /// true.
    positions: Vec<u32>,
    /// True if every document has exactly one value.
    is_aligned: bool,
    rows: Vec<u32>,
}

impl<T: Copy> BlockValues<T> {
    /// Reads the values of `docs`. `reader` is a method such as [`Column::read_doubles`], which
    /// decodes rows of the column.
    #[inline]
    pub(crate) fn read(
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

    /// Removes all values, so that new values can be added with [`Self::push`].
    pub(crate) fn clear(&mut self) {
        self.values.clear();
        self.positions.clear();
        self.is_aligned = false;
    }

    /// Appends a value of the document at `position`, which must not be below the previous
    /// position.
    #[inline]
    pub(crate) fn push(&mut self, position: usize, value: T) {
        self.positions.push(position as u32);
        self.values.push(value);
    }

    /// Replaces the contents with exactly one value for each document.
    pub(crate) fn set_aligned(&mut self, values: impl Iterator<Item = T>) {
        self.values.clear();
        self.values.extend(values);
        self.is_aligned = true;
    }

    pub(crate) fn is_aligned(&self) -> bool {
        self.is_aligned
    }

    /// Takes the index of a value, and returns the position of its document in the block.
    #[inline]
    pub(crate) fn position(&self, value: usize) -> usize {
        if self.is_aligned {
            value
        } else {
            self.positions[value] as usize
        }
    }

    /// Expands a list with one entry for each document, such as the parent buckets, into a list
    /// with one entry for each value.
    pub(crate) fn per_value<'a>(&self, for_docs: &'a [u32], buffer: &'a mut Vec<u32>) -> &'a [u32] {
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

    /// Adds the value `missing` for each document that has no value. The block has `doc_count`
    /// documents.
    pub(crate) fn fill_missing(&mut self, doc_count: usize, missing: T) {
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

    /// Keeps the values for which `keeps` returns true. Its second argument is the previous value
    /// of the same document.
    pub(crate) fn retain(&mut self, mut keeps: impl FnMut(T, Option<T>) -> bool) {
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
    /// Calls `visit` with the document's position and the key, for each key that lies in `keys`.
    pub(crate) fn for_each_in(&self, keys: RangeInclusive<u32>, mut visit: impl FnMut(usize, u32)) {
        let (first, span) = (*keys.start(), keys.end() - keys.start());
        for (run, start) in self.values.chunks(WORD_BITS).zip((0..).step_by(WORD_BITS)) {
            for bit in set_bits(mask_of_range(run, first, span)) {
                visit(self.position(start + bit as usize), run[bit as usize]);
            }
        }
    }

    /// Removes adjacent equal keys of the same document. A document counts once in a bucket,
    /// however many of its values fall into that bucket.
    pub(crate) fn dedup_per_doc(&mut self) {
        if !self.is_aligned {
            self.retain(|key, previous| previous != Some(key));
        }
    }
}
