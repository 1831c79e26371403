//! A shard copy together with the state that it needs to act as a primary.

use std::path::Path;
use std::sync::Arc;

use parking_lot::Mutex;
use reckon_base::Result;
use reckon_proto::shard::{Operation, PrimaryHistory, ReplicateRequest};
use reckon_store::{Appended, Outgoing, Shard, Written};

use super::history::History;
use super::outcome::ReplicaOutcome;
use super::replica::apply_changes;
use super::replica_set::ReplicaSet;

/// An open shard and its replica set. Clones share both.
///
/// The replica set can only be reached through `write` and `export_commit`, which hold the shard's lock.
/// The queues therefore receive changes in the same order as the log.
#[derive(Clone)]
pub(crate) struct ShardCopy {
    shard: Arc<Shard>,
    replicas: Arc<Mutex<ReplicaSet>>,
    history: Arc<History>,
}

impl ShardCopy {
    pub fn new(shard: Shard) -> Self {
        let status = shard.status();
        let history = Arc::new(History::new(status.position));
        let replicas = ReplicaSet::new(status.primary_term, history.clone());
        Self {
            shard: Arc::new(shard),
            replicas: Arc::new(Mutex::new(replicas)),
            history,
        }
    }

    /// Loads the copy's history from the shard's folder, and keeps it there.
    pub fn stored_in(self, folder: &Path) -> Self {
        self.history.load(folder);
        self
    }

    pub fn primary_history(&self) -> Option<PrimaryHistory> {
        self.history.to_message()
    }

    pub(super) fn history(&self) -> &History {
        &self.history
    }

    /// Applies the changes that a primary has sent, and blocks until they are durable.
    pub fn apply_as_replica(&self, term: u64, request: ReplicateRequest) -> ReplicaOutcome {
        let outcome = apply_changes(&self.shard, term, request);
        if outcome == ReplicaOutcome::Synced {
            self.history.act_as_replica();
            self.history.save();
        }
        outcome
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
        let written = self.shard.write_and_forward(term, operations, |appended| {
            self.history.act_as_primary(term, appended.after);
            enqueue(self.replicas.lock().enter_term(term), &appended)
        });
        self.history.save();
        written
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
