//! What operators see of requests: their ids, the slow log, and metrics.

pub mod metrics;

use std::time::Duration;

use reckon_proto::shard::Handling;
use reckon_query::settings::ClusterSettings;

use crate::request_id::RequestId;

/// What a node is told with a round of the current search. Only the first round can be refused
/// for the load, since a later refusal would waste the work done.
pub fn search_handling(settings: &ClusterSettings, is_first_round: bool) -> Handling {
    handling(
        settings.slow_search,
        is_first_round.then_some(settings.max_pending_tasks),
    )
}

/// What a node is told with a batch of the current request's writes.
pub fn write_handling(settings: &ClusterSettings) -> Handling {
    handling(settings.slow_write, Some(settings.max_pending_tasks))
}

fn handling(slow_after: Option<Duration>, max_tasks: Option<usize>) -> Handling {
    Handling {
        request_id: RequestId::current().as_str().to_owned(),
        slow_after_micros: slow_after.map(|after| after.as_micros() as u64),
        max_tasks: max_tasks.map(|most| most as u64),
    }
}
