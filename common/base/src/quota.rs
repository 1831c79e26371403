//! Quotas, which count a resource such as places in a queue. A request that would exceed a quota
//! fails immediately instead of waiting.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use crate::{Error, ErrorKind, Result};

/// A shared counter of how much of a resource is in use.
#[derive(Debug)]
pub struct Quota {
    /// The plural name of the resource, for error messages.
    subject: &'static str,
    /// The name of the cluster setting that holds the limit.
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

    /// Takes `amount` from the quota. The caller passes the limit each time, because the setting
    /// can change while the process runs.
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

/// An amount taken from a quota. Dropping the share releases the amount.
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

/// Adds `amount` to `used` unless the sum would exceed `limit`. Returns the sum, as `Ok` if `used`
/// was changed and as `Err` if it was not.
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
    fn a_refused_request_takes_nothing_and_a_dropped_share_is_released() {
        let quota = Quota::new("cups", "tea.max_cups");
        let mut share = quota.take(2, 3).unwrap();
        assert_eq!(quota.take(2, 3).unwrap_err().http_status(), 429);
        assert!(share.grow(usize::MAX, usize::MAX).is_err());
        share.grow(1, 3).unwrap();
        assert_eq!(quota.used(), 3);
        drop(share);
        assert_eq!(quota.used(), 0);
    }
}
