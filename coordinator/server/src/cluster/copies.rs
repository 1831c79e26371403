//! Where the copies of one shard are, and the ways in which that may change.

use std::collections::BTreeSet;
use std::{iter, mem};

use serde::{Deserialize, Serialize};

use super::NodeId;

/// A node has at most one role in a shard, so copies never share a node.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ShardState {
    pub primary: NodeId,
    /// Rises when a copy is promoted or added, so that no write can miss either change.
    pub primary_term: u64,
    /// The replicas that hold every acknowledged write.
    #[serde(default)]
    pub in_sync: BTreeSet<NodeId>,
    /// The replicas that are being built. They are sent writes, but serve nothing.
    #[serde(default)]
    pub recovering: BTreeSet<NodeId>,
    /// The in-sync copy that is to go once the recovering one has taken its place.
    #[serde(default)]
    pub leaving: Option<NodeId>,
    /// The nodes whose copies were dropped, and that may still have their files.
    #[serde(default)]
    pub former: BTreeSet<NodeId>,
    /// Set before the first write. From then on, a shard that is missing is lost, not new.
    pub created: bool,
}

impl ShardState {
    pub fn new(primary: NodeId, replicas: impl IntoIterator<Item = NodeId>) -> Self {
        Self {
            primary,
            primary_term: 1,
            in_sync: replicas.into_iter().collect(),
            recovering: BTreeSet::new(),
            leaving: None,
            former: BTreeSet::new(),
            created: false,
        }
    }

    /// The primary, and then the in-sync replicas.
    pub fn in_sync_copies(&self) -> impl Iterator<Item = &NodeId> {
        iter::once(&self.primary).chain(&self.in_sync)
    }

    /// The replicas that a write has to reach.
    pub fn replicas(&self) -> impl Iterator<Item = &NodeId> {
        self.in_sync.iter().chain(&self.recovering)
    }

    /// Every node with a role.
    pub fn holders(&self) -> impl Iterator<Item = &NodeId> {
        iter::once(&self.primary).chain(self.replicas())
    }

    pub fn has_in_sync_copy_on(&self, node: &NodeId) -> bool {
        self.primary == *node || self.in_sync.contains(node)
    }

    pub fn is_held_by(&self, node: &NodeId) -> bool {
        self.has_in_sync_copy_on(node) || self.recovering.contains(node)
    }

    /// Leaves the primary alone, so the last copy is never dropped. Ends any move.
    pub fn drop_replica(&mut self, node: &NodeId) {
        if self.in_sync.remove(node) || self.recovering.remove(node) {
            self.former.insert(node.clone());
            self.leaving = None;
        }
    }

    /// The old primary may hold writes that nobody else has, so it leaves, with its recoveries.
    pub(super) fn promote(&mut self, node: &NodeId) {
        if self.in_sync.remove(node) {
            let replaced = mem::replace(&mut self.primary, node.clone());
            self.former.insert(replaced);
            self.former.append(&mut self.recovering);
            self.leaving = None;
            self.primary_term += 1;
        }
    }

    pub(super) fn start_recovery(&mut self, targets: &[NodeId], leaving: Option<NodeId>) {
        self.former.retain(|node| !targets.contains(node));
        self.recovering.extend(targets.iter().cloned());
        self.leaving = leaving;
        self.primary_term += 1;
    }

    /// A copy that has missed a write meanwhile is no longer recovering, and stays out.
    pub(super) fn finish_recovery(&mut self, node: &NodeId) {
        self.in_sync.extend(self.recovering.take(node));
    }
}
