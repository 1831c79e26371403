//! Where the copies of one shard are, and the ways in which that may change.

use std::collections::BTreeSet;
use std::{iter, mem};

use reckon_base::{Error, ErrorKind, Result};
use serde::{Deserialize, Serialize};

use super::NodeId;

/// Lists the nodes that hold a shard's copies. A node holds at most one copy of a shard.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ShardState {
    pub primary: NodeId,
    /// The term increases when a replica is promoted or added. Nodes refuse writes with an older
    /// term, so every accepted write was sent with knowledge of the new primary or the new replica.
    pub primary_term: u64,
    /// The replicas that hold every acknowledged write.
    #[serde(default)]
    pub in_sync: BTreeSet<NodeId>,
    /// The replicas that are being built. They are sent writes, but serve no reads.
    #[serde(default)]
    pub recovering: BTreeSet<NodeId>,
    /// During a move, the in-sync copy that will be dropped once the recovering copy is ready.
    #[serde(default)]
    pub leaving: Option<NodeId>,
    /// The nodes whose copies were dropped, and that may still have their files.
    #[serde(default)]
    pub former: BTreeSet<NodeId>,
    /// True once the shard has been created, which happens before the first write. After that, a
    /// missing shard counts as lost, and is never created again as an empty shard.
    pub created: bool,
    /// A stopped shard serves no reads or writes, and none of its copies is replaced or deleted.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub stopped: Option<StopReason>,
    /// The nodes whose copies an operator has given up. Those copies never stop the shard again.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub overruled: BTreeSet<NodeId>,
}

/// Why it is not known which copy of a shard has every acknowledged write. See `histories.rs`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum StopReason {
    StateWentBack,
    CopyWentBack,
    Adopted,
}

impl StopReason {
    pub(super) fn explain(self) -> &'static str {
        match self {
            Self::StateWentBack => "the cluster state is older than one of the shard's copies",
            Self::CopyWentBack => "its primary lacks writes that another copy has",
            Self::Adopted => "its index was adopted, and its newest copy is not known yet",
        }
    }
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
            stopped: None,
            overruled: BTreeSet::new(),
        }
    }

    /// Fails if the shard is stopped. `index` and `number` name the shard in the error.
    pub fn check_running(&self, index: &str, number: u32) -> Result<()> {
        let Some(reason) = self.stopped else {
            return Ok(());
        };
        let reason = format!(
            "shard {number} of [{index}] is stopped, because {}; see `coordinator repair list`",
            reason.explain()
        );
        Err(Error::new(ErrorKind::ShardUnavailable, reason))
    }

    /// Returns the primary and then the in-sync replicas.
    pub fn in_sync_copies(&self) -> impl Iterator<Item = &NodeId> {
        iter::once(&self.primary).chain(&self.in_sync)
    }

    /// Returns the replicas that every write must be sent to.
    pub fn replicas(&self) -> impl Iterator<Item = &NodeId> {
        self.in_sync.iter().chain(&self.recovering)
    }

    /// Returns every node that holds a copy, including copies that are still recovering.
    pub fn holders(&self) -> impl Iterator<Item = &NodeId> {
        iter::once(&self.primary).chain(self.replicas())
    }

    pub fn has_in_sync_copy_on(&self, node: &NodeId) -> bool {
        self.primary == *node || self.in_sync.contains(node)
    }

    pub fn is_held_by(&self, node: &NodeId) -> bool {
        self.has_in_sync_copy_on(node) || self.recovering.contains(node)
    }

    /// Drops the replica on `node`, which also cancels any move. The primary is never dropped, so
    /// the shard keeps at least one copy.
    pub fn drop_replica(&mut self, node: &NodeId) {
        if self.in_sync.remove(node) || self.recovering.remove(node) {
            self.former.insert(node.clone());
            self.leaving = None;
        }
    }

    /// Makes the replica on `node` the primary. The old primary may hold writes that no other copy
    /// has, so it is dropped, and so are the copies that were recovering from it.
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

    /// Marks the recovered copy on `node` as in sync. A copy that missed a write during its
    /// recovery has already been dropped, and is not added back.
    pub(super) fn finish_recovery(&mut self, node: &NodeId) {
        self.in_sync.extend(self.recovering.take(node));
        self.overruled.remove(node);
    }

    /// Records that the files of a dropped copy have been deleted.
    pub(super) fn finish_removal(&mut self, node: &NodeId) {
        self.former.remove(node);
        self.overruled.remove(node);
    }

    /// Stops the shard in the given term, and abandons its recoveries.
    pub(super) fn stop(&mut self, reason: StopReason, term: u64) {
        self.former.append(&mut self.recovering);
        self.leaving = None;
        self.primary_term = term;
        self.created = true;
        self.stopped = Some(reason);
    }

    /// Runs the shard on `primary` and `replicas` in the given term, and drops all other copies.
    pub(super) fn resume(&mut self, primary: &NodeId, replicas: BTreeSet<NodeId>, term: u64) {
        let mut former: BTreeSet<_> = self.holders().chain(&self.former).cloned().collect();
        former.retain(|node| node != primary && !replicas.contains(node));
        *self = Self {
            primary_term: term,
            former,
            created: true,
            overruled: mem::take(&mut self.overruled),
            ..Self::new(primary.clone(), replicas)
        };
    }
}
