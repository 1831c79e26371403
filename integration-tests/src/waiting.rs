//! Waits for a condition by polling, so that no test depends on a fixed pause.

use std::time::{Duration, Instant};

use anyhow::Result;

/// This is long enough for a busy machine. Only a failing test waits this long.
pub(crate) const TIMEOUT: Duration = Duration::from_secs(60);

/// Repeats `attempt` until it succeeds. After the timeout, returns the last error.
pub fn eventually<T>(mut attempt: impl FnMut() -> Result<T>) -> Result<T> {
    let deadline = Instant::now() + TIMEOUT;
    loop {
        match attempt() {
            Err(_) if Instant::now() < deadline => std::thread::sleep(Duration::from_millis(20)),
            outcome => return outcome,
        }
    }
}
