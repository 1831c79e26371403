//! Connects searches to the cluster. This module admits a search, finds its shards, reaches them
//! over gRPC and retries on other shard copies. The rounds are in `reckon_coordinator_search`.
//!
//! A search runs as plain sequential code on a thread of its own, so merging never holds up
//! tokio's workers. It only hands them the network calls.

mod export;
mod failover;
mod limits;
mod lookups;
mod plan;
pub mod point_in_time;
mod record;
pub mod scroll;
mod targets;
mod transport;

use std::sync::Arc;
use std::time::Instant;

use reckon_base::quota::{Quota, Share};
use reckon_base::{Error, ErrorKind, Result, pool};
use tokio::sync::{Semaphore, watch};

pub use reckon_coordinator_search::{GroupSink, response};

pub use self::plan::Call;
use self::plan::PreparedSearch;
use self::response::SearchResponse;
use crate::cluster::Cluster;
use crate::observe::metrics::Metrics;
use crate::offload;

/// Each running search holds a thread. Further searches wait for a permit.
const MAX_RUNNING_SEARCHES: usize = 128;
/// An export runs at the pace of its reader, so exports have permits of their own.
const MAX_RUNNING_EXPORTS: usize = 32;

/// What the searches of one coordinator share.
pub struct SearchService {
    pub cluster: Arc<Cluster>,
    /// Counts the searches that run or wait.
    pending: Arc<Quota>,
    metrics: Arc<Metrics>,
    search_permits: Arc<Semaphore>,
    export_permits: Arc<Semaphore>,
    scrolls: scroll::Scrolls,
}

impl SearchService {
    pub fn new(cluster: Arc<Cluster>, pending: Arc<Quota>, metrics: Arc<Metrics>) -> Self {
        Self {
            cluster,
            pending,
            metrics,
            search_permits: Arc::new(Semaphore::new(MAX_RUNNING_SEARCHES)),
            export_permits: Arc::new(Semaphore::new(MAX_RUNNING_EXPORTS)),
            scrolls: scroll::Scrolls::default(),
        }
    }

    fn admit(&self) -> Result<Share> {
        self.pending
            .take(1, self.cluster.state().settings().max_pending_searches)
    }
}

/// Dropping the future stops the search, on the shards too.
pub async fn search(searches: Arc<SearchService>, call: Call) -> Result<SearchResponse> {
    let started = Instant::now();
    on_own_thread(
        searches.search_permits.clone(),
        searches.admit()?,
        move |abandoned| {
            let mut prepared = PreparedSearch::new(&searches.cluster, call)?;
            let result = failover::run(
                &searches.cluster,
                &mut prepared,
                &abandoned,
                |plan, transport| {
                    reckon_coordinator_search::search(plan, transport, started)
                        .map_err(in_search_phase)
                },
            );
            record::ended(&searches.metrics, &prepared, &result, started.elapsed());
            Ok(SearchResponse {
                pit_id: prepared.pit_id,
                ..result?
            })
        },
    )
    .await
}

/// Gives every group of the call's one aggregation to `sink`, which may block.
pub async fn export(
    searches: Arc<SearchService>,
    call: Call,
    mut sink: impl GroupSink + Send + 'static,
) -> Result<()> {
    on_own_thread(
        searches.export_permits.clone(),
        searches.admit()?,
        move |abandoned| {
            export::check_body(&call.body)?;
            let mut prepared = PreparedSearch::new(&searches.cluster, call)?;
            // Only a batch is ever held, and the memory budget still applies to it.
            prepared.plan.settings.max_buckets = usize::MAX;
            prepared.plan.settings.max_keys_moved = usize::MAX;
            failover::run(
                &searches.cluster,
                &mut prepared,
                &abandoned,
                |plan, transport| reckon_coordinator_search::export(plan, transport, &mut sink),
            )
        },
    )
    .await
}

/// `work` is given a channel that closes if the future is dropped.
async fn on_own_thread<T: Send + 'static>(
    turns: Arc<Semaphore>,
    place: Share,
    work: impl FnOnce(watch::Receiver<()>) -> Result<T> + Send + 'static,
) -> Result<T> {
    let turn = turns
        .acquire_owned()
        .await
        .map_err(|error| Error::internal(error.to_string()))?;
    let (_still_wanted, abandoned) = watch::channel(());
    offload::blocking(move || {
        let _held = (turn, place);
        pool::guarded(|| work(abandoned))
    })
    .await
}

fn in_search_phase(cause: Error) -> Error {
    let reason = format!("the search failed: {cause}");
    Error::new(ErrorKind::SearchPhase, reason)
        .with_text("phase", "query")
        .caused_by(cause)
}
