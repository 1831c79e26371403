//! Memory budgets, which keep one request within its own limit and within the limit of the process.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use crate::quota::add_within;
use crate::{Error, ErrorKind, Result, memory};

/// The memory that one request may use on one process. Code reserves memory with
/// [`MemoryBudget::charge`] before it allocates anything that grows with the data.
#[derive(Debug)]
pub struct MemoryBudget {
    limit: usize,
    used: AtomicUsize,
    peak: AtomicUsize,
}

impl MemoryBudget {
    pub fn new(limit: usize) -> Arc<Self> {
        Arc::new(Self {
            limit,
            used: AtomicUsize::new(0),
            peak: AtomicUsize::new(0),
        })
    }

    /// Reserves `bytes`, or fails if that would exceed a limit. Call this before allocating, and
    /// keep the returned charge for as long as the memory is in use.
    pub fn charge(self: &Arc<Self>, bytes: usize) -> Result<Charge> {
        let mut charge = Charge {
            budget: Arc::clone(self),
            bytes: 0,
        };
        charge.resize(bytes)?;
        Ok(charge)
    }

    /// Reserves the memory for `count` values of type `T`.
    pub fn charge_for<T>(self: &Arc<Self>, count: usize) -> Result<Charge> {
        self.charge(count.saturating_mul(size_of::<T>()))
    }

    pub fn limit(&self) -> usize {
        self.limit
    }

    /// Returns the most bytes that were reserved at one time.
    pub fn peak(&self) -> usize {
        self.peak.load(Relaxed)
    }

    fn take(&self, bytes: usize) -> Result<()> {
        let used =
            add_within(&self.used, bytes, self.limit).map_err(|wanted| self.limit_error(wanted))?;
        if let Err(error) = memory::take(bytes) {
            self.used.fetch_sub(bytes, Relaxed);
            return Err(error);
        }
        self.peak.fetch_max(used, Relaxed);
        Ok(())
    }

    fn release(&self, bytes: usize) {
        self.used.fetch_sub(bytes, Relaxed);
        memory::release(bytes);
    }

    fn limit_error(&self, wanted: usize) -> Error {
        let reason = format!(
            "the request needs {wanted} bytes of memory on one process, and \
             [search.max_request_memory] allows {}; ask for fewer buckets, or raise the setting",
            self.limit
        );
        memory::limit_error(reason, wanted, self.limit)
    }
}

/// Memory that is reserved in a budget. Dropping the charge releases the memory.
#[derive(Debug)]
pub struct Charge {
    budget: Arc<MemoryBudget>,
    bytes: usize,
}

impl Charge {
    /// Returns an empty charge that belongs to no request, so only the process's limit applies to
    /// it.
    pub fn on_process() -> Self {
        Self {
            budget: MemoryBudget::new(usize::MAX),
            bytes: 0,
        }
    }

    pub fn resize(&mut self, bytes: usize) -> Result<()> {
        if bytes > self.bytes {
            self.budget.take(bytes - self.bytes)?;
        } else {
            self.budget.release(self.bytes - bytes);
        }
        self.bytes = bytes;
        Ok(())
    }

    pub fn grow(&mut self, bytes: usize) -> Result<()> {
        self.resize(self.bytes.saturating_add(bytes))
    }
}

impl Drop for Charge {
    fn drop(&mut self) {
        self.budget.release(self.bytes);
    }
}

/// Returns the error for a reply that would have more than `max_buckets` buckets.
pub fn too_many_buckets(max_buckets: usize) -> Error {
    let reason = format!(
        "the reply would hold more than {max_buckets} buckets; ask for fewer, page through them \
         with [composite], or raise the cluster setting [search.max_buckets]"
    );
    let limit = i64::try_from(max_buckets).unwrap_or(i64::MAX);
    Error::new(ErrorKind::TooManyBuckets, reason).with_number("max_buckets", limit)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_charge_is_refused_past_the_limit_and_refunded_on_drop() {
        let budget = MemoryBudget::new(100);
        let charge = budget.charge(60).unwrap();
        assert_eq!(
            budget.charge(41).unwrap_err().kind(),
            ErrorKind::CircuitBreaking
        );
        assert!(budget.charge(usize::MAX).is_err());
        drop(charge);
        assert!(budget.charge(100).is_ok());
        assert_eq!(budget.peak(), 100);
    }
}
