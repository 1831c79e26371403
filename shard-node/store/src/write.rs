//! The two ways to change a shard: a primary runs operations, and a replica replays the changes
//! that resulted.
//!
//! Both parse their documents first, hold the shard's lock only to log and index them, and wait for
//! the log's sync after releasing the lock.

use std::fmt;
use std::sync::Arc;
use std::time::Instant;

use reckon_base::{Error, Result};
use reckon_messages::shard::{Operation, Position};

use crate::batch::{Batch, BatchBuilder};
use crate::definition::IndexDefinition;
use crate::document::Contents;
use crate::expansion::Expansion;
use crate::log::{Change, Ticket};
use crate::plan::{self, Plan, Written};
use crate::shard::Shard;

/// The changes that one write added to a primary's log. There may be none.
#[derive(Clone)]
pub struct Appended {
    /// The shard's position before the changes.
    pub after: Position,
    /// The shard's position after the changes.
    pub end: Position,
    /// The index definition that the documents were parsed with.
    pub definition: Arc<IndexDefinition>,
    pub changes: Arc<[Change]>,
    ticket: Ticket,
    /// Keeps the changes charged to the process while they wait for a replica.
    _memory: Arc<Expansion>,
}

impl Appended {
    /// Blocks until the changes have been synced to the primary's log.
    pub fn wait_until_durable(&self) -> Result<()> {
        self.ticket.clone().wait_until_durable()
    }
}

/// The result of [`Shard::replay`].
#[must_use]
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Replayed {
    /// The changes are durable in this shard copy.
    Applied,
    /// Nothing was applied, because this copy already has more changes from the primary's own term
    /// than the primary has. Only that primary can have written those changes, so the primary must
    /// have lost them.
    AheadOfPrimary(PositionMismatch),
    /// Nothing was applied, because this copy has missed changes, or has changes from an earlier
    /// primary that the current primary never had.
    Diverged(PositionMismatch),
}

/// The position of a replica, and the different position that its primary expected.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PositionMismatch {
    pub replica: Position,
    pub primary: Position,
}

impl fmt::Display for PositionMismatch {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { replica, primary } = self;
        write!(
            out,
            "the replica has [{}] changes up to term [{}], but its primary had [{}] up to term [{}]",
            replica.next_seq_no, replica.last_term, primary.next_seq_no, primary.last_term
        )
    }
}

impl Shard {
    /// Runs operations as the primary, and returns once their changes are durable. After an error,
    /// the operations may or may not have taken effect. A large batch may end early: see
    /// [`Written::Done`].
    ///
    /// `forward` receives the changes before they are durable, so it must only queue them. They may
    /// be sent to a replica only after [`Appended::wait_until_durable`]. `forward` runs under the
    /// shard's lock, so it sees all writes and all primary terms in order.
    pub fn write_and_forward<T>(
        &self,
        primary_term: u64,
        operations: &[Operation],
        forward: impl FnOnce(Appended) -> T,
    ) -> Result<(Written, T)> {
        let definition = self.definition();
        let (start, mut memory) = (Instant::now(), Expansion::of(operations));
        let actions = plan::prepare(&definition, operations, &mut memory)?;
        let (outcome, ticket, has_changes) = self.with_engine(|engine| {
            engine.enter_primary_term(primary_term)?;
            let after = engine.position();
            let (written, batch) =
                Plan::make(engine, &definition, operations, actions, &mut memory)?;
            let changes = Arc::clone(&batch.changes);
            let has_changes = !changes.is_empty();
            let ticket = self.apply(engine, &definition, batch)?;
            let forwarded = forward(Appended {
                after,
                end: engine.position(),
                definition,
                changes,
                ticket: ticket.clone(),
                _memory: Arc::new(memory),
            });
            Ok(((written, forwarded), ticket, has_changes))
        })?;
        self.wait_until_durable(ticket)?;
        if has_changes {
            self.record_healthy_disk(start);
        }
        Ok(outcome)
    }

    /// Like [`Shard::write_and_forward`], for a caller that has no use for the changes.
    pub fn write(&self, primary_term: u64, operations: &[Operation]) -> Result<Written> {
        Ok(self.write_and_forward(primary_term, operations, drop)?.0)
    }

    /// Applies a primary's changes as a replica, and returns once they are durable. `after` is the
    /// position that the primary had before the changes, and this copy must be at that position.
    pub fn replay(
        &self,
        primary_term: u64,
        after: Position,
        definition: &IndexDefinition,
        changes: &[Change],
    ) -> Result<Replayed> {
        let (mut expected, mut rest) = (after, changes);
        loop {
            let batch = parse_changes(rest, expected.next_seq_no, definition)?;
            rest = &rest[batch.changes.len()..];
            let (ticket, position) = self.with_engine(|engine| {
                engine.enter_primary_term(primary_term)?;
                let is_in_place = engine.position() == expected;
                let ticket = is_in_place.then(|| self.apply(engine, definition, batch));
                Ok((ticket.transpose()?, engine.position()))
            })?;
            match ticket {
                None => return Ok(classify_mismatch(position, expected, primary_term)),
                Some(ticket) if rest.is_empty() => {
                    return self.wait_until_durable(ticket).map(|()| Replayed::Applied);
                }
                Some(_) => expected = position,
            }
        }
    }

    fn wait_until_durable(&self, ticket: Ticket) -> Result<()> {
        ticket
            .wait_until_durable()
            .inspect_err(|error| self.record_error(error))
    }
}

/// Parses changes from the start of the list, until their contents fill a batch.
fn parse_changes(
    changes: &[Change],
    first_seq_no: u64,
    definition: &IndexDefinition,
) -> Result<Batch> {
    let sources = changes.iter().filter_map(|change| change.source.as_deref());
    let mut batch = BatchBuilder::new(Contents::for_sources(sources), changes.len());
    for (nth, change) in (0..).zip(changes) {
        let refuse = |why| Error::internal(format!("the change [{}] {why}", change.seq_no));
        if change.seq_no != first_seq_no.saturating_add(nth) {
            return Err(refuse("is out of sequence"));
        }
        if !batch.parse_and_push(definition, change.clone())? {
            return Err(refuse("does not fit its mapping"));
        }
        if batch.contents.is_full() {
            break;
        }
    }
    Ok(batch.finish())
}

fn classify_mismatch(replica: Position, primary: Position, primary_term: u64) -> Replayed {
    let mismatch = PositionMismatch { replica, primary };
    if replica.last_term == primary_term && replica.next_seq_no > primary.next_seq_no {
        Replayed::AheadOfPrimary(mismatch)
    } else {
        Replayed::Diverged(mismatch)
    }
}
