//! Moves CPU-bound work off tokio's threads.

use reckon_base::{Error, Result, pool};
use tokio::sync::oneshot;

use crate::request_id::RequestId;

/// Work on less than this is done sooner than another thread would wake.
pub(crate) const SMALL_BYTES: usize = 16 << 10;

/// Runs `work` on the CPU pool.
pub async fn run<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    let (sender, receiver) = oneshot::channel();
    pool::spawn(work, move |outcome| drop(sender.send(outcome)));
    receiver.await.map_err(lost)?
}

/// Runs `work`, whose cost follows `bytes`, here if it is small and on the CPU pool otherwise.
pub async fn sized<T: Send + 'static>(
    bytes: usize,
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    if bytes <= SMALL_BYTES {
        work()
    } else {
        run(work).await
    }
}

/// Runs `work` on a thread that may wait for the disk.
pub async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    let id = RequestId::current();
    tokio::task::spawn_blocking(|| id.enter(work))
        .await
        .map_err(lost)?
}

/// Runs `work` to its end, even if the client that asked for it hangs up.
pub async fn detached<T: Send + 'static>(
    work: impl Future<Output = Result<T>> + Send + 'static,
) -> Result<T> {
    tokio::spawn(RequestId::current().scope(work))
        .await
        .map_err(lost)?
}

fn lost(cause: impl std::fmt::Display) -> Error {
    Error::internal(format!("a task ended without an answer: {cause}"))
}
