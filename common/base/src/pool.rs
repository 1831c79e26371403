//! The CPU pool, where a bug in one piece of work does not take the process down.

use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::{Error, Result};

/// Runs `work` on the CPU pool, then hands its outcome to `done`. A panic becomes an error.
pub fn spawn<T>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
    done: impl FnOnce(Result<T>) + Send + 'static,
) {
    rayon::spawn_fifo(move || done(guarded(work)));
}

/// Runs `work` here. A panic becomes an error.
pub fn guarded<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work))
        .unwrap_or_else(|_| Err(Error::internal("the work failed unexpectedly; see the log")))
}

/// How many threads move a process's bytes. They have little to do, and each that wakes up for a
/// message takes a core from the CPU pool.
pub fn network_threads() -> usize {
    std::thread::available_parallelism().map_or(1, |cores| cores.get().div_ceil(2))
}
