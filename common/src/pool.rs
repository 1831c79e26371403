//! Keeps a bug in CPU-bound work from taking its process down.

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
