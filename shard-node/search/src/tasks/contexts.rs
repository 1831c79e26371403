//! The searches that are open on this node.
//!
//! A search takes several rounds. Its context holds a snapshot of each shard and the state of
//! earlier rounds, so that every round sees the same documents.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use hashbrown::HashMap;
use parking_lot::Mutex;
use reckon_base::quota::Share;
use reckon_base::{Error, ErrorKind, Result};
use reckon_messages::shard::reply::Outcome;
use reckon_messages::shard::{Opening, Target, Task};

use super::ShardSearch;
use super::host::Host;
use super::point_in_time::{PointsInTime, ShardSnapshot};
use super::scrolls::Scrolls;
use crate::opening;
use crate::scan::{Limits, ShardReader};
use crate::searcher::{Searcher, ShardNumbers};

/// All open searches and points in time of a node.
#[derive(Default)]
pub struct Contexts {
    pub points_in_time: PointsInTime,
    pub scrolls: Scrolls,
    open: Mutex<HashMap<String, Arc<Context>>>,
    peak_request_bytes: AtomicUsize,
}

impl Contexts {
    pub fn insert(&self, search_id: String, context: Arc<Context>) {
        self.open.lock().insert(search_id, context);
    }

    pub fn get(&self, search_id: &str) -> Result<Arc<Context>> {
        let context = self.open.lock().get(search_id).cloned().ok_or_else(|| {
            let reason = "the search's context is gone: it expired, or the shard node restarted";
            Error::new(ErrorKind::ContextMissing, reason)
        })?;
        context.touch();
        Ok(context)
    }

    /// Frees a search's context, and cancels any of its tasks that are still running.
    pub fn release(&self, search_id: &str) {
        let context = self.open.lock().remove(search_id);
        if let Some(context) = context {
            context.limits.cancel();
            self.note_memory(&context);
        }
    }

    /// Frees the contexts and the points in time that have been idle for longer than their
    /// keep-alive.
    pub fn release_expired(&self) {
        self.points_in_time.release_expired();
        self.scrolls.release_expired();
        let is_idle = |context: &Arc<Context>| Arc::strong_count(context) == 1;
        let mut open = self.open.lock();
        open.retain(|_, context| {
            !is_idle(context) || context.last_used.lock().elapsed() < context.keep_alive
        });
    }

    /// Includes a search's peak memory use in [`Self::peak_request_bytes`].
    pub fn note_memory(&self, context: &Context) {
        self.peak_request_bytes
            .fetch_max(context.limits.memory.peak(), Relaxed);
    }

    pub fn open_count(&self) -> usize {
        self.open.lock().len()
    }

    /// Returns the most memory that any single search has used on this node.
    pub fn peak_request_bytes(&self) -> usize {
        self.peak_request_bytes.load(Relaxed)
    }
}

/// The state of one search on the shards of this node.
pub struct Context {
    limits: Arc<Limits>,
    keep_alive: Duration,
    last_used: Mutex<Instant>,
    /// The search on each shard by its shard index, or the reason why the shard could not be
    /// opened.
    shards: HashMap<u32, Result<ShardSearch>>,
    /// Counts this search against `search.max_open_contexts` until it is dropped.
    _quota_share: Share,
}

impl Context {
    /// True if [`Self::open`] will be quick and will not block.
    pub fn opens_at_once(host: &Host, opening: &Opening) -> bool {
        const SMALL_REQUEST_BYTES: usize = 8192;
        const FEW_SHARDS: usize = 8;
        let is_fresh = |target: &Target| {
            let shard = target.shard.as_ref().and_then(|id| host.shard(id).ok());
            shard.is_none_or(|shard| shard.ready_snapshot().is_some())
        };
        opening::request_bytes(opening) <= SMALL_REQUEST_BYTES
            && opening.targets.len() <= FEW_SHARDS
            && opening.targets.iter().all(is_fresh)
    }

    /// Decodes the request, and takes a snapshot of each shard. Blocks if a shard has to refresh
    /// first.
    pub fn open(
        host: &Host,
        points_in_time: &PointsInTime,
        opening: &Opening,
        quota_share: Share,
    ) -> Result<Self> {
        let request = opening::read(opening)?;
        let after = |millis| Instant::now().checked_add(Duration::from_millis(millis));
        let limits = Limits::new(
            opening.max_request_bytes as usize,
            opening.max_buckets as usize,
            opening.timeout_millis.and_then(after),
        );
        let open_shard = |target: &Target, alias_filters| {
            let id = target
                .shard
                .as_ref()
                .ok_or_else(|| Error::internal("a search names no shard"))?;
            let ShardSnapshot {
                snapshot,
                definition,
            } = match &opening.pin {
                Some(point_in_time) => points_in_time.snapshot(point_in_time, id)?,
                None => ShardSnapshot::take(host, id)?,
            };
            // Prefer the shard's current definition. The coordinator resolved the request against
            // the latest mapping, which may be newer than the mapping of a point in time.
            let definition = host
                .shard(id)
                .map_or(definition, |shard| shard.definition());
            let searcher = Searcher::new(
                ShardReader::new(snapshot, Arc::clone(&limits)),
                definition,
                ShardNumbers {
                    in_index: id.number,
                    in_search: target.slot,
                },
                request.now_millis,
                &request.runtime_mappings,
                Arc::clone(host.fielddata),
            )?;
            let boost = target.boost.unwrap_or(1.0);
            Ok(ShardSearch::new(
                searcher,
                Arc::clone(&request.search),
                alias_filters,
                boost,
            ))
        };
        Ok(Self {
            shards: opening
                .targets
                .iter()
                .zip(request.alias_filters)
                .map(|(target, alias_filters)| (target.slot, open_shard(target, alias_filters)))
                .collect(),
            keep_alive: Duration::from_millis(opening.keep_alive_millis),
            last_used: Mutex::new(Instant::now()),
            limits,
            _quota_share: quota_share,
        })
    }

    /// Runs one task on one shard. Call this on the CPU pool.
    pub fn run(&self, shard_index: u32, task: &Task) -> Result<Outcome> {
        self.limits.check()?;
        let unknown = || Error::internal(format!("the search has no shard {shard_index} here"));
        let search = self.shards.get(&shard_index).ok_or_else(unknown)?;
        let outcome = search.as_ref().map_err(Error::clone)?.run(task);
        self.touch();
        outcome
    }

    /// Returns `index[number]`, which names a shard in the log.
    pub fn shard_name(&self, shard_index: u32) -> Option<String> {
        Some(self.shards.get(&shard_index)?.as_ref().ok()?.shard_name())
    }

    fn touch(&self) {
        *self.last_used.lock() = Instant::now();
    }
}
