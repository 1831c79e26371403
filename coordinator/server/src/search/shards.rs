//! The shards of one search. Each round is one call to each node, and the calls run side by side.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use futures::stream::{self, BoxStream, StreamExt};
use prost::Message;
use reckon_common::{Error, ErrorKind, Result};
use reckon_proto::shard::reply::Outcome;
use reckon_proto::shard::shard_search_client::ShardSearchClient;
use reckon_proto::shard::{
    Frame, Opening, ReleaseRequest, Reply, Round, Target, Task, Work, frame, task,
};
use tokio::runtime::Handle;
use tokio::sync::watch;
use tokio::time::Instant;
use tonic::Streaming;

use super::plan::Plan;
use super::response::FailedShard;
use crate::cluster::{Cluster, Node, NodeId};
use crate::{ids, observe};

/// The longest that a round may take in a search without a `timeout`.
const ROUND_DEADLINE: Duration = Duration::from_secs(600);
/// Shards stop at the `timeout` themselves. This is for their answers to arrive.
const TIMEOUT_GRACE: Duration = Duration::from_secs(1);
/// Nodes free a context that they have not heard of for this long.
const KEEP_ALIVE: Duration = Duration::from_secs(300);

pub type Slot = u32;

pub struct Shards<'a> {
    cluster: &'a Cluster,
    plan: &'a Plan,
    search_id: String,
    runtime: Handle,
    abandoned: watch::Receiver<()>,
    deadline: Option<Instant>,
    /// The shards that have not failed.
    live: Vec<Slot>,
    failures: Vec<FailedShard>,
    rounds: usize,
    /// The nodes that hold a context for this search.
    holding: BTreeMap<NodeId, Arc<Node>>,
    /// Whether the search could still start again on other copies.
    may_restart: bool,
    replaceable: Option<Slot>,
}

/// What one node's call gives next.
enum Event {
    Reply(Box<Reply>),
    /// The call is over, and this is why any of these shards that has not answered did not.
    Ended(Vec<Slot>, Error),
}

impl<'a> Shards<'a> {
    pub fn new(cluster: &'a Cluster, plan: &'a Plan, abandoned: watch::Receiver<()>) -> Self {
        let timeout = plan
            .request
            .timeout
            .map(|timeout| timeout.saturating_add(TIMEOUT_GRACE));
        Self {
            cluster,
            plan,
            search_id: ids::one(),
            runtime: Handle::current(),
            abandoned,
            deadline: timeout.and_then(|timeout| Instant::now().checked_add(timeout)),
            live: (0..plan.targets.len() as Slot).collect(),
            failures: Vec::new(),
            rounds: 0,
            holding: BTreeMap::new(),
            may_restart: plan.pin.is_none(),
            replaceable: None,
        }
    }

    pub fn live(&self) -> &[Slot] {
        &self.live
    }

    pub fn rounds(&self) -> usize {
        self.rounds
    }

    pub fn failures(&self) -> &[FailedShard] {
        &self.failures
    }

    /// The shard whose failure ended the search, if another copy of it could be asked.
    pub fn replaceable(&self) -> Option<Slot> {
        self.replaceable
    }

    /// For a search that is about to send the first part of its answer.
    pub fn stay_on_copies(&mut self) {
        self.may_restart = false;
    }

    /// Leaves a shard out of all later rounds, and notes why for the reply.
    pub fn fail(&mut self, slot: Slot, error: Error) {
        let target = &self.plan.targets[slot as usize];
        self.live.retain(|other| *other != slot);
        self.failures.push(FailedShard {
            index: target.index.name.clone(),
            shard: target.shard,
            node: target.node.to_string(),
            error,
        });
    }

    /// The same task for every live shard.
    pub fn for_all(&self, kind: task::Kind) -> Vec<Work> {
        vec![work(self.live.clone(), kind)]
    }

    /// Runs a round, and hands over each shard's outcome as it arrives. Every shard has one,
    /// unless a copy that can be replaced fails: that ends the round.
    pub fn round(
        &mut self,
        work: Vec<Work>,
        is_last: bool,
        mut receive: impl FnMut(Slot, Result<Outcome>) -> Result<()>,
    ) -> Result<()> {
        let mut waiting: BTreeSet<Slot> = work.iter().flat_map(|each| each.slots.clone()).collect();
        let calls = self.calls(work, is_last)?;
        let mut events = stream::select_all(calls);
        let deadline = self
            .deadline
            .unwrap_or_else(|| Instant::now() + ROUND_DEADLINE);
        while let Some(event) = self.next_event(&mut events, deadline)? {
            let mut answer = |slot, outcome: Result<Outcome>| {
                if !waiting.remove(&slot) {
                    return Ok(());
                }
                if let Err(error) = &outcome {
                    self.stop_if_replaceable(slot, error)?;
                }
                receive(slot, outcome)
            };
            match event {
                Event::Reply(reply) => answer(reply.slot, outcome_of(*reply))?,
                Event::Ended(slots, error) => slots
                    .into_iter()
                    .try_for_each(|slot| answer(slot, Err(error.clone())))?,
            }
        }
        let late = Error::new(ErrorKind::Timeout, "the shard did not answer in time");
        waiting
            .into_iter()
            .try_for_each(|slot| receive(slot, Err(late.clone())))
    }

    fn stop_if_replaceable(&mut self, slot: Slot, error: &Error) -> Result<()> {
        let (copies, target) = (&self.plan.call.copies, &self.plan.targets[slot as usize]);
        if self.may_restart
            && copies.has_alternative(
                self.cluster,
                &target.index,
                target.shard,
                &target.node,
                error,
            )
        {
            self.replaceable = Some(slot);
            return Err(error.clone());
        }
        Ok(())
    }

    /// `None` when every call has ended, or the deadline has passed.
    fn next_event(
        &mut self,
        events: &mut (impl StreamExt<Item = Event> + Unpin),
        deadline: Instant,
    ) -> Result<Option<Event>> {
        self.runtime.block_on(async {
            tokio::select! {
                biased;
                _ = self.abandoned.changed() => Err(Error::new(ErrorKind::Cancelled, "the client hung up")),
                event = events.next() => Ok(event),
                () = tokio::time::sleep_until(deadline) => Ok(None),
            }
        })
    }

    fn calls(&mut self, work: Vec<Work>, is_last: bool) -> Result<Vec<BoxStream<'static, Event>>> {
        let mut calls = Vec::new();
        for (node_id, work) in self.by_node(work) {
            let slots: Vec<Slot> = work.iter().flat_map(|each| each.slots.clone()).collect();
            let node = match self.cluster.node(node_id) {
                Ok(node) => node,
                Err(error) => {
                    calls.push(stream::iter([Event::Ended(slots, error)]).boxed());
                    continue;
                }
            };
            if is_last {
                self.holding.remove(node_id);
            } else {
                self.holding.insert(node_id.clone(), Arc::clone(&node));
            }
            let round = Round {
                search_id: self.search_id.clone(),
                opening: (self.rounds == 0)
                    .then(|| self.opening(&slots))
                    .transpose()?,
                work,
                last: is_last,
                handling: Some(observe::search_handling(
                    &self.plan.settings,
                    self.rounds == 0,
                )),
            };
            calls.push(call(node, round, slots));
        }
        self.rounds += usize::from(!calls.is_empty());
        Ok(calls)
    }

    fn by_node(&self, work: Vec<Work>) -> BTreeMap<&'a NodeId, Vec<Work>> {
        let mut by_node: BTreeMap<_, Vec<Work>> = BTreeMap::new();
        for Work { slots, task } in work {
            let mut slots_by_node: BTreeMap<_, Vec<Slot>> = BTreeMap::new();
            for slot in slots {
                slots_by_node
                    .entry(&self.plan.targets[slot as usize].node)
                    .or_default()
                    .push(slot);
            }
            for (node, slots) in slots_by_node {
                let task = task.clone();
                by_node.entry(node).or_default().push(Work { slots, task });
            }
        }
        by_node
    }

    fn opening(&self, slots: &[Slot]) -> Result<Opening> {
        let plan = self.plan;
        let target = |&slot: &Slot| {
            let target = &plan.targets[slot as usize];
            Target {
                slot,
                shard: Some(target.index.shard_id(target.shard)),
                filters_json: target.filters.clone(),
                boost: target.boost,
            }
        };
        Ok(Opening {
            request_json: plan.call.body.to_string(),
            environment_json: plan.environment.to_json()?,
            targets: slots.iter().map(target).collect(),
            pin: plan.pin.clone(),
            max_contexts: Some(plan.settings.max_contexts as u64),
            max_buckets: plan.settings.max_buckets as u64,
            max_request_bytes: plan.settings.max_request_bytes as u64,
            keep_alive_millis: KEEP_ALIVE.as_millis() as u64,
            timeout_millis: plan
                .request
                .timeout
                .map(|timeout| timeout.as_millis() as u64),
        })
    }
}

impl Drop for Shards<'_> {
    fn drop(&mut self) {
        for node in self.holding.values() {
            let mut client = ShardSearchClient::new(node.channel());
            let search_id = self.search_id.clone();
            // A node that misses this frees the context at its time limit.
            self.runtime
                .spawn(async move { client.release(ReleaseRequest { search_id }).await });
        }
    }
}

pub fn work(slots: Vec<Slot>, kind: task::Kind) -> Work {
    let task = Some(Task { kind: Some(kind) });
    Work { slots, task }
}

/// The error for an outcome of another kind than its task.
pub fn unexpected_outcome() -> Error {
    Error::internal("a shard's answer does not fit its task")
}

fn outcome_of(reply: Reply) -> Result<Outcome> {
    match reply.outcome {
        Some(Outcome::Failure(failure)) => Err(failure.into()),
        outcome => outcome.ok_or_else(unexpected_outcome),
    }
}

enum CallState {
    Unsent(Box<Round>),
    Open(Box<Streaming<Frame>>),
}

/// One node's replies, and then its [`Event::Ended`].
fn call(node: Arc<Node>, round: Round, slots: Vec<Slot>) -> BoxStream<'static, Event> {
    let start = Some((node, slots, CallState::Unsent(Box::new(round))));
    let events = stream::unfold(start, |state| async move {
        let (node, slots, state) = state?;
        Some(match node.while_present(advance(&node, state)).await {
            Ok((reply, state)) => (Event::Reply(Box::new(reply)), Some((node, slots, state))),
            Err(error) => (Event::Ended(slots, error), None),
        })
    });
    events.boxed()
}

async fn advance(node: &Node, state: CallState) -> Result<(Reply, CallState)> {
    let mut frames = match state {
        CallState::Open(frames) => frames,
        CallState::Unsent(round) => {
            let response = ShardSearchClient::new(node.channel()).run(*round).await;
            Box::new(
                response
                    .map_err(|status| node.failure(&status))?
                    .into_inner(),
            )
        }
    };
    let mut fragments = Vec::new();
    loop {
        let frame = frames
            .message()
            .await
            .map_err(|status| node.failure(&status))?;
        match frame.and_then(|frame| frame.content) {
            Some(frame::Content::Reply(reply)) => return Ok((reply, CallState::Open(frames))),
            Some(frame::Content::Fragment(fragment)) => {
                fragments.extend_from_slice(&fragment.data);
                if fragment.last {
                    let reply = Reply::decode(fragments.as_slice())
                        .map_err(|error| Error::internal(error.to_string()))?;
                    return Ok((reply, CallState::Open(frames)));
                }
            }
            None => return Err(Error::internal("the node ended its answer early")),
        }
    }
}
