//! Moves slow work off tokio's threads.

use reckon_base::{Error, Result, pool};
use tokio::sync::oneshot;

/// Runs work that may wait for the disk or for a shard's lock. The work gets a thread of its own,
/// so that it holds up neither tokio's threads nor the CPU pool. A panic becomes an error.
pub(crate) async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    let span = tracing::Span::current();
    tokio::task::spawn_blocking(move || span.in_scope(|| pool::guarded(work)))
        .await
        .map_err(|_| shutting_down())?
}

/// Runs work that only computes, and never waits, on the CPU pool. A panic becomes an error.
pub(crate) async fn on_cpu_pool<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    let (sender, receiver) = oneshot::channel();
    pool::spawn(work, move |result| drop(sender.send(result)));
    receiver.await.map_err(|_| shutting_down())?
}

fn shutting_down() -> Error {
    Error::internal("the node is shutting down")
}
