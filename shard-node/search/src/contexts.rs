//! The searches that are open on this node. A context pins each shard's snapshot between rounds.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use hashbrown::HashMap;
use parking_lot::Mutex;
use reckon_common::quota::Share;
use reckon_common::request::{Environment, Parser, SearchRequest};
use reckon_common::{Error, ErrorKind, Result, json};
use reckon_proto::shard::{Opening, QueryTask, Target, Task, reply::Outcome, task};

use super::limits::Limits;
use super::pins::Pins;
use super::searcher::Searcher;
use super::shard_search::ShardSearch;
use super::statistics;
use crate::host::Host;

#[derive(Default)]
pub struct Contexts {
    pub pins: Pins,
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

    /// Frees the context and stops its work.
    pub fn release(&self, search_id: &str) {
        let context = self.open.lock().remove(search_id);
        if let Some(context) = context {
            context.limits.cancel();
            self.note_memory(&context);
        }
    }

    /// Frees the contexts that no round has asked for within their time limit.
    pub fn release_expired(&self) {
        self.pins.release_expired();
        let is_idle = |context: &Arc<Context>| Arc::strong_count(context) == 1;
        let mut open = self.open.lock();
        open.retain(|_, context| {
            !is_idle(context) || context.last_used.lock().elapsed() < context.keep_alive
        });
    }

    pub fn note_memory(&self, context: &Context) {
        self.peak_request_bytes
            .fetch_max(context.limits.memory.peak(), Relaxed);
    }

    pub fn open_count(&self) -> usize {
        self.open.lock().len()
    }

    pub fn peak_request_bytes(&self) -> usize {
        self.peak_request_bytes.load(Relaxed)
    }
}

/// One search on this node's shards.
pub struct Context {
    request: Arc<SearchRequest>,
    limits: Arc<Limits>,
    keep_alive: Duration,
    last_used: Mutex<Instant>,
    shards: HashMap<u32, Slot>,
    _place: Share,
}

struct Slot {
    searcher: Result<Arc<Searcher>>,
    /// Made by the shard's first task, so that queries compile in parallel.
    search: OnceLock<Result<ShardSearch>>,
}

impl Context {
    /// Whether [`Self::open`] takes less time than waking another thread for it would.
    pub fn opens_at_once(host: &Host, opening: &Opening) -> bool {
        const SMALL_REQUEST_BYTES: usize = 2048;
        const FEW_SHARDS: usize = 8;
        let is_fresh = |target: &Target| {
            let shard = target.shard.as_ref().and_then(|id| host.shard(id).ok());
            shard.is_none_or(|shard| shard.ready_snapshot().is_some())
        };
        opening.request_json.len() + opening.environment_json.len() <= SMALL_REQUEST_BYTES
            && opening.targets.len() <= FEW_SHARDS
            && opening.targets.iter().all(is_fresh)
    }

    /// Pins the snapshots. This blocks if a shard has to refresh first.
    pub fn open(host: &Host, pins: &Pins, opening: &Opening, place: Share) -> Result<Self> {
        let mut environment = Environment::from_json(&opening.environment_json)?;
        let body = json::parse(opening.request_json.as_bytes())?;
        let request = SearchRequest::parse(&body, &mut Parser::new(&mut environment, &[]))?;
        let after = |millis| Instant::now().checked_add(Duration::from_millis(millis));
        let limits = Limits::new(
            opening.max_request_bytes as usize,
            opening.max_buckets as usize,
            opening.timeout_millis.and_then(after),
        );
        let searcher = |target: &Target| {
            let pinned = opening
                .pin
                .as_ref()
                .map(|pin| pins.snapshot(pin, target.shard.as_ref()));
            Searcher::open(host, target, pinned.transpose()?, &environment, &limits)
        };
        let slot = |target: &Target| Slot {
            searcher: searcher(target).map(Arc::new),
            search: OnceLock::new(),
        };
        Ok(Self {
            shards: opening
                .targets
                .iter()
                .map(|target| (target.slot, slot(target)))
                .collect(),
            request: Arc::new(request),
            keep_alive: Duration::from_millis(opening.keep_alive_millis),
            last_used: Mutex::new(Instant::now()),
            limits,
            _place: place,
        })
    }

    /// Runs one task on one shard. This is CPU work.
    pub fn run(&self, slot: u32, task: &Task) -> Result<Outcome> {
        self.limits.check()?;
        let shard = self.shards.get(&slot);
        let shard =
            shard.ok_or_else(|| Error::internal(format!("the search has no shard {slot} here")))?;
        match &task.kind {
            Some(task::Kind::Statistics(_)) => {
                let searcher = shard.searcher.clone()?;
                return statistics::gather(&searcher, &self.request).map(Outcome::Statistics);
            }
            Some(task::Kind::Query(QueryTask {
                statistics: Some(shared),
            })) => {
                shard.searcher.clone()?.statistics.share(shared);
            }
            _ => {}
        }
        let prepare = || ShardSearch::new(shard.searcher.clone()?, Arc::clone(&self.request), slot);
        let search = shard
            .search
            .get_or_init(prepare)
            .as_ref()
            .map_err(Error::clone)?;
        let outcome = search.run(task);
        self.touch();
        outcome
    }

    /// `index[number]`, for the log.
    pub fn shard_name(&self, slot: u32) -> Option<String> {
        let searcher = self.shards.get(&slot)?.searcher.as_ref().ok()?;
        Some(format!("{}[{}]", searcher.definition.name, searcher.shard))
    }

    fn touch(&self) {
        *self.last_used.lock() = Instant::now();
    }
}
