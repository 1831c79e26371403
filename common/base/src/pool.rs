//! The thread pool for CPU-heavy work. A panic in one task becomes an error and does not stop the
//! process.

use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::{Error, Result};

/// Runs `work` on the CPU pool, then passes its result to `done`. A panic becomes an error.
pub fn spawn<T>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
    done: impl FnOnce(Result<T>) + Send + 'static,
) {
    rayon::spawn_fifo(move || done(guarded(work)));
}

/// Runs `work` on the current thread. A panic becomes an error.
pub fn guarded<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work))
        .unwrap_or_else(|_| Err(Error::internal("the work failed unexpectedly; see the log")))
}

/// Returns the number of threads for network I/O, which is half the number of cores. These threads
/// have little to do, and each one that wakes up takes a core from the CPU pool.
pub fn network_threads() -> usize {
    std::thread::available_parallelism().map_or(1, |cores| cores.get().div_ceil(2))
}
