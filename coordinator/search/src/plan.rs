//! Describes a search that is ready to run: its request is valid, and its shards are known.

use std::sync::Arc;

use reckon_base::budget::MemoryBudget;
use reckon_query::request::SearchRequest;
use reckon_query::settings::ClusterSettings;

/// A shard's position in [`Plan::targets`]. The wire messages call this number `slot`.
pub type ShardIndex = u32;

/// Everything that the rounds of one search need to know about it.
pub struct Plan {
    pub request: SearchRequest,
    pub targets: Vec<Target>,
    pub settings: ClusterSettings,
    pub memory: Arc<MemoryBudget>,
    /// True if a shard may fail in the first round without failing the whole search. The search
    /// then goes on without that shard.
    pub allows_partial_results: bool,
    /// True if shards score by the term statistics of all shards (`dfs_query_then_fetch`).
    pub shares_statistics: bool,
    /// The number of shard results that are merged at a time (`batched_reduce_size`).
    pub batch_size: usize,
    /// True if the search is a page of a scroll, so that its response needs a cursor.
    pub is_scroll_page: bool,
}

/// One shard that a search reads. The transport decides which copy of the shard answers.
pub struct Target {
    pub index: Arc<IndexId>,
    /// The shard's number within its index.
    pub shard: u32,
}

/// Identifies an index. The UUID tells it apart from a later index that has the same name.
pub struct IndexId {
    pub name: String,
    pub uuid: String,
}

impl Plan {
    /// True if the first round is sure to be the only round, so shards need to keep nothing.
    pub(crate) fn takes_one_round(&self) -> bool {
        let (hits, mut aggregations) = (&self.request.hits, self.request.all_aggregations());
        hits.size == 0
            && hits.streamed_collapse().is_none()
            && aggregations.all(|aggregation| aggregation.kind.describe().takes_one_round)
    }
}
