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

use reckon_common::quota::Share;
use reckon_common::{Error, ErrorKind, Result, pool};
use tokio::sync::{Semaphore, watch};

pub use reckon_coordinator_search::{GroupSink, response};

pub use self::plan::Call;
use self::plan::PreparedSearch;
use self::response::SearchResponse;
use crate::cluster::Cluster;
use crate::{admission, offload};

/// Each running search holds a thread. Further ones wait their turn.
static RUNNING: Semaphore = Semaphore::const_new(128);
/// An export runs at the pace of its reader, so exports take turns among themselves.
static EXPORTING: Semaphore = Semaphore::const_new(32);

/// Dropping the future stops the search, on the shards too.
pub async fn search(cluster: Arc<Cluster>, call: Call) -> Result<SearchResponse> {
    let started = Instant::now();
    on_own_thread(&RUNNING, admit(&cluster)?, move |abandoned| {
        let mut prepared = PreparedSearch::new(&cluster, call)?;
        let result = failover::run(&cluster, &mut prepared, &abandoned, |plan, transport| {
            reckon_coordinator_search::search(plan, transport, started).map_err(in_search_phase)
        });
        record::ended(&prepared, &result, started.elapsed());
        Ok(SearchResponse {
            pit_id: prepared.pit_id,
            ..result?
        })
    })
    .await
}

/// Gives every group of the call's one aggregation to `sink`, which may block.
pub async fn export(
    cluster: Arc<Cluster>,
    call: Call,
    mut sink: impl GroupSink + Send + 'static,
) -> Result<()> {
    on_own_thread(&EXPORTING, admit(&cluster)?, move |abandoned| {
        export::check_body(&call.body)?;
        let mut prepared = PreparedSearch::new(&cluster, call)?;
        // Only a batch is ever held, and the memory budget still applies to it.
        prepared.plan.settings.max_buckets = usize::MAX;
        prepared.plan.settings.max_keys_moved = usize::MAX;
        failover::run(&cluster, &mut prepared, &abandoned, |plan, transport| {
            reckon_coordinator_search::export(plan, transport, &mut sink)
        })
    })
    .await
}

fn admit(cluster: &Cluster) -> Result<Share> {
    admission::SEARCHES.take(1, cluster.state().settings().max_pending_searches)
}

/// `work` is given a channel that closes if the future is dropped.
async fn on_own_thread<T: Send + 'static>(
    turns: &'static Semaphore,
    place: Share,
    work: impl FnOnce(watch::Receiver<()>) -> Result<T> + Send + 'static,
) -> Result<T> {
    let turn = turns
        .acquire()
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
