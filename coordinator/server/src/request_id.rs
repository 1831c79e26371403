//! The id of a request. It appears in this process's log lines, and is passed on to shard nodes.

use std::sync::Arc;

use tracing::{Instrument, Span};

use crate::ids;

const MAX_BYTES: usize = 256;

tokio::task_local! {
    static CURRENT: RequestId;
}

#[derive(Clone)]
pub struct RequestId {
    /// This is `None` for background work, which no client has asked for.
    text: Option<Arc<str>>,
    span: Span,
}

impl RequestId {
    /// The name of the HTTP header or gRPC metadata that carries the id in requests and replies.
    pub const HEADER: &str = "x-opaque-id";

    /// Uses the id that the client has given if it has 1 to 256 bytes, and generates an id
    /// otherwise.
    pub fn new(given: Option<&str>) -> Self {
        let has_valid_length = |id: &&str| (1..=MAX_BYTES).contains(&id.len());
        let text: Arc<str> = given
            .filter(has_valid_length)
            .map_or_else(|| ids::one().into(), Arc::from);
        Self {
            // The span has the highest level, so that no log filter can show an event but hide its
            // id.
            span: tracing::error_span!("request", id = &*text),
            text: Some(text),
        }
    }

    pub fn current() -> Self {
        CURRENT.try_with(Self::clone).unwrap_or(Self {
            text: None,
            span: Span::none(),
        })
    }

    pub fn as_str(&self) -> &str {
        self.text.as_deref().unwrap_or_default()
    }

    /// Makes this the current id while `work` runs.
    pub fn scope<F: Future>(self, work: F) -> impl Future<Output = F::Output> {
        let span = self.span.clone();
        CURRENT.scope(self, work.instrument(span))
    }

    /// Works like [`Self::scope`], for synchronous work on another thread.
    pub fn enter<T>(self, work: impl FnOnce() -> T) -> T {
        let _entered = self.span.clone().entered();
        CURRENT.sync_scope(self, work)
    }
}
