//! The id that follows a request through this process's log, and on to the nodes.

use std::sync::Arc;

use tracing::{Instrument, Span};

use crate::ids;

const LONGEST_BYTES: usize = 256;

tokio::task_local! {
    static CURRENT: RequestId;
}

#[derive(Clone)]
pub struct RequestId {
    /// Absent for work that no client asked for.
    text: Option<Arc<str>>,
    span: Span,
}

impl RequestId {
    /// The header or gRPC metadata that carries it, both ways.
    pub const HEADER: &str = "x-opaque-id";

    /// The client's own id if it is fit for a log, and a new one otherwise.
    pub fn new(given: Option<&str>) -> Self {
        let is_fit = |id: &&str| (1..=LONGEST_BYTES).contains(&id.len());
        let text: Arc<str> = given
            .filter(is_fit)
            .map_or_else(|| ids::one().into(), Arc::from);
        Self {
            // At this level, no filter shows an event without its request.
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

    /// As [`Self::scope`], for work on a thread of its own.
    pub fn enter<T>(self, work: impl FnOnce() -> T) -> T {
        let _entered = self.span.clone().entered();
        CURRENT.sync_scope(self, work)
    }
}
