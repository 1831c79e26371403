//! How much work this coordinator takes on at once. Whatever comes beyond that gets a 429.

use std::sync::{Arc, LazyLock};

use reckon_common::quota::Quota;

pub static SEARCHES: LazyLock<Arc<Quota>> = LazyLock::new(|| {
    Quota::new(
        "searches running or waiting on the coordinator",
        "search.max_pending",
    )
});
pub static WRITES: LazyLock<Arc<Quota>> = LazyLock::new(|| {
    Quota::new(
        "write requests under way on the coordinator",
        "write.max_pending",
    )
});
pub static BODY_BYTES: LazyLock<Arc<Quota>> = LazyLock::new(|| {
    Quota::new(
        "bytes of request bodies on the coordinator",
        "http.max_bytes_in_flight",
    )
});

/// The name, description and value of each metric.
pub fn gauges() -> Vec<(&'static str, &'static str, usize)> {
    vec![
        (
            "pending_searches",
            "Searches that run or wait",
            SEARCHES.used(),
        ),
        ("pending_writes", "Write requests under way", WRITES.used()),
        (
            "body_bytes_in_flight",
            "Bytes of large request bodies",
            BODY_BYTES.used(),
        ),
    ]
}
