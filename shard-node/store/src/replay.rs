//! How changes leave a primary, and how a replica repeats them.

use std::sync::Arc;

use reckon_common::{Error, ErrorKind, Result};
use reckon_proto::shard::{Operation, Position};

use super::{
    Change, IndexDefinition, Shard, Written,
    batch::{self, Plan},
    document::Contents,
    log::Ticket,
    prepared::{Batch, Staged},
};

/// What one write added to a primary's log. That may be nothing.
#[derive(Clone)]
pub struct Appended {
    pub after: Position,
    pub end: Position,
    pub definition: Arc<IndexDefinition>,
    pub changes: Arc<[Change]>,
    ticket: Ticket,
}

impl Appended {
    pub fn wait_until_durable(&self) -> Result<()> {
        self.ticket.clone().wait_until_durable()
    }
}

impl Shard {
    /// As [`Shard::write`], but shows the changes to `forward`. That runs under the shard's lock,
    /// so it sees writes and terms in order.
    pub fn write_and_forward<T>(
        &self,
        primary_term: u64,
        operations: &[Operation],
        forward: impl FnOnce(Appended) -> T,
    ) -> Result<(Written, T)> {
        let definition = self.definition();
        let actions = batch::prepare(&definition, operations);
        let (outcome, ticket) = self.with_engine(|engine| {
            engine.enter_primary_term(primary_term)?;
            let after = engine.position();
            let (written, batch) = Plan::make(engine, &definition, operations, actions);
            let changes = batch
                .staged
                .iter()
                .map(|staged| staged.change.clone())
                .collect();
            let ticket = self.apply(engine, &definition, batch)?;
            let forwarded = forward(Appended {
                after,
                end: engine.position(),
                definition: definition.clone(),
                changes,
                ticket: ticket.clone(),
            });
            Ok(((written, forwarded), ticket))
        })?;
        ticket.wait_until_durable()?;
        Ok(outcome)
    }

    /// Makes a primary's changes durable here, if this copy is just where the primary was.
    ///
    /// `VersionConflict` says that the copy holds changes of this very primary which that lacks.
    pub fn follow(
        &self,
        primary_term: u64,
        after: Position,
        definition: &IndexDefinition,
        changes: &[Change],
    ) -> Result<()> {
        let batch = stage(changes, after.next_seq_no, definition)?;
        let ticket = self.with_engine(|engine| {
            engine.enter_primary_term(primary_term)?;
            if engine.position() != after {
                return Err(diverged(engine.position(), after, primary_term));
            }
            self.apply(engine, definition, batch)
        })?;
        ticket.wait_until_durable()
    }
}

fn stage(changes: &[Change], first_seq_no: u64, definition: &IndexDefinition) -> Result<Batch> {
    let sources = changes.iter().filter_map(|change| change.source.as_deref());
    let mut contents = Contents::for_sources(sources);
    let mut staged = Vec::with_capacity(changes.len());
    for (nth, change) in (0..).zip(changes) {
        let refuse = |why| Error::internal(format!("the change [{}] {why}", change.seq_no));
        if change.seq_no != first_seq_no.saturating_add(nth) {
            return Err(refuse("is out of sequence"));
        }
        let prepare = |source| {
            let block = contents.add(definition, source)?;
            block.ok_or_else(|| refuse("does not fit its mapping"))
        };
        staged.push(Staged {
            block: change.source.as_deref().map(prepare).transpose()?,
            change: change.clone(),
        });
    }
    Ok(Batch { staged, contents })
}

fn diverged(own: Position, expected: Position, primary_term: u64) -> Error {
    let reason = format!(
        "the copy holds [{}] changes up to term [{}], where its primary had [{}] up to term [{}]",
        own.next_seq_no, own.last_term, expected.next_seq_no, expected.last_term
    );
    if own.last_term == primary_term && own.next_seq_no > expected.next_seq_no {
        return Error::new(ErrorKind::VersionConflict, reason);
    }
    Error::new(ErrorKind::ShardUnavailable, reason)
}
