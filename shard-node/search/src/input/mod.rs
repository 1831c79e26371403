//! Inputs: the documents of one level of buckets, which can be scanned any number of times.
//!
//! A bucket aggregation scans its input to count, chooses its buckets, and gives its children a
//! narrower input. So every collector knows its number of owners before it starts.

mod complement;
mod divided;
mod doc_sets;
mod filtered;
mod narrowed;
mod nested;
mod recorded;
mod runs;
mod slices;

use std::ops::Range;

use reckon_common::{Error, Result};

pub use self::complement::complement;
pub use self::divided::divide;
pub use self::doc_sets::DocSets;
pub use self::filtered::filter;
pub use self::narrowed::{Size, Wanted, narrow, number_buckets, number_pairs};
pub use self::nested::{Way, join};
pub use self::recorded::{listed, one_each, record};
pub use self::runs::{RUN_DOCS, sole_owner};
pub use self::slices::{Workload, in_parallel};
use reckon_columns::doc_set::DocId;

/// How many documents travel together: few enough that their values stay in the nearest caches.
pub const BLOCK_DOCS: usize = 2048;

/// Documents of one segment, each with the bucket that owns it. Documents ascend, and one that is
/// in several buckets comes once for each, within one block.
#[derive(Clone, Copy)]
pub struct Block<'a> {
    pub segment: usize,
    pub docs: &'a [DocId],
    pub owners: &'a [u32],
}

impl Block<'_> {
    /// Hands the block on in pieces of the usual size. Without this, each level of a field with
    /// several values would multiply the size of blocks, and of every buffer that they fill.
    fn in_pieces(self, order: ScanOrder, sink: Sink<'_>) -> Result<()> {
        let len = self.docs.len();
        if len <= BLOCK_DOCS || self.docs[0] == self.docs[len - 1] {
            return sink(self);
        }
        let second_starts_at = self.docs[len / 2].max(self.docs[0] + 1);
        let cut = self.docs.partition_point(|doc| *doc < second_starts_at);
        let halves = [0..cut, cut..len].map(|range| Self {
            segment: self.segment,
            docs: &self.docs[range.clone()],
            owners: &self.owners[range],
        });
        order
            .arrange(0..2)
            .try_for_each(|half| halves[half].in_pieces(order, sink))
    }
}

pub type Sink<'a> = &'a mut dyn FnMut(Block<'_>) -> Result<()>;

/// The order of segments and blocks. Within a block, documents always ascend.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ScanOrder {
    OldestFirst,
    NewestFirst,
}

impl ScanOrder {
    pub fn arrange(self, range: Range<usize>) -> impl Iterator<Item = usize> {
        let (start, end) = (range.start, range.end);
        range.map(move |position| match self {
            Self::OldestFirst => position,
            Self::NewestFirst => end - 1 - (position - start),
        })
    }
}

pub trait Input: Send + Sync {
    fn owner_count(&self) -> usize;

    fn segment_count(&self) -> usize;

    /// About how many documents a scan gives. It only guides the choice of data structures.
    fn expected_len(&self) -> usize;

    /// Never gives an empty block.
    fn scan_segment(&self, segment: usize, order: ScanOrder, sink: Sink<'_>) -> Result<()>;

    /// The documents as sets, if they are held that way.
    fn as_doc_sets(&self) -> Option<&DocSets> {
        None
    }

    /// How many documents each owner has, if that is known without a scan.
    fn owner_counts(&self) -> Option<&[u32]> {
        None
    }

    /// Scans a segment for as long as `sink` gives true, and says whether it reached the end.
    fn scan_while(
        &self,
        segment: usize,
        order: ScanOrder,
        sink: &mut dyn FnMut(Block<'_>) -> Result<bool>,
    ) -> Result<bool> {
        let mut goes_on = true;
        let scanned = self.scan_segment(segment, order, &mut |block| {
            goes_on = sink(block)?;
            if goes_on {
                Ok(())
            } else {
                Err(Error::internal("the scan was stopped"))
            }
        });
        if goes_on {
            scanned.map(|()| true)
        } else {
            Ok(false)
        }
    }

    /// Whether a scan only reads what is already there.
    fn is_stored(&self) -> bool {
        false
    }

    /// How many documents each owner has.
    fn count_by_owner(&self) -> Result<Vec<u64>> {
        if let Some(sets) = self.as_doc_sets() {
            return Ok(vec![sets.expected_len() as u64]);
        }
        let mut counts = vec![0; self.owner_count()];
        self.scan(&mut |block| {
            block
                .owners
                .iter()
                .for_each(|owner| counts[*owner as usize] += 1);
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
    fn pieces_are_small_and_keep_each_document_whole() {
        let repeats = |doc| if doc % 50 == 0 { 3 * BLOCK_DOCS } else { 100 };
        let docs: Vec<DocId> = (0..=100).flat_map(|doc| vec![doc; repeats(doc)]).collect();
        let owners: Vec<u32> = (0..docs.len() as u32).collect();
        let block = Block {
            segment: 0,
            docs: &docs,
            owners: &owners,
        };
        for order in [ScanOrder::OldestFirst, ScanOrder::NewestFirst] {
            let mut pieces = Vec::new();
            let mut note = |piece: Block<'_>| {
                let own = piece.docs.chunk_by(|a, b| a == b);
                assert!(own.clone().all(|run| run.len() == repeats(run[0])));
                assert!(piece.docs.len() <= BLOCK_DOCS || own.count() == 1);
                pieces.push(piece.owners.to_vec());
                Ok(())
            };
            block.in_pieces(order, &mut note).unwrap();
            if order == ScanOrder::NewestFirst {
                pieces.reverse();
            }
            assert_eq!(pieces.concat(), owners);
        }
    }
}
