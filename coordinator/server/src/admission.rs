//! Admission control: limits on how much work this coordinator takes on at once. A request that
//! would pass a limit is refused with the status 429.

use std::sync::Arc;

use reckon_base::quota::Quota;

/// Counts the work under way. The limits are cluster settings, so callers pass them in each time.
pub struct Admission {
    pub searches: Arc<Quota>,
    pub writes: Arc<Quota>,
    pub body_bytes: Arc<Quota>,
}

impl Default for Admission {
    fn default() -> Self {
        Self {
            searches: Quota::new(
                "searches running or waiting on the coordinator",
                "search.max_pending",
            ),
            writes: Quota::new(
                "write requests under way on the coordinator",
                "write.max_pending",
            ),
            body_bytes: Quota::new(
                "bytes of request bodies on the coordinator",
                "http.max_bytes_in_flight",
            ),
        }
    }
}

impl Admission {
    /// Returns the name, description and value of each metric.
    pub fn gauges(&self) -> Vec<(&'static str, &'static str, usize)> {
        vec![
            (
                "pending_searches",
                "Searches that run or wait",
                self.searches.used(),
            ),
            (
                "pending_writes",
                "Write requests under way",
                self.writes.used(),
            ),
            (
                "body_bytes_in_flight",
                "Bytes of large request bodies",
                self.body_bytes.used(),
            ),
        ]
    }
}
