//! Decides when a shard refreshes and when it frees its memory. The caller passes in the time, so
//! tests need no clock.

use std::time::{Duration, Instant};

use reckon_schema::settings::RefreshInterval;

use crate::merge_policy::MergeGoal;

const DEFAULT_REFRESH: Duration = Duration::from_secs(1);
/// A shard that has not been searched for this long skips the default periodic refresh.
const SEARCH_IDLE: Duration = Duration::from_secs(30);
/// A shard that has not been written to for this long commits, and frees its writer.
const WRITE_IDLE: Duration = Duration::from_secs(5);

/// Periodic work on a shard, other than merging.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum MaintenanceTask {
    /// Publishes the latest writes to searches.
    Refresh,
    /// Commits a shard that has had no writes for a while, which empties its log, and frees its
    /// writer.
    Rest,
}

pub(crate) struct Schedule {
    pub last_search: Option<Instant>,
    pub last_write: Instant,
    pub has_unpublished_writes: bool,
    pub holds_memory: bool,
    period_start: Instant,
    last_rest: Instant,
}

impl Schedule {
    pub fn new(now: Instant) -> Self {
        Self {
            last_search: None,
            last_write: now,
            has_unpublished_writes: false,
            holds_memory: true,
            period_start: now,
            last_rest: now,
        }
    }

    /// Returns the task that is due, if any, and restarts that task's timer.
    pub fn take_due_task(
        &mut self,
        interval: &RefreshInterval,
        now: Instant,
    ) -> Option<MaintenanceTask> {
        let period = match interval {
            RefreshInterval::Default if self.is_search_idle(now) => None,
            RefreshInterval::Default => Some(DEFAULT_REFRESH),
            RefreshInterval::Every(period) => Some(*period),
            RefreshInterval::Never => None,
        };
        if period.is_some_and(|period| now - self.period_start >= period) {
            self.period_start = now;
            if self.has_unpublished_writes {
                return Some(MaintenanceTask::Refresh);
            }
        }
        if self.holds_memory && now - self.last_write.max(self.last_rest) >= WRITE_IDLE {
            self.last_rest = now;
            return Some(MaintenanceTask::Rest);
        }
        None
    }

    /// True if the shard has skipped refreshes while nobody searched it, so that the next search
    /// must refresh it first.
    pub fn must_refresh_before_search(&self, interval: &RefreshInterval, now: Instant) -> bool {
        matches!(interval, RefreshInterval::Default)
            && self.has_unpublished_writes
            && self.is_search_idle(now)
    }

    pub fn merge_goal(&self, now: Instant) -> MergeGoal {
        if now - self.last_write >= WRITE_IDLE {
            MergeGoal::Settle
        } else {
            MergeGoal::KeepUp
        }
    }

    fn is_search_idle(&self, now: Instant) -> bool {
        self.last_search.is_none_or(|at| now - at >= SEARCH_IDLE)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Returns the due task and the result of `must_refresh_before_search`, for a shard that is being written to
    /// and was last searched `seconds` ago.
    fn due_work(interval: RefreshInterval, seconds: u64) -> (Option<MaintenanceTask>, bool) {
        let start = Instant::now();
        let now = start + Duration::from_secs(seconds);
        let mut schedule = Schedule::new(start);
        schedule.last_search = Some(start);
        schedule.last_write = now;
        schedule.has_unpublished_writes = true;
        let must_refresh_before_search = schedule.must_refresh_before_search(&interval, now);
        (
            schedule.take_due_task(&interval, now),
            must_refresh_before_search,
        )
    }

    #[test]
    fn only_the_default_refresh_waits_for_a_search() {
        let refresh = (Some(MaintenanceTask::Refresh), false);
        let every_ten = || RefreshInterval::Every(Duration::from_secs(10));
        assert_eq!(due_work(RefreshInterval::Default, 0), (None, false));
        assert_eq!(due_work(RefreshInterval::Default, 1), refresh);
        assert_eq!(due_work(RefreshInterval::Default, 30), (None, true));
        assert_eq!(due_work(every_ten(), 9), (None, false));
        assert_eq!(due_work(every_ten(), 40), refresh);
        assert_eq!(due_work(RefreshInterval::Never, 40), (None, false));
    }

    #[test]
    fn a_shard_frees_its_writer_once_writes_stop() {
        let start = Instant::now();
        let mut schedule = Schedule::new(start);
        let mut task = |now| schedule.take_due_task(&RefreshInterval::Never, now);
        assert_eq!(task(start), None);
        assert_eq!(task(start + WRITE_IDLE), Some(MaintenanceTask::Rest));
        assert_eq!(task(start + WRITE_IDLE), None);
    }
}
