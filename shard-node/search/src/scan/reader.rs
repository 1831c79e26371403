//! The segments of one shard, for code that scans documents and does not need the mapping.

use std::sync::Arc;

use reckon_base::budget::MemoryBudget;
use reckon_store::{Segment, Snapshot};

use super::Limits;

/// One snapshot of a shard, with the limits of the search that reads it.
///
/// Throughout this crate, a `segment: usize` is a position in [`Self::segments`].
pub(crate) struct ShardReader {
    pub snapshot: Arc<Snapshot>,
    limits: Arc<Limits>,
}

impl ShardReader {
    pub(crate) fn new(snapshot: Arc<Snapshot>, limits: Arc<Limits>) -> Self {
        Self { snapshot, limits }
    }

    pub(crate) fn segments(&self) -> &[Arc<Segment>] {
        self.snapshot.segments()
    }

    pub(crate) fn segment(&self, segment: usize) -> &Segment {
        &self.segments()[segment]
    }

    pub(crate) fn limits(&self) -> &Arc<Limits> {
        &self.limits
    }

    pub(crate) fn memory(&self) -> &Arc<MemoryBudget> {
        &self.limits.memory
    }
}
