//! Admits searches and exports, and runs each on a thread of its own.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::{Duration, Instant};

use reckon_base::quota::Quota;
use reckon_base::{Error, ErrorKind, Result, pool};
use reckon_coordinator_search::response::SearchResponse;
use reckon_coordinator_search::{GroupSink, shards_with_matches};
use serde_json::Value;
use tokio::sync::{Semaphore, watch};

use super::body::SearchBody;
use super::call::Call;
use super::point_in_time::{PointInTime, check_keep_alive};
use super::prepared::PreparedSearch;
use super::{failover, record};
use crate::cluster::Cluster;
use crate::observe::metrics::Metrics;
use crate::offload;

/// The most searches that run at once, because each holds a thread. Further searches wait.
const MAX_RUNNING_SEARCHES: usize = 128;
/// The most exports that run at once. An export runs at the pace of its reader, so exports have
/// their own limit and cannot crowd out searches.
const MAX_RUNNING_EXPORTS: usize = 32;

/// A channel that closes when nobody waits for a search's answer any more.
pub(super) type Abandoned = watch::Receiver<()>;

/// Runs the searches of one coordinator. Dropping the future of a search stops it, on the shards too.
pub struct SearchService {
    pub cluster: Arc<Cluster>,
    /// Counts the searches that run or wait.
    pending: Arc<Quota>,
    metrics: Arc<Metrics>,
    search_permits: Arc<Semaphore>,
    export_permits: Arc<Semaphore>,
}

impl SearchService {
    pub fn new(cluster: Arc<Cluster>, pending: Arc<Quota>, metrics: Arc<Metrics>) -> Self {
        Self {
            cluster,
            pending,
            metrics,
            search_permits: Arc::new(Semaphore::new(MAX_RUNNING_SEARCHES)),
            export_permits: Arc::new(Semaphore::new(MAX_RUNNING_EXPORTS)),
        }
    }

    pub async fn search(self: &Arc<Self>, call: Call, body: SearchBody) -> Result<SearchResponse> {
        let started = Instant::now();
        self.on_search_thread(move |service, abandoned| {
            let search = PreparedSearch::from_body(&service.cluster, call, &body)?;
            service.run(search, abandoned, started, || body.excerpt())
        })
        .await
    }

    /// Passes every group of the body's one aggregation to `sink`, which may block.
    pub async fn export(
        self: &Arc<Self>,
        call: Call,
        body: SearchBody,
        mut sink: impl GroupSink + Send + 'static,
    ) -> Result<()> {
        self.on_own_thread(&self.export_permits, move |service, abandoned| {
            body.check_export()?;
            let mut search = PreparedSearch::from_body(&service.cluster, call, &body)?;
            // An export holds only one batch of groups at a time, so the limits on buckets and keys
            // are lifted. The memory budget still applies.
            search.plan.settings.max_buckets = usize::MAX;
            search.plan.settings.max_keys_moved = usize::MAX;
            failover::run(
                &service.cluster,
                &mut search,
                abandoned,
                |plan, transport| reckon_coordinator_search::export(plan, transport, &mut sink),
            )
        })
        .await
    }

    /// Pins the shards that `call` selects. With a `filter`, the point in time leaves out the indices
    /// in which no document matches.
    pub async fn open_point_in_time(
        self: &Arc<Self>,
        mut call: Call,
        filter: Option<Value>,
        keep_alive: Duration,
    ) -> Result<PointInTime> {
        let (state, nodes) = (self.cluster.state(), &self.cluster.nodes);
        check_keep_alive(keep_alive, state.settings())?;
        let filter = Arc::new(filter);
        loop {
            let (selection, filter) = (call.clone(), Arc::clone(&filter));
            let choose = move |service: &Self, abandoned: &Abandoned| {
                service.choose_shards(selection, Option::as_ref(&filter), abandoned)
            };
            let point = self.on_search_thread(choose).await?;
            let Err((node, error)) = point.pin(nodes, keep_alive, state.settings()).await else {
                return Ok(point);
            };
            point.close(nodes).await;
            // The next attempt avoids the node that failed, if other copies might do better.
            if !call.copies.suspect(&node, &error) {
                return Err(error);
            }
        }
    }

    fn choose_shards(
        &self,
        mut call: Call,
        filter: Option<&Value>,
        abandoned: &Abandoned,
    ) -> Result<PointInTime> {
        call.allows_partial_results = true;
        let body = SearchBody::counting(filter);
        let mut search = PreparedSearch::from_body(&self.cluster, call, &body)?;
        if filter.is_some() {
            let matched =
                failover::run(&self.cluster, &mut search, abandoned, shards_with_matches)?;
            let shards = &mut search.targets.shards;
            let name_of = |shard_index| shards[shard_index as usize].index.name.clone();
            let matched: BTreeSet<String> = matched.into_iter().map(name_of).collect();
            shards.retain(|target| matched.contains(&target.index.name));
        }
        Ok(PointInTime::new(&search.targets))
    }

    /// Runs the rounds of a search, and records how it ended. This blocks. `excerpt` is called only
    /// if the search goes into the slow log.
    pub(super) fn run(
        &self,
        mut search: PreparedSearch,
        abandoned: &Abandoned,
        started: Instant,
        excerpt: impl FnOnce() -> String,
    ) -> Result<SearchResponse> {
        let result = failover::run(&self.cluster, &mut search, abandoned, |plan, transport| {
            reckon_coordinator_search::search(plan, transport, started).map_err(in_search_phase)
        });
        record::ended(&self.metrics, &search, &result, started.elapsed(), excerpt);
        Ok(SearchResponse {
            pit_id: search.pit_id,
            ..result?
        })
    }

    /// Runs `work`, which may block, as one of this coordinator's searches.
    pub(super) async fn on_search_thread<T: Send + 'static>(
        self: &Arc<Self>,
        work: impl FnOnce(&Self, &Abandoned) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        self.on_own_thread(&self.search_permits, work).await
    }

    async fn on_own_thread<T: Send + 'static>(
        self: &Arc<Self>,
        permits: &Arc<Semaphore>,
        work: impl FnOnce(&Self, &Abandoned) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let max_pending = self.cluster.state().settings().max_pending_searches;
        let admitted = self.pending.take(1, max_pending)?;
        let permit = Arc::clone(permits).acquire_owned().await;
        let permit = permit.map_err(|error| Error::internal(error.to_string()))?;
        // Dropping this future drops the sender, which tells the thread to stop.
        let (_still_wanted, abandoned) = watch::channel(());
        let service = Arc::clone(self);
        offload::blocking(move || {
            let _held = (permit, admitted);
            pool::guarded(|| work(&service, &abandoned))
        })
        .await
    }
}

fn in_search_phase(cause: Error) -> Error {
    let reason = format!("the search failed: {cause}");
    Error::new(ErrorKind::SearchPhase, reason)
        .with_text("phase", "query")
        .caused_by(cause)
}
