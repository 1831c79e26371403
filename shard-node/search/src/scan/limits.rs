//! The resources that one search may use on this node, and its deadline and cancellation.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use reckon_base::budget::MemoryBudget;
use reckon_base::{Error, ErrorKind, Result};

/// The limits of one search. All shards that the search reads on this node share them.
pub(crate) struct Limits {
    pub memory: Arc<MemoryBudget>,
    pub max_buckets: usize,
    deadline: Option<Instant>,
    cancelled: AtomicBool,
}

impl Limits {
    pub(crate) fn new(
        max_bytes: usize,
        max_buckets: usize,
        deadline: Option<Instant>,
    ) -> Arc<Self> {
        Arc::new(Self {
            memory: MemoryBudget::new(max_bytes),
            max_buckets,
            deadline,
            cancelled: AtomicBool::new(false),
        })
    }

    pub(crate) fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
    }

    /// Fails if the search was cancelled or has timed out. Long loops call this once for each block
    /// of documents.
    pub(crate) fn check(&self) -> Result<()> {
        if self.cancelled.load(Relaxed) {
            return Err(Error::new(ErrorKind::Cancelled, "the search was cancelled"));
        }
        if self
            .deadline
            .is_some_and(|deadline| Instant::now() >= deadline)
        {
            return Err(Error::new(
                ErrorKind::Timeout,
                "the search ran past its [timeout]",
            ));
        }
        Ok(())
    }
}
