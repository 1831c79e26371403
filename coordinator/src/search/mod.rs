//! The way of a search: plan, query every shard, settle the aggregations, fetch the winning hits.
//!
//! A search runs as plain sequential code on a thread of its own, so merging never holds up
//! tokio's workers. It only hands them the network calls.

mod fetch;
mod first_round;
mod merger;
mod plan;
mod reduce;
pub mod response;
mod shards;

use std::sync::Arc;
use std::time::Instant;

use reckon_common::request::SearchRequest;
use reckon_common::{Error, ErrorKind, Result, pool};
use tokio::sync::{Semaphore, watch};

pub use self::plan::Call;
use self::plan::Plan;
use self::reduce::Reduction;
use self::response::SearchResponse;
use self::shards::Shards;
use crate::cluster::Cluster;
use crate::offload;

/// Each running search holds a thread. Further ones wait their turn.
static RUNNING: Semaphore = Semaphore::const_new(128);

/// Dropping the future stops the search, on the shards too.
pub async fn search(cluster: Arc<Cluster>, call: Call) -> Result<SearchResponse> {
    let started = Instant::now();
    let turn = RUNNING
        .acquire()
        .await
        .map_err(|error| Error::internal(error.to_string()))?;
    let (_still_wanted, abandoned) = watch::channel(());
    offload::blocking(move || {
        let _turn = turn;
        pool::guarded(|| {
            let plan = Plan::new(&cluster, call)?;
            let mut shards = Shards::new(&cluster, &plan, abandoned);
            run(&plan, &mut shards, started).map_err(in_search_phase)
        })
    })
    .await
}

fn run(plan: &Plan, shards: &mut Shards<'_>, started: Instant) -> Result<SearchResponse> {
    let merged = first_round::run(plan, shards)?;

    let mut reduction = Reduction::new(plan);
    let mut response = SearchResponse {
        hits: reduction.hits(SearchRequest::OWN_HITS, &plan.request.hits, &merged.hits, 0)?,
        aggregations: reduction.all(&plan.request.aggregations, &merged.aggregations, 0)?,
        total_hits: plan.request.total_hits,
        shard_count: plan.targets.len(),
        failures: shards.failures().to_vec(),
        reduce_phases: merged.phases,
        warnings: reduction.into_warnings(),
        took: started.elapsed(),
    };
    fetch::fill(plan, shards, &mut response)?;
    response.took = started.elapsed();
    Ok(response)
}

fn in_search_phase(cause: Error) -> Error {
    let reason = format!("the search failed: {cause}");
    Error::new(ErrorKind::SearchPhase, reason)
        .with_text("phase", "query")
        .caused_by(cause)
}
