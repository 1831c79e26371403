//! Finds the shards that a search goes to, and what its aliases and `indices_boost` mean for each.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use reckon_base::Result;
use reckon_proto::shard::PinUse;
use reckon_query::request::SearchRequest;

use super::call::Call;
use crate::cluster::{ClusterState, IndexState, NodeId, Nodes};

/// One shard of a search, and the node whose copy of it is asked.
pub struct Target {
    pub index: Arc<IndexState>,
    pub shard: u32,
    pub node: NodeId,
    /// The filters of the aliases through which the search reached the index, as JSON. If there are
    /// any, a document has to match at least one.
    pub filters: Vec<String>,
    pub boost: Option<f32>,
}

/// All shards of a search.
pub struct Targets {
    /// The shards of each index are next to each other. A position in this list is a shard index.
    pub shards: Vec<Target>,
    /// The pinned snapshots to search, if the search reads a point in time.
    pub pin: Option<PinUse>,
}

impl Targets {
    /// Returns the shards that `call` selects, and chooses a copy of each.
    pub fn of_call(call: &Call, state: &ClusterState, nodes: &Nodes) -> Result<Self> {
        let mut shards = Vec::new();
        for resolved in state.resolve_with_aliases(&call.index, call.index_options)? {
            let shard_for = |value: &&str| resolved.index.shard_for(value);
            let routed: Option<Vec<u32>> = resolved
                .routing(&call.routing)
                .map(|values| values.iter().map(shard_for).collect());
            for (shard, _) in resolved.index.numbered_shards() {
                let is_routed = routed.as_ref().is_none_or(|routed| routed.contains(&shard));
                if is_routed && call.copies.includes_shard(shard) {
                    shards.push(Target {
                        index: Arc::clone(resolved.index),
                        shard,
                        node: call.copies.choose(nodes, resolved.index, shard)?,
                        filters: resolved.filters(),
                        boost: None,
                    });
                }
            }
        }
        Ok(Self { shards, pin: None })
    }

    /// Returns the shards grouped by their index. No group is empty.
    pub fn by_index(&self) -> impl Iterator<Item = &[Target]> {
        self.shards
            .chunk_by(|one, next| Arc::ptr_eq(&one.index, &next.index))
    }

    pub fn indices(&self) -> impl Iterator<Item = &IndexState> {
        self.by_index().map(|shards| &*shards[0].index)
    }

    /// Returns the distinct alias filters of all shards, sorted by their text. The request lists its
    /// parsed alias filters in this order.
    pub fn alias_filters(&self) -> Vec<&str> {
        let filters = self.by_index().flat_map(|shards| &shards[0].filters);
        Vec::from_iter(filters.map(String::as_str).collect::<BTreeSet<_>>())
    }

    /// Sets each shard's boost from the request's `indices_boost`.
    pub fn boost(
        &mut self,
        request: &SearchRequest,
        call: &Call,
        state: &ClusterState,
    ) -> Result<()> {
        let mut boosts = HashMap::new();
        for (expression, boost) in &request.indices_boost {
            for index in state.resolve(expression, call.index_options)? {
                boosts.entry(index.uuid.clone()).or_insert(*boost);
            }
        }
        for target in &mut self.shards {
            target.boost = boosts.get(&target.index.uuid).copied();
        }
        Ok(())
    }
}
