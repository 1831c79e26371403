//! Decides whether this node is ready, which means that its shard copies are in sync. A rolling
//! restart must not stop the next node before then, or a shard could lose its last good copy.
//!
//! Only the cluster state says which copies are in sync, so the leading coordinator tells the node.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use reckon_proto::shard::node_readiness_server::NodeReadiness;
use reckon_proto::shard::{SyncReport, SyncReportReceipt};
use tonic::{Request, Response, Status};

/// A report older than this is ignored, because a node that is cut off may have missed writes. The
/// time is long enough for another coordinator to become the leader.
const REPORT_LIFETIME: Duration = Duration::from_secs(15);

#[derive(Default)]
pub(crate) struct Readiness {
    last_report: Mutex<Option<(Instant, SyncReport)>>,
    is_stopping: AtomicBool,
}

impl Readiness {
    pub fn begin_shutdown(&self) {
        self.is_stopping.store(true, Relaxed);
    }

    /// Returns the reason why the node is not ready at the time `now`, or `None` if it is ready.
    pub fn obstacle(&self, now: Instant) -> Option<String> {
        if self.is_stopping.load(Relaxed) {
            return Some("the node is stopping".to_owned());
        }
        let report = *self.last_report.lock();
        let recent = report.filter(|(received, _)| now < *received + REPORT_LIFETIME);
        match recent.map(|(_, report)| report.awaited_copies) {
            None => Some("no coordinator has confirmed that the node is in sync".to_owned()),
            Some(0) => None,
            Some(count) => Some(format!("shard copies that are not in sync: {count}")),
        }
    }

    fn record(&self, report: SyncReport) {
        *self.last_report.lock() = Some((Instant::now(), report));
    }
}

#[tonic::async_trait]
impl NodeReadiness for Readiness {
    async fn report_sync(
        &self,
        request: Request<SyncReport>,
    ) -> Result<Response<SyncReportReceipt>, Status> {
        self.record(request.into_inner());
        Ok(Response::new(SyncReportReceipt {}))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_recent_report_without_awaited_copies_makes_a_running_node_ready() {
        let (readiness, start) = (Readiness::default(), Instant::now());
        let is_ready = |now| readiness.obstacle(now).is_none();
        assert!(!is_ready(start));
        readiness.record(SyncReport { awaited_copies: 1 });
        assert!(!is_ready(start));
        readiness.record(SyncReport { awaited_copies: 0 });
        assert!(is_ready(start));
        assert!(!is_ready(Instant::now() + REPORT_LIFETIME));
        readiness.begin_shutdown();
        assert!(!is_ready(start));
    }
}
