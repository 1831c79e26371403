//! The first step of a shutdown, which runs while the port is still open.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use reckon_proto::shard::shard_search_server::ShardSearchServer;
use reckon_proto::shard::shard_store_server::ShardStoreServer;
use tonic_health::ServingStatus;
use tonic_health::server::HealthReporter;

use super::search::SearchService;
use super::store::StoreService;
use crate::node::workload::Workload;

/// The time that open searches get for their remaining rounds.
const SEARCH_WAIT: Duration = Duration::from_secs(10);
const POLL_INTERVAL: Duration = Duration::from_millis(10);

/// Refuses new searches, and waits for the open searches to end. Closing the port at once would
/// fail their next round.
pub(crate) async fn drain_searches(
    health: &HealthReporter,
    is_stopping: &AtomicBool,
    workload: &Workload,
) {
    tracing::info!("stopping once the requests under way have finished");
    is_stopping.store(true, Relaxed);
    health
        .set_not_serving::<ShardStoreServer<StoreService>>()
        .await;
    health
        .set_not_serving::<ShardSearchServer<SearchService>>()
        .await;
    health
        .set_service_status("", ServingStatus::NotServing)
        .await;
    let deadline = Instant::now() + SEARCH_WAIT;
    while workload.contexts.used() > 0 && Instant::now() < deadline {
        tokio::time::sleep(POLL_INTERVAL).await;
    }
}
