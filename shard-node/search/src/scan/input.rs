//! Inputs carry documents to collectors. An input holds the documents of one level of the
//! aggregation tree, each with its parent bucket, and can be scanned any number of times.
//!
//! A bucket aggregation scans its input to count, selects its buckets, and gives its
//! sub-aggregations a new input with only those buckets. Every collector therefore knows its number
//! of parent buckets before it starts, and can keep its state in flat vectors.

use std::ops::Range;

use reckon_base::{Error, Result};
use reckon_columns::doc_set::DocId;

use super::DocSets;

/// The usual number of documents in a block. It is small enough for their values to stay in the
/// CPU's fastest caches.
pub(crate) const BLOCK_DOCS: usize = 2048;

/// Some documents of one segment, and the parent bucket of each.
///
/// Documents ascend. A document that is in several parent buckets appears once for each of them,
/// and all of its entries are in the same block.
#[derive(Clone, Copy)]
pub(crate) struct Block<'a> {
    pub segment: usize,
    pub docs: &'a [DocId],
    pub parents: &'a [u32],
}

impl Block<'_> {
    /// Passes the block to `sink` in chunks of at most [`BLOCK_DOCS`] entries, except that the
    /// entries of one document are never split.
    ///
    /// A multi-valued field puts a document into several buckets, which makes a block longer.
    /// Without chunks, blocks and their buffers would grow again at each level of aggregations.
    pub(crate) fn emit_in_chunks(self, order: ScanOrder, sink: Sink<'_>) -> Result<()> {
        let len = self.docs.len();
        if len <= BLOCK_DOCS || self.docs[0] == self.docs[len - 1] {
            return sink(self);
        }
        let second_starts_at = self.docs[len / 2].max(self.docs[0] + 1);
        let cut = self.docs.partition_point(|doc| *doc < second_starts_at);
        let halves = [0..cut, cut..len].map(|range| Self {
            segment: self.segment,
            docs: &self.docs[range.clone()],
            parents: &self.parents[range],
        });
        order
            .arrange(0..2)
            .try_for_each(|half| halves[half].emit_in_chunks(order, sink))
    }
}

/// Receives the blocks of a scan.
pub(crate) type Sink<'a> = &'a mut dyn FnMut(Block<'_>) -> Result<()>;

/// The order in which a scan visits segments and blocks. Within a block, documents always ascend.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ScanOrder {
    OldestFirst,
    NewestFirst,
}

impl ScanOrder {
    /// Returns the numbers of `range` in this order.
    pub(crate) fn arrange(self, range: Range<usize>) -> impl Iterator<Item = usize> {
        let (start, end) = (range.start, range.end);
        range.map(move |position| match self {
            Self::OldestFirst => position,
            Self::NewestFirst => end - 1 - (position - start),
        })
    }
}

/// Documents that are grouped into parent buckets. The buckets are numbered from 0.
pub(crate) trait Input: Send + Sync {
    fn parent_count(&self) -> usize;

    fn segment_count(&self) -> usize;

    /// Returns an estimate of the number of documents in a scan. Callers use the estimate to choose
    /// data structures, so it need not be exact. For [`DocSets`], it is exact.
    fn expected_len(&self) -> usize;

    /// Passes the documents of one segment to `sink`. No block is empty.
    fn scan_segment(&self, segment: usize, order: ScanOrder, sink: Sink<'_>) -> Result<()>;

    /// Returns the input as bit sets, if that is how it is stored.
    fn as_doc_sets(&self) -> Option<&DocSets> {
        None
    }

    /// Returns the number of documents in each parent bucket, if it is known without a scan.
    fn parent_counts(&self) -> Option<&[u32]> {
        None
    }

    /// Scans a segment until `sink` returns false. Returns true if the scan reached the end.
    fn scan_while(
        &self,
        segment: usize,
        order: ScanOrder,
        sink: &mut dyn FnMut(Block<'_>) -> Result<bool>,
    ) -> Result<bool> {
        let mut continues = true;
        let scanned = self.scan_segment(segment, order, &mut |block| {
            continues = sink(block)?;
            if continues {
                Ok(())
            } else {
                Err(Error::internal("the scan was stopped"))
            }
        });
        if continues {
            scanned.map(|()| true)
        } else {
            Ok(false)
        }
    }

    /// True if the documents are stored in memory, so that a scan computes nothing.
    fn is_materialized(&self) -> bool {
        false
    }

    /// Counts the documents in each parent bucket.
    fn count_by_parent(&self) -> Result<Vec<u64>> {
        if let Some(sets) = self.as_doc_sets() {
            return Ok(vec![sets.expected_len() as u64]);
        }
        let mut counts = vec![0; self.parent_count()];
        self.scan(&mut |block| {
            block
                .parents
                .iter()
                .for_each(|parent| counts[*parent as usize] += 1);
            Ok(())
        })?;
        Ok(counts)
    }

    fn scan_in(&self, order: ScanOrder, sink: Sink<'_>) -> Result<()> {
        let mut segments = order.arrange(0..self.segment_count());
        segments.try_for_each(|segment| self.scan_segment(segment, order, sink))
    }

    fn scan(&self, sink: Sink<'_>) -> Result<()> {
        self.scan_in(ScanOrder::OldestFirst, sink)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn chunks_are_small_and_never_split_a_document() {
        let repeats = |doc| if doc % 50 == 0 { 3 * BLOCK_DOCS } else { 100 };
        let docs: Vec<DocId> = (0..=100).flat_map(|doc| vec![doc; repeats(doc)]).collect();
        let parents: Vec<u32> = (0..docs.len() as u32).collect();
        let block = Block {
            segment: 0,
            docs: &docs,
            parents: &parents,
        };
        for order in [ScanOrder::OldestFirst, ScanOrder::NewestFirst] {
            let mut chunks = Vec::new();
            let mut record = |chunk: Block<'_>| {
                let runs = chunk.docs.chunk_by(|a, b| a == b);
                assert!(runs.clone().all(|run| run.len() == repeats(run[0])));
                assert!(chunk.docs.len() <= BLOCK_DOCS || runs.count() == 1);
                chunks.push(chunk.parents.to_vec());
                Ok(())
            };
            block.emit_in_chunks(order, &mut record).unwrap();
            if order == ScanOrder::NewestFirst {
                chunks.reverse();
            }
            assert_eq!(chunks.concat(), parents);
        }
    }
}
