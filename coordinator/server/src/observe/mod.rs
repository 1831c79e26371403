//! What operators can see of requests: metrics, and the slow-log settings that shard nodes are
//! sent.

pub mod metrics;

use std::time::Duration;

use reckon_proto::shard::Handling;
use reckon_query::settings::ClusterSettings;

use crate::request_id::RequestId;

/// Returns the request id and the limits to send with one round of the current search. An
/// overloaded node may refuse only the first round, since refusing a later round would waste the
/// work done so far.
pub fn search_handling(settings: &ClusterSettings, is_first_round: bool) -> Handling {
    handling(
        settings.slow_search,
        is_first_round.then_some(settings.max_pending_tasks),
    )
}

/// Returns the request id and the limits to send with one batch of the current request's writes.
pub fn write_handling(settings: &ClusterSettings) -> Handling {
    handling(settings.slow_write, Some(settings.max_pending_tasks))
}

fn handling(slow_after: Option<Duration>, max_tasks: Option<usize>) -> Handling {
    Handling {
        request_id: RequestId::current().as_str().to_owned(),
        slow_after_micros: slow_after.map(|after| after.as_micros() as u64),
        max_tasks: max_tasks.map(|max| max as u64),
    }
}
