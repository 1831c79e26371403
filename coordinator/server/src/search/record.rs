//! Notes how each search ended, in the metrics and the slow log.

use std::time::Duration;

use reckon_base::{ErrorKind, Result};

use super::plan::PreparedSearch;
use super::response::SearchResponse;
use crate::observe::metrics::Metrics;

/// The slow log shows this much of a body.
const SHOWN_CHARS: usize = 2000;

pub fn ended(
    metrics: &Metrics,
    search: &PreparedSearch,
    result: &Result<SearchResponse>,
    took: Duration,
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
        let body = format!("{:.SHOWN_CHARS$}", search.call.body.to_string());
        tracing::warn!(
            target: "slowlog",
            took_millis = took.as_millis() as u64,
            index = search.call.index,
            shards = search.targets.len(),
            outcome,
            body,
            "slow search"
        );
    }
}
