//! Records how each search ended, in the metrics and the slow log.

use std::time::Duration;

use reckon_base::{ErrorKind, Result};

use super::prepared::PreparedSearch;
use super::response::SearchResponse;
use crate::observe::metrics::Metrics;

/// `excerpt` returns the part of the body that the slow log shows.
pub fn ended(
    metrics: &Metrics,
    search: &PreparedSearch,
    result: &Result<SearchResponse>,
    took: Duration,
    excerpt: impl FnOnce() -> String,
) {
    let outcome = match result {
        Ok(response) if response.failures.is_empty() => "complete",
        Ok(_) => "partial",
        Err(error) if error.root_cause().kind() == ErrorKind::Cancelled => "cancelled",
        Err(_) => "failed",
    };
    metrics.count_search(outcome);
    if search
        .plan
        .settings
        .slow_search
        .is_some_and(|slow| took >= slow)
    {
        let body = excerpt();
        tracing::warn!(
            target: "slowlog",
            took_millis = took.as_millis() as u64,
            index = search.call.index,
            shards = search.targets.shards.len(),
            outcome,
            body,
            "slow search"
        );
    }
}
