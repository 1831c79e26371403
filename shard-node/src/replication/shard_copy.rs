//! A shard copy together with the state that it needs to act as a primary.

use std::sync::Arc;

use parking_lot::Mutex;
use reckon_base::Result;
use reckon_proto::shard::Operation;
use reckon_store::{Appended, Outgoing, Shard, Written};

use super::replica_set::ReplicaSet;

/// An open shard and its replica set. Clones share both.
///
/// The replica set can only be reached through the two methods below, which hold the shard's lock.
/// The queues therefore receive changes in the same order as the log.
#[derive(Clone)]
pub(crate) struct ShardCopy {
    shard: Arc<Shard>,
    replicas: Arc<Mutex<ReplicaSet>>,
}

impl ShardCopy {
    pub fn new(shard: Shard) -> Self {
        let replicas = ReplicaSet::new(shard.status().primary_term);
        Self {
            shard: Arc::new(shard),
            replicas: Arc::new(Mutex::new(replicas)),
        }
    }

    pub fn shard(&self) -> &Arc<Shard> {
        &self.shard
    }

    /// Runs operations as the primary, and calls `enqueue` with the resulting changes. Blocks until
    /// the changes are durable on this node.
    pub(super) fn write<T>(
        &self,
        term: u64,
        operations: &[Operation],
        enqueue: impl FnOnce(&mut ReplicaSet, &Appended) -> T,
    ) -> Result<(Written, T)> {
        self.shard.write_and_forward(term, operations, |appended| {
            enqueue(self.replicas.lock().enter_term(term), &appended)
        })
    }

    /// Commits, and opens the files of that commit. No write can happen between `begin` and the
    /// commit.
    pub(super) fn export_commit<T>(
        &self,
        term: u64,
        begin: impl FnOnce(&mut ReplicaSet) -> Result<T>,
    ) -> Result<(Outgoing, T)> {
        self.shard
            .export_commit(term, || begin(self.replicas.lock().enter_term(term)))
    }
}
