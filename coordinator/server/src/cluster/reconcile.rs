//! Makes the shards on the nodes match the stored cluster state.
//!
//! Two rules protect the data. A shard is created only while the state says that it has never
//! existed, so a lost shard does not come back empty. An index is removed only if the state has a
//! tombstone for it, so a coordinator that starts with the wrong data folder deletes nothing.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;
use std::time::Duration;

use futures::future::join_all;
use reckon_base::{ErrorKind, Result};
use reckon_proto::shard::configure_request::Assignment;
use reckon_proto::shard::{
    ConfigureRequest, Failure, IndexDefinition, NodeDescription, RemoveRequest,
};

use super::definitions::{self, Evidence};
use super::{IndexState, Node, NodeId, Nodes, ShardState, StateService};
use crate::offload;

/// Sends nodes the index definitions and deletions that the state records.
#[derive(Clone)]
pub struct Reconciler {
    state: Arc<StateService>,
    nodes: Arc<Nodes>,
}

impl Reconciler {
    pub(super) fn new(state: Arc<StateService>, nodes: Arc<Nodes>) -> Self {
        Self { state, nodes }
    }

    /// Sends `node` the deletions and definitions that it has missed. A node that has just
    /// connected is sent the definition of every index that it holds.
    pub(super) async fn reconcile(
        &self,
        node: &Arc<Node>,
        description: &NodeDescription,
        just_connected: bool,
    ) {
        let state = self.state.current();
        for (uuid, nodes) in &state.tombstones {
            if nodes.contains(node.id())
                && let Err(error) = self.remove_shards(uuid, node).await
            {
                tracing::warn!(node = %node.id(), uuid, %error, "cannot remove a deleted index");
            }
        }
        let versions = definition_versions(description);
        let stalled = stalled_indices(description);
        for index in state.indices.values() {
            let version = versions.get(index.uuid.as_str());
            if version.is_some_and(|version| *version > index.version)
                && let Err(error) =
                    definitions::recover(&self.state, index, node, Evidence::HigherVersion).await
            {
                tracing::warn!(node = %node.id(), index = index.name, %error, "cannot recover a newer definition");
            }
            let is_behind = version.is_some_and(|version| *version < index.version);
            let is_due = just_connected || is_behind || stalled.contains(index.uuid.as_str());
            let needs_push = index
                .shards_on(node.id())
                .any(|(_, shard)| is_due || !shard.created);
            if needs_push && let Err(error) = self.push_definition(index, node).await {
                tracing::warn!(node = %node.id(), index = index.name, %error, "cannot configure an index");
            }
        }
    }

    /// Sends `node` the latest definition of `index`, and has it create the shards that are new.
    pub async fn push_definition(&self, index: &Arc<IndexState>, node: &Arc<Node>) -> Result<()> {
        let (reconciler, index, node) = (self.clone(), index.clone(), node.clone());
        offload::detached(async move {
            let index = reconciler.configure(&index, &node).await?;
            reconciler.finish_creation(&index, node.id()).await
        })
        .await
    }

    /// Tells the nodes to remove the shards of deleted indices. Returns true if all have done so
    /// within `timeout`.
    pub async fn discard_shards(&self, indices: &[Arc<IndexState>], timeout: Duration) -> bool {
        let holders = indices
            .iter()
            .flat_map(|index| index.nodes().into_iter().map(move |node| (index, node)));
        let removals: Vec<_> = holders
            .map(|(index, node)| async move {
                self.remove_shards(&index.uuid, &*self.nodes.get(&node)?)
                    .await
            })
            .collect();
        let outcomes = tokio::time::timeout(timeout, join_all(removals)).await;
        outcomes.is_ok_and(|outcomes| outcomes.iter().all(Result::is_ok))
    }

    /// Sends the definition of `index` to its nodes. Returns true if all have applied it within
    /// `timeout`, and fails if any node finds it invalid.
    pub async fn publish(&self, index: &Arc<IndexState>, timeout: Duration) -> Result<bool> {
        let nodes = index.nodes().into_iter();
        let pushes = nodes
            .map(|node| async move { self.push_definition(index, &self.nodes.get(&node)?).await });
        let Ok(outcomes) = tokio::time::timeout(timeout, join_all(pushes)).await else {
            return Ok(false);
        };
        let mut acknowledged = true;
        for error in outcomes.into_iter().filter_map(Result::err) {
            if error.http_status() == 400 {
                return Err(error);
            }
            tracing::warn!(index = index.name, %error, "a node has not taken the index's definition");
            acknowledged = false;
        }
        Ok(acknowledged)
    }

    /// Sends `node` the latest definition of `index`, and returns the index state that was sent.
    /// If the node's own definition contradicts the state's, the two are merged first.
    async fn configure(&self, index: &IndexState, node: &Node) -> Result<Arc<IndexState>> {
        let _lock = node.lock_instructions().await;
        match self.send_definition(index, node).await {
            Err(error) if error.kind() == ErrorKind::StaleDefinition => {
                let index = self.state.current().latest(index)?.clone();
                definitions::recover(&self.state, &index, node, Evidence::Refusal).await?;
                self.send_definition(&index, node).await
            }
            sent => sent,
        }
    }

    async fn send_definition(&self, index: &IndexState, node: &Node) -> Result<Arc<IndexState>> {
        let index = self.state.current().latest(index)?.clone();
        let definition = index.serialize_definition().await?;
        node.configure(configure_request(&index, definition, node.id()))
            .await?;
        Ok(index)
    }

    /// Creates the replicas of the shards that the node `primary` has just created, and only then
    /// marks those shards as created. A replica that cannot be created is dropped, and the
    /// allocator builds another later.
    async fn finish_creation(&self, index: &IndexState, primary: &NodeId) -> Result<()> {
        let is_new = |shard: &ShardState| !shard.created && shard.primary == *primary;
        if !index.shards.iter().any(is_new) {
            return Ok(());
        }
        let new_shards = index.shards.iter().filter(|shard| is_new(shard));
        let replicas: BTreeSet<NodeId> = new_shards.flat_map(|it| it.in_sync.clone()).collect();
        let creations = replicas.into_iter().map(|id| async move {
            let created = async { self.configure(index, &*self.nodes.get(&id)?).await }.await;
            created.is_err().then_some(id)
        });
        let failed = join_all(creations).await;
        self.state
            .update(|state| {
                let mut latest = IndexState::clone(state.latest(index)?);
                let shards = latest.shards.iter_mut().zip(&index.shards);
                for (shard, _) in shards.filter(|(now, sent)| is_new(now) && is_new(sent)) {
                    shard.created = true;
                    for node in failed.iter().flatten() {
                        shard.drop_replica(node);
                    }
                }
                state.put(latest);
                Ok(())
            })
            .await
    }

    /// Tells `node` to remove the shards of a deleted index, and takes the node off the index's
    /// tombstone.
    async fn remove_shards(&self, uuid: &str, node: &Node) -> Result<()> {
        let _lock = node.lock_instructions().await;
        node.remove(RemoveRequest {
            index_uuid: uuid.to_owned(),
        })
        .await?;
        self.state
            .update(|state| {
                if let Some(nodes) = state.tombstones.get_mut(uuid) {
                    nodes.remove(node.id());
                }
                state.tombstones.retain(|_, nodes| !nodes.is_empty());
                Ok(())
            })
            .await
    }
}

fn configure_request(
    index: &IndexState,
    definition: IndexDefinition,
    node: &NodeId,
) -> ConfigureRequest {
    let shards = index.shards_on(node).map(|(number, shard)| Assignment {
        number,
        primary_term: shard.primary_term,
        create: !shard.created,
    });
    ConfigureRequest {
        definition: Some(definition),
        shards: shards.collect(),
    }
}

/// Returns the uuids of the indices with a shard that failed to open for a temporary reason, such
/// as a full disk. Sending the definition again makes the node retry.
fn stalled_indices(description: &NodeDescription) -> BTreeSet<&str> {
    let is_lost = |failure: &Failure| failure.kind == ErrorKind::ShardUnavailable.name();
    let shards = description.shards.iter().filter(|shard| !shard.damaged);
    shards
        .filter(|shard| shard.failure.as_ref().is_some_and(|why| !is_lost(why)))
        .filter_map(|shard| Some(shard.shard.as_ref()?.index_uuid.as_str()))
        .collect()
}

/// Returns the definition version of each index that has a working shard on the node, by uuid.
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cluster::Cluster;
    use crate::cluster::state::tests::state_with;
    use crate::cluster::tests::cluster_with_one_node;

    /// Reconciles the only node, and returns how many shards then serve on it.
    async fn serving_after_reconciling(cluster: &Arc<Cluster>, node: &Arc<Node>) -> usize {
        cluster
            .reconciler
            .reconcile(node, &cluster.nodes.reports().await[node.id()], true)
            .await;
        definition_versions(&cluster.nodes.reports().await[node.id()]).len()
    }

    /// Each step changes the state without telling the node, as a crash of the coordinator would.
    #[tokio::test]
    async fn only_what_the_state_records_is_created_or_removed() {
        let folder = tempfile::tempdir().unwrap();
        let cluster = cluster_with_one_node(folder.path()).await;
        let id = cluster.nodes.for_placement().await.unwrap().remove(0);
        let node = cluster.nodes.get(&id).unwrap();
        let mut index = IndexState::clone(&state_with(&["sales"]).indices["sales"]);
        index.shards[0].primary = id;

        cluster
            .state_service
            .update(|state| Ok(state.put(index.clone())))
            .await
            .unwrap();
        assert_eq!(serving_after_reconciling(&cluster, &node).await, 0, "lost");

        index.shards[0].created = false;
        cluster
            .state_service
            .update(|state| Ok(state.put(index.clone())))
            .await
            .unwrap();
        assert_eq!(serving_after_reconciling(&cluster, &node).await, 1, "new");
        assert!(cluster.state().indices["sales"].shards[0].created);

        cluster
            .state_service
            .update(|state| Ok(state.indices.remove("sales")))
            .await
            .unwrap();
        assert_eq!(
            serving_after_reconciling(&cluster, &node).await,
            1,
            "unknown"
        );

        let deleted = cluster
            .state_service
            .update(|state| Ok(state.tombstones.insert(index.uuid.clone(), index.nodes())));
        deleted.await.unwrap();
        assert_eq!(
            serving_after_reconciling(&cluster, &node).await,
            0,
            "deleted"
        );
        assert!(cluster.state().tombstones.is_empty());
    }
}
