//! Records each finished write request in the metrics and, if it was slow, in the slow log.

use std::time::Duration;

use reckon_query::settings::ClusterSettings;

use super::{Item, Outcome};
use crate::observe::metrics::Metrics;

pub fn ended(
    metrics: &Metrics,
    settings: &ClusterSettings,
    items: &[(Item, Outcome)],
    took: Duration,
) {
    let failed = items.iter().filter(|(_, outcome)| outcome.is_err()).count();
    metrics.count_writes("done", items.len() - failed);
    metrics.count_writes("failed", failed);
    if settings.slow_write.is_some_and(|slow| took >= slow) {
        tracing::warn!(
            target: "slowlog",
            took_millis = took.as_millis() as u64,
            index = items.first().map(|(item, _)| &*item.index),
            documents = items.len(),
            failed,
            "slow write"
        );
    }
}
