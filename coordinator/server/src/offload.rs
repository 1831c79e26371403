//! Moves CPU-bound work off tokio's threads.

use reckon_base::{Error, Result, pool};
use tokio::sync::oneshot;

use crate::request_id::RequestId;

/// Work on fewer bytes than this finishes sooner than another thread would wake up.
pub(crate) const SMALL_BYTES: usize = 16 << 10;

/// Runs `work` on the CPU pool.
pub async fn run<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    let (sender, receiver) = oneshot::channel();
    pool::spawn(work, move |outcome| drop(sender.send(outcome)));
    receiver.await.map_err(no_result)?
}

/// Runs `work`, whose cost grows with `bytes`. Small work runs on the current thread, and large
/// work runs on the CPU pool.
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

/// Runs `work` on a thread where blocking is allowed, such as waiting for the disk.
pub async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    let id = RequestId::current();
    tokio::task::spawn_blocking(|| id.enter(work))
        .await
        .map_err(no_result)?
}

/// Runs `work` as a separate task, so that it finishes even if the client disconnects.
pub async fn detached<T: Send + 'static>(
    work: impl Future<Output = Result<T>> + Send + 'static,
) -> Result<T> {
    tokio::spawn(RequestId::current().scope(work))
        .await
        .map_err(no_result)?
}

fn no_result(cause: impl std::fmt::Display) -> Error {
    Error::internal(format!("a task ended without an answer: {cause}"))
}
