//! Keeps a shard's rankings between rounds, so that each is computed once.

use std::sync::Arc;

use hashbrown::HashMap;
use parking_lot::Mutex;
use reckon_base::Result;
use reckon_query::request::aggregation::AggregationId;

use super::Ranking;

/// The id of the scope whose one bucket holds all matching documents.
pub(crate) const ROOT_SCOPE: u32 = 0;

/// The rankings of one search on one shard, by scope and aggregation.
///
/// The scope is `None` for parent buckets that the coordinator has not chosen yet, and may still
/// drop. The coordinator has no id by which to ask about them in a later round, so their rankings
/// are not kept.
#[derive(Default)]
pub(crate) struct Rankings(Mutex<HashMap<Key, Arc<dyn Ranking>>>);

type Key = (u32, AggregationId);

impl Rankings {
    pub(crate) fn get(&self, scope: Option<u32>, id: AggregationId) -> Option<Arc<dyn Ranking>> {
        self.0.lock().get(&(scope?, id)).cloned()
    }

    pub(crate) fn insert(&self, scope: Option<u32>, id: AggregationId, ranking: Arc<dyn Ranking>) {
        if let Some(scope) = scope {
            self.0.lock().insert((scope, id), ranking);
        }
    }

    /// Returns the ranking that an earlier round kept, or builds and keeps a new one.
    pub(crate) fn get_or_build(
        &self,
        scope: Option<u32>,
        id: AggregationId,
        build: impl FnOnce() -> Result<Arc<dyn Ranking>>,
    ) -> Result<Arc<dyn Ranking>> {
        if let Some(kept) = self.get(scope, id) {
            return Ok(kept);
        }
        let ranking = build()?;
        self.insert(scope, id, Arc::clone(&ranking));
        Ok(ranking)
    }

    /// Frees the rankings of an aggregation in every scope.
    pub(crate) fn remove(&self, id: AggregationId) {
        self.0.lock().retain(|(_, other), _| *other != id);
    }

    /// Frees the rankings of every scope that is no longer needed.
    pub(crate) fn retain_scopes(&self, is_needed: impl Fn(u32) -> bool) {
        self.0.lock().retain(|(scope, _), _| is_needed(*scope));
    }
}
