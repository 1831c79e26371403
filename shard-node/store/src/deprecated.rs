//! The earlier names of renamed methods. Each only calls its replacement.

use std::time::Instant;

use reckon_base::{Error, ErrorKind, Result};
use reckon_columns::doc_set::{DocId, DocSet};
use reckon_messages::shard::Position;

use crate::blocks::{Blocks, Level};
use crate::definition::IndexDefinition;
use crate::log::Change;
use crate::schedule::MaintenanceTask;
use crate::shard::{Shard, ShardStatus};
use crate::transfer::Outgoing;
use crate::write::Replayed;

impl Shard {
    #[deprecated(note = "renamed to `status`")]
    pub fn standing(&self) -> ShardStatus {
        self.status()
    }

    #[deprecated(note = "renamed to `take_due_task`")]
    pub fn take_chore(&self, now: Instant) -> Option<MaintenanceTask> {
        self.take_due_task(now)
    }

    #[deprecated(note = "renamed to `run_task`")]
    pub fn do_chore(&self, task: MaintenanceTask) -> Result<()> {
        self.run_task(task)
    }

    #[deprecated(note = "renamed to `wait_for_merge`")]
    pub fn is_still_by(&self, deadline: Instant) -> bool {
        self.wait_for_merge(deadline)
    }

    #[deprecated(note = "renamed to `export_commit`")]
    pub fn hand_out<T>(
        &self,
        primary_term: u64,
        begin: impl FnOnce() -> Result<T>,
    ) -> Result<(Outgoing, T)> {
        self.export_commit(primary_term, begin)
    }

    #[deprecated(note = "use `replay`, which returns a mismatch as a value instead of an error")]
    pub fn follow(
        &self,
        primary_term: u64,
        after: Position,
        definition: &IndexDefinition,
        changes: &[Change],
    ) -> Result<()> {
        let (kind, mismatch) = match self.replay(primary_term, after, definition, changes)? {
            Replayed::Applied => return Ok(()),
            Replayed::AheadOfPrimary(mismatch) => (ErrorKind::VersionConflict, mismatch),
            Replayed::Diverged(mismatch) => (ErrorKind::ShardUnavailable, mismatch),
        };
        Err(Error::new(kind, mismatch.to_string()))
    }
}

impl Level {
    #[deprecated(note = "renamed to `parent_of`")]
    pub fn holder_of(&self, doc: DocId) -> DocId {
        self.parent_of(doc)
    }

    #[deprecated(note = "renamed to `parents_of`")]
    pub fn holders_of(&self, docs: &DocSet) -> DocSet {
        self.parents_of(docs)
    }
}

impl Blocks {
    #[deprecated(note = "renamed to `with_descendants`")]
    pub fn whole(&self, roots: &DocSet) -> DocSet {
        self.with_descendants(roots)
    }
}
