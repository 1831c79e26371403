//! What the allocator can do to a shard.

use std::collections::BTreeSet;
use std::sync::Arc;

use crate::cluster::{IndexState, NodeId, ShardState, StopReason};

/// An index's uuid and a shard's number.
pub type ShardKey = (String, u32);

pub struct Step {
    /// The index as it was when the step was chosen. The step is skipped if the shard has changed
    /// since.
    pub index: Arc<IndexState>,
    pub number: u32,
    pub action: Action,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Action {
    /// Makes this in-sync replica the primary, and drops the old one.
    Promote(NodeId),
    /// Removes the replica on this node from the cluster state.
    Drop(NodeId),
    /// Builds replicas on `targets`. If `leaving` is set, this is the first half of a move away
    /// from that node.
    Recover {
        targets: Vec<NodeId>,
        leaving: Option<NodeId>,
    },
    /// Has the primary send its term to these replicas, so that they refuse writes from older
    /// primaries. Replicas that differ from the primary are dropped.
    Resync(Vec<NodeId>),
    /// Deletes the files on this node of a copy that the cluster state no longer lists.
    Remove(NodeId),
    /// Stops the shard, because something has gone back in time. `term` is one that no copy has
    /// seen.
    Stop { reason: StopReason, term: u64 },
    /// Runs a stopped shard again on its newest copies.
    Resume {
        primary: NodeId,
        replicas: BTreeSet<NodeId>,
        term: u64,
    },
}

/// Work on a shard that needs a pause before it is tried again.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum MaintenanceTask {
    Resync,
    /// Building or removing the copy on this node.
    Copy(NodeId),
}

impl Step {
    pub fn key(&self) -> ShardKey {
        (self.index.uuid.clone(), self.number)
    }
}

impl Action {
    /// Applies the part of the action that is stored before any node is called.
    pub fn apply(&self, shard: &mut ShardState) {
        match self {
            Self::Promote(node) => shard.promote(node),
            Self::Drop(node) => shard.drop_replica(node),
            Self::Recover { targets, leaving } => shard.start_recovery(targets, leaving.clone()),
            Self::Stop { reason, term } => shard.stop(*reason, *term),
            Self::Resume {
                primary,
                replicas,
                term,
            } => shard.resume(primary, replicas.clone(), *term),
            Self::Resync(_) | Self::Remove(_) => {}
        }
    }
}
