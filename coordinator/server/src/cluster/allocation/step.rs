//! What the allocator can do to a shard.

use std::sync::Arc;

use crate::cluster::{IndexState, NodeId, ShardState};

/// An index's uuid and a shard's number.
pub type ShardKey = (String, u32);

pub struct Step {
    /// As it was when the step was chosen. The step is void if the shard has changed since.
    pub index: Arc<IndexState>,
    pub number: u32,
    pub action: Action,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Action {
    /// Makes this in-sync replica the primary, and drops the old one.
    Promote(NodeId),
    /// Takes this replica out of the state.
    Drop(NodeId),
    /// Builds replicas. With `leaving`, that is the first half of a move.
    Recover {
        targets: Vec<NodeId>,
        leaving: Option<NodeId>,
    },
    /// Has the primary fence these replicas, and drops those that differ from it.
    Resync(Vec<NodeId>),
    /// Deletes the files of a copy that the state has dropped.
    Remove(NodeId),
}

/// Work on a shard that is not repeated at once.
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
    /// The part of the action that is stored before any node hears of it.
    pub fn apply(&self, shard: &mut ShardState) {
        match self {
            Self::Promote(node) => shard.promote(node),
            Self::Drop(node) => shard.drop_replica(node),
            Self::Recover { targets, leaving } => shard.start_recovery(targets, leaving.clone()),
            Self::Resync(_) | Self::Remove(_) => {}
        }
    }
}
