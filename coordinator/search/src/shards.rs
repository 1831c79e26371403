//! Runs the rounds of one search, and keeps track of which shards still take part.

use std::collections::BTreeSet;

use reckon_base::{Error, ErrorKind, Result};
use reckon_messages::shard::reply::Outcome;
use reckon_messages::shard::{Partial, Reply, Task, Work, task};

use crate::plan::{Plan, ShardIndex};
use crate::response::FailedShard;
use crate::transport::{Event, Transport};

/// The shards of one search.
pub(crate) struct Shards<'a> {
    plan: &'a Plan,
    transport: &'a mut dyn Transport,
    /// The shards that have not failed, in ascending order.
    live: Vec<ShardIndex>,
    failures: Vec<FailedShard>,
    rounds: usize,
    /// True while the search could still start again on other shard copies.
    may_restart: bool,
}

impl<'a> Shards<'a> {
    pub fn new(plan: &'a Plan, transport: &'a mut dyn Transport) -> Self {
        Self {
            plan,
            transport,
            live: (0..plan.targets.len() as ShardIndex).collect(),
            failures: Vec::new(),
            rounds: 0,
            may_restart: true,
        }
    }

    pub fn live(&self) -> &[ShardIndex] {
        &self.live
    }

    pub fn rounds(&self) -> usize {
        self.rounds
    }

    pub fn failures(&self) -> &[FailedShard] {
        &self.failures
    }

    pub fn node_of(&self, shard_index: ShardIndex) -> String {
        self.transport.node_of(shard_index)
    }

    /// Rules out a restart on other shard copies. An export calls this before it writes its first
    /// group, because a restart would write that group again.
    pub fn stay_on_copies(&mut self) {
        self.may_restart = false;
    }

    /// Leaves a shard out of all later rounds, and records the failure for the reply.
    pub fn fail(&mut self, shard_index: ShardIndex, error: Error) {
        let target = &self.plan.targets[shard_index as usize];
        self.live.retain(|other| *other != shard_index);
        self.failures.push(FailedShard {
            index: target.index.name.clone(),
            shard: target.shard,
            node: self.node_of(shard_index),
            error,
        });
    }

    /// Returns the work that gives the same task to every live shard.
    pub fn for_all(&self, kind: task::Kind) -> Vec<Work> {
        vec![work(self.live.clone(), kind)]
    }

    /// Runs a round. It passes each shard's outcome to `receive` as it arrives, exactly once for
    /// each shard that was asked. `is_last` tells the shards that no round follows.
    ///
    /// The round ends early if `receive` fails, or if a shard fails and the transport has another
    /// copy of that shard to try.
    pub fn round(
        &mut self,
        work: Vec<Work>,
        is_last: bool,
        mut receive: impl FnMut(ShardIndex, Result<Outcome>) -> Result<()>,
    ) -> Result<()> {
        let mut waiting: BTreeSet<_> = work.iter().flat_map(|each| each.slots.clone()).collect();
        if waiting.is_empty() {
            return Ok(());
        }
        self.transport.start_round(work, is_last)?;
        self.rounds += 1;
        while let Some(event) = self.transport.next_event()? {
            let mut answer = |shard_index, outcome: Result<Outcome>| {
                if !waiting.remove(&shard_index) {
                    return Ok(());
                }
                match outcome {
                    Err(error)
                        if self.may_restart && self.transport.fail_over(shard_index, &error) =>
                    {
                        Err(error)
                    }
                    outcome => receive(shard_index, outcome),
                }
            };
            match event {
                Event::Reply(reply) => answer(reply.slot, outcome_of(*reply))?,
                Event::Ended(shards, error) => shards
                    .into_iter()
                    .try_for_each(|shard_index| answer(shard_index, Err(error.clone())))?,
            }
        }
        let late = Error::new(ErrorKind::Timeout, "the shard did not answer in time");
        waiting
            .into_iter()
            .try_for_each(|shard_index| receive(shard_index, Err(late.clone())))
    }
}

/// Returns the work that gives one task to each of `shards`.
pub(crate) fn work(shards: Vec<ShardIndex>, kind: task::Kind) -> Work {
    Work {
        slots: shards,
        task: Some(Task { kind: Some(kind) }),
    }
}

/// Returns the error for a reply that is not what its task asked for.
pub(crate) fn unexpected_outcome() -> Error {
    Error::internal("a shard's answer does not fit its task")
}

/// Returns the partial results of a reply to a task that asked for them.
pub(crate) fn partials_of(outcome: Outcome) -> Result<Vec<Partial>> {
    let Outcome::Partials(answer) = outcome else {
        return Err(unexpected_outcome());
    };
    Ok(answer.partials)
}

fn outcome_of(reply: Reply) -> Result<Outcome> {
    match reply.outcome {
        Some(Outcome::Failure(failure)) => Err(failure.into()),
        outcome => outcome.ok_or_else(unexpected_outcome),
    }
}
