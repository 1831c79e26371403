//! Inputs: the documents of one level of buckets, which can be scanned any number of times.
//!
//! A bucket aggregation scans its input to count, chooses its buckets, and gives its children a
//! narrower input. So every collector knows its number of owners before it starts.

mod doc_sets;
mod filtered;
mod narrowed;
mod recorded;
mod slices;

use std::ops::Range;

use reckon_common::Result;

pub use self::doc_sets::DocSets;
pub use self::filtered::filter;
pub use self::narrowed::{Size, Wanted, narrow, number_buckets};
pub use self::recorded::record;
pub use self::slices::{Workload, in_parallel};
use crate::doc_set::DocId;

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

pub type Sink<'a> = &'a mut dyn FnMut(Block<'_>) -> Result<()>;

/// The order of segments and blocks. Within a block, documents always ascend.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ScanOrder {
    OldestFirst,
    NewestFirst,
}

impl ScanOrder {
    fn arrange(self, range: Range<usize>) -> impl Iterator<Item = usize> {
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

    /// Whether a scan only reads what is already there.
    fn is_stored(&self) -> bool {
        false
    }

    fn scan_in(&self, order: ScanOrder, sink: Sink<'_>) -> Result<()> {
        let mut segments = order.arrange(0..self.segment_count());
        segments.try_for_each(|segment| self.scan_segment(segment, order, sink))
    }

    fn scan(&self, sink: Sink<'_>) -> Result<()> {
        self.scan_in(ScanOrder::OldestFirst, sink)
    }
}
