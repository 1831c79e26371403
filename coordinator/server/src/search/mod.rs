//! The way of a search: plan, query every shard, settle the aggregations, fetch the winning hits.
//!
//! A search runs as plain sequential code on a thread of its own, so merging never holds up
//! tokio's workers. It only hands them the network calls.

pub mod distribution;
mod expand;
mod export;
mod failover;
mod fetch;
mod first_round;
mod heads;
mod limits;
mod lookups;
mod merger;
mod pipeline;
mod plan;
pub mod point_in_time;
mod record;
mod reduce;
pub mod response;
pub mod scroll;
mod settle;
mod shards;
mod statistics;
mod targets;
pub mod traffic;

use std::sync::Arc;
use std::time::Instant;

use reckon_common::quota::Share;
use reckon_common::request::SearchRequest;
use reckon_common::{Error, ErrorKind, Result, pool};
use tokio::sync::{Semaphore, watch};

pub use self::export::GroupSink;
pub use self::plan::Call;
use self::plan::Plan;
use self::reduce::Reduction;
use self::response::{Profile, SearchResponse};
use self::settle::Settler;
use self::shards::Shards;
use self::traffic::Traffic;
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
        let mut plan = Plan::new(&cluster, call)?;
        let result = failover::run(&cluster, &mut plan, &abandoned, |plan, shards| {
            run(plan, shards, started).map_err(in_search_phase)
        });
        record::ended(&plan, &result, started.elapsed());
        result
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
        let mut plan = Plan::new(&cluster, call)?;
        // Only a batch is ever held, and the memory budget still applies to it.
        plan.settings.max_buckets = usize::MAX;
        plan.settings.max_keys_moved = usize::MAX;
        failover::run(&cluster, &mut plan, &abandoned, |plan, shards| {
            export::run(plan, shards, &mut sink)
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

fn run<'a>(plan: &'a Plan, shards: &mut Shards<'a>, started: Instant) -> Result<SearchResponse> {
    let request = &plan.request;
    let mut traffic = Traffic::new(plan);
    let mut merged = first_round::run(plan, shards, &mut traffic)?;

    let mut settler = Settler::new(plan, shards, traffic);
    settler.settle(&request.aggregations, &mut merged.aggregations, 1)?;
    let total_groups = heads::merge(&mut settler, &mut merged.hits)?;
    let Settler {
        traffic, warnings, ..
    } = settler;

    let mut reduction = Reduction::new(plan)?;
    let mut hits = reduction.hits(SearchRequest::OWN_HITS, &request.hits, &merged.hits, 0)?;
    hits.total_groups = total_groups;
    let mut aggregations = reduction.all(&request.aggregations, &merged.aggregations, 0)?;
    expand::run(plan, shards, &merged.hits, &mut hits)?;
    let mut lists = response::hit_lists(&mut aggregations);
    lists.push(&mut hits);
    fetch::fill(plan, shards, lists, true)?;
    let aggregations = pipeline::run(
        &request.aggregations,
        &request.pipelines,
        aggregations,
        &mut plan.memory.charge(0)?,
    )?;
    reduction.unpack_nested_hits(&request.nested_hits, &mut hits)?;

    Ok(SearchResponse {
        took: started.elapsed(),
        shard_count: plan.targets.len(),
        failures: shards.failures().to_vec(),
        reduce_phases: merged.phases,
        terminated_early: request
            .restrictions
            .terminate_after
            .map(|_| merged.terminated_early),
        pit_id: plan.pit_id.clone(),
        scroll_id: None,
        cursor: scroll::cursor(plan, &merged.hits)?,
        total_hits: request.total_hits,
        hits,
        aggregations,
        profile: request.profile.then(|| Profile {
            rounds: shards.rounds(),
            rankings: traffic.into_profile(),
        }),
        warnings,
    })
}

fn in_search_phase(cause: Error) -> Error {
    let reason = format!("the search failed: {cause}");
    Error::new(ErrorKind::SearchPhase, reason)
        .with_text("phase", "query")
        .caused_by(cause)
}
