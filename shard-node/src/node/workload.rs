//! Limits the search tasks and write batches on this node, and records the outcome of each.

use std::sync::Arc;
use std::time::{Duration, Instant};

use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use reckon_base::budget::Charge;
use reckon_base::quota::{Quota, Share};
use reckon_base::{Error, ErrorKind, Result};
use reckon_proto::shard::Handling;
use tracing::Span;

type Label = (&'static str, &'static str);

pub struct Workload {
    pub tasks: Arc<Quota>,
    pub contexts: Arc<Quota>,
    pub outcomes: Family<[Label; 2], Counter>,
    pub durations: Family<[Label; 1], Histogram>,
}

impl Default for Workload {
    fn default() -> Self {
        Self {
            tasks: Quota::new(
                "tasks running or waiting on a shard node",
                "node.max_pending_tasks",
            ),
            contexts: Quota::new("searches open on a shard node", "search.max_open_contexts"),
            outcomes: Family::default(),
            durations: Family::new_with_constructor(|| {
                Histogram::new(exponential_buckets(0.000_25, 2.0, 18))
            }),
        }
    }
}

impl Workload {
    /// Starts tracking a call from a coordinator. `kind` labels the call's tasks in the metrics.
    pub fn call(self: &Arc<Self>, kind: &'static str, handling: Option<Handling>) -> Arc<Call> {
        let handling = handling.unwrap_or_default();
        Arc::new(Call {
            // The span has the error level so that it is enabled under every log filter. Each
            // logged event then shows its request id.
            span: tracing::error_span!("request", id = handling.request_id),
            kind,
            arrived: Instant::now(),
            slow_after: handling.slow_after_micros.map(Duration::from_micros),
            max_tasks: handling.max_tasks.map_or(usize::MAX, |most| most as usize),
            workload: Arc::clone(self),
        })
    }
}

/// One call from a coordinator: a round of a search, or a batch of writes.
pub struct Call {
    pub span: Span,
    kind: &'static str,
    arrived: Instant,
    slow_after: Option<Duration>,
    max_tasks: usize,
    workload: Arc<Workload>,
}

/// A task's place in the queue and its share of memory. Dropping this value frees both.
pub struct Admission {
    _queue_share: Share,
    _memory: Charge,
}

impl Call {
    /// Admits one task that uses `bytes` of memory, or fails if the node has too many tasks or too
    /// little memory.
    pub fn admit(&self, bytes: usize) -> Result<Admission> {
        let queue_share = self.workload.tasks.take(1, self.max_tasks)?;
        let mut memory = Charge::on_process();
        memory.grow(bytes)?;
        Ok(Admission {
            _queue_share: queue_share,
            _memory: memory,
        })
    }

    /// Records the end of one task in the metrics and the log. `shard` returns the name of the
    /// task's shard, and is called only if a line is logged.
    pub fn record(&self, error: Option<&Error>, shard: impl Fn() -> String) {
        let (kind, took) = (self.kind, self.arrived.elapsed());
        let outcome = match error.map(Error::kind) {
            None => "done",
            Some(ErrorKind::Cancelled) => "cancelled",
            Some(ErrorKind::Timeout) => "timed_out",
            Some(ErrorKind::Rejected | ErrorKind::CircuitBreaking) => "refused",
            Some(_) => "failed",
        };
        let labels = [("kind", kind), ("outcome", outcome)];
        self.workload.outcomes.get_or_create(&labels).inc();
        let durations = &self.workload.durations;
        durations
            .get_or_create(&[("kind", kind)])
            .observe(took.as_secs_f64());

        let _entered = self.span.enter();
        let took_millis = took.as_millis() as u64;
        if let Some(error) = error.filter(|error| error.http_status() == 500) {
            tracing::error!(kind, shard = shard(), %error, "a task failed");
        } else if self.slow_after.is_some_and(|slow| took >= slow) {
            tracing::warn!(target: "slowlog", kind, shard = shard(), took_millis, outcome, "slow task");
        } else {
            tracing::debug!(kind, shard = shard(), took_millis, outcome, "task ended");
        }
    }
}
