//! Takes replicas that have missed a write out of the state.

use std::sync::Arc;

use reckon_common::Result;

use super::{Cluster, IndexState, NodeId};

impl Cluster {
    /// Does nothing and returns `false` if the shard has left `term`. A term has one primary, so
    /// one that has been replaced cannot drop its successor and then acknowledge a write.
    pub async fn fail_copies(
        self: &Arc<Self>,
        index: &IndexState,
        shard: u32,
        term: u64,
        nodes: &[NodeId],
    ) -> Result<bool> {
        self.update(|state| {
            state.change_shard(index, shard, |shard| {
                let is_current = shard.primary_term == term;
                if is_current {
                    nodes.iter().for_each(|node| shard.drop_replica(node));
                }
                is_current
            })
        })
        .await
    }
}
