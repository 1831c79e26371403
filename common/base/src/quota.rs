//! Counts what is in use, such as places in a queue, and refuses at once what would pass a limit.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use crate::{Error, ErrorKind, Result};

#[derive(Debug)]
pub struct Quota {
    /// What is counted, in the plural.
    subject: &'static str,
    /// The cluster setting that holds the limit.
    setting: &'static str,
    used: AtomicUsize,
}

impl Quota {
    pub fn new(subject: &'static str, setting: &'static str) -> Arc<Self> {
        Arc::new(Self {
            subject,
            setting,
            used: AtomicUsize::new(0),
        })
    }

    /// The limit comes with each call, since a setting can change at any time.
    pub fn take(self: &Arc<Self>, amount: usize, limit: usize) -> Result<Share> {
        let mut share = self.empty_share();
        share.grow(amount, limit)?;
        Ok(share)
    }

    pub fn empty_share(self: &Arc<Self>) -> Share {
        Share {
            quota: Arc::clone(self),
            amount: 0,
        }
    }

    pub fn used(&self) -> usize {
        self.used.load(Relaxed)
    }
}

/// A part of a quota, given back on drop.
#[derive(Debug)]
pub struct Share {
    quota: Arc<Quota>,
    amount: usize,
}

impl Share {
    pub fn grow(&mut self, amount: usize, limit: usize) -> Result<()> {
        let quota = &self.quota;
        if add_within(&quota.used, amount, limit).is_err() {
            let reason = format!(
                "there would be more than {limit} {}; try again later, or raise the cluster setting [{}]",
                quota.subject, quota.setting
            );
            return Err(Error::new(ErrorKind::Rejected, reason));
        }
        self.amount += amount;
        Ok(())
    }
}

impl Drop for Share {
    fn drop(&mut self) {
        self.quota.used.fetch_sub(self.amount, Relaxed);
    }
}

/// Adds unless the sum would pass `limit`. Gives the sum either way.
pub(crate) fn add_within(used: &AtomicUsize, amount: usize, limit: usize) -> Result<usize, usize> {
    let fits = |used: usize| used.checked_add(amount).filter(|sum| *sum <= limit);
    let sum = |before: usize| before.saturating_add(amount);
    used.fetch_update(Relaxed, Relaxed, fits)
        .map(sum)
        .map_err(sum)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_refusal_takes_nothing_and_a_drop_gives_back() {
        let quota = Quota::new("cups", "tea.max_cups");
        let mut held = quota.take(2, 3).unwrap();
        assert_eq!(quota.take(2, 3).unwrap_err().http_status(), 429);
        assert!(held.grow(usize::MAX, usize::MAX).is_err());
        held.grow(1, 3).unwrap();
        assert_eq!(quota.used(), 3);
        drop(held);
        assert_eq!(quota.used(), 0);
    }
}
