//! Keeps the memory of one request under a limit.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::{Error, ErrorKind, Result};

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

    /// Call this before allocating, and keep the charge for as long as the memory.
    pub fn charge(self: &Arc<Self>, bytes: usize) -> Result<Charge> {
        let mut charge = Charge {
            budget: Arc::clone(self),
            bytes: 0,
        };
        charge.resize(bytes)?;
        Ok(charge)
    }

    /// The charge for `count` values of a type.
    pub fn charge_for<T>(self: &Arc<Self>, count: usize) -> Result<Charge> {
        self.charge(count.saturating_mul(size_of::<T>()))
    }

    pub fn limit(&self) -> usize {
        self.limit
    }

    pub fn peak(&self) -> usize {
        self.peak.load(Relaxed)
    }

    fn take(&self, bytes: usize) -> Result<()> {
        let fits = |used: usize| used.checked_add(bytes).filter(|sum| *sum <= self.limit);
        match self.used.fetch_update(Relaxed, Relaxed, fits) {
            Ok(before) => {
                self.peak.fetch_max(before + bytes, Relaxed);
                Ok(())
            }
            Err(used) => Err(self.refusal(used.saturating_add(bytes))),
        }
    }

    fn refusal(&self, wanted: usize) -> Error {
        let reason = format!(
            "the request needs {wanted} bytes of memory on one process, and \
             [search.max_request_memory] allows {}; ask for fewer buckets, or raise the setting",
            self.limit
        );
        let number = |bytes: usize| i64::try_from(bytes).unwrap_or(i64::MAX);
        Error::new(ErrorKind::CircuitBreaking, reason)
            .with_number("bytes_wanted", number(wanted))
            .with_number("bytes_limit", number(self.limit))
    }
}

/// A share of a budget, given back on drop.
#[derive(Debug)]
pub struct Charge {
    budget: Arc<MemoryBudget>,
    bytes: usize,
}

impl Charge {
    pub fn resize(&mut self, bytes: usize) -> Result<()> {
        if bytes > self.bytes {
            self.budget.take(bytes - self.bytes)?;
        } else {
            self.budget.used.fetch_sub(self.bytes - bytes, Relaxed);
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
        self.budget.used.fetch_sub(self.bytes, Relaxed);
    }
}

/// The refusal of a reply with more than `max_buckets` buckets.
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
        let held = budget.charge(60).unwrap();
        assert_eq!(
            budget.charge(41).unwrap_err().kind(),
            ErrorKind::CircuitBreaking
        );
        assert!(budget.charge(usize::MAX).is_err());
        drop(held);
        assert!(budget.charge(100).is_ok());
        assert_eq!(budget.peak(), 100);
    }
}
