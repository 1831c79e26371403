//! Brings nodes in step with the stored state.
//!
//! Two rules guard the data. A shard is created only while the state says that it never existed, so
//! a lost one does not come back empty. Shards are removed only for a tombstone, so a coordinator
//! that starts with the wrong data folder deletes nothing.

use std::collections::HashMap;
use std::sync::Arc;

use reckon_common::Result;
use reckon_proto::shard::configure_request::Assignment;
use reckon_proto::shard::{ConfigureRequest, NodeDescription, RemoveRequest};

use super::{Cluster, IndexState, Node, NodeId};
use crate::offload;

impl Cluster {
    /// Sends `node` what it lacks. A node that has just connected gets every definition.
    pub(super) async fn reconcile(
        self: &Arc<Self>,
        node: &Arc<Node>,
        description: &NodeDescription,
        just_connected: bool,
    ) {
        let state = self.state();
        for (uuid, nodes) in &state.tombstones {
            if nodes.contains(node.id())
                && let Err(error) = self.remove_shards(uuid, node).await
            {
                tracing::warn!(node = %node.id(), uuid, %error, "cannot remove a deleted index");
            }
        }
        let versions = definition_versions(description);
        for index in state.indices.values() {
            let version = versions.get(index.uuid.as_str());
            let is_behind = version.is_some_and(|version| *version < index.version);
            let needs_push = index
                .shards_on(node.id())
                .any(|(_, shard)| just_connected || is_behind || !shard.created);
            if needs_push && let Err(error) = self.push_definition(index, node).await {
                tracing::warn!(node = %node.id(), index = index.name, %error, "cannot configure an index");
            }
        }
    }

    /// Sends `node` the latest definition of `index`, and has it create the shards that are new.
    pub async fn push_definition(
        self: &Arc<Self>,
        index: &Arc<IndexState>,
        node: &Arc<Node>,
    ) -> Result<()> {
        let (cluster, index, node) = (self.clone(), index.clone(), node.clone());
        offload::detached(async move {
            let _turn = node.turn_to_instruct().await;
            let index = cluster.state().latest(&index)?.clone();
            let request = configure_request(&index, node.id());
            let creates = request.shards.iter().any(|shard| shard.create);
            node.configure(request).await?;
            if creates {
                cluster.mark_created(&index, node.id()).await?;
            }
            Ok(())
        })
        .await
    }

    async fn mark_created(self: &Arc<Self>, index: &IndexState, node: &NodeId) -> Result<()> {
        self.update(|state| {
            let mut index = IndexState::clone(state.latest(index)?);
            for shard in &mut index.shards {
                shard.created |= shard.primary == *node;
            }
            state.put(index);
            Ok(())
        })
        .await
    }

    /// Has `node` remove the shards of a deleted index, and strikes it from the tombstone.
    pub(super) async fn remove_shards(self: &Arc<Self>, uuid: &str, node: &Node) -> Result<()> {
        let _turn = node.turn_to_instruct().await;
        node.remove(RemoveRequest {
            index_uuid: uuid.to_owned(),
        })
        .await?;
        self.update(|state| {
            if let Some(nodes) = state.tombstones.get_mut(uuid) {
                nodes.remove(node.id());
            }
            state.tombstones.retain(|_, nodes| !nodes.is_empty());
            Ok(())
        })
        .await
    }
}

fn configure_request(index: &IndexState, node: &NodeId) -> ConfigureRequest {
    let shards = index.shards_on(node).map(|(number, shard)| Assignment {
        number,
        primary_term: shard.primary_term,
        create: !shard.created,
    });
    ConfigureRequest {
        definition: Some(index.definition()),
        shards: shards.collect(),
    }
}

/// The version of each index that has a serving shard on the node, by uuid.
fn definition_versions(description: &NodeDescription) -> HashMap<&str, u64> {
    let serving = description
        .shards
        .iter()
        .filter(|shard| shard.failure.is_none());
    serving
        .filter_map(|shard| {
            Some((
                shard.shard.as_ref()?.index_uuid.as_str(),
                shard.definition_version,
            ))
        })
        .collect()
}
