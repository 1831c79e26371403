//! Carries the rounds of one search to the shard nodes over gRPC. Each round is one call to each
//! node, and the calls run side by side.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use futures::stream::{self, BoxStream, SelectAll, StreamExt};
use prost::Message;
use reckon_base::{Error, ErrorKind, Result};
use reckon_coordinator_search::{Event, ShardIndex, Transport};
use reckon_proto::shard::shard_search_client::ShardSearchClient;
use reckon_proto::shard::{Frame, Opening, ReleaseRequest, Reply, Round, Target, Work, frame};
use tokio::runtime::Handle;
use tokio::sync::watch;
use tokio::task::JoinSet;
use tokio::time::Instant;
use tonic::Streaming;

use super::prepared::PreparedSearch;
use crate::cluster::{Cluster, Node, NodeId};
use crate::{ids, observe};

/// The longest that a round may take in a search without a `timeout`.
const ROUND_DEADLINE: Duration = Duration::from_secs(600);
/// Shards stop by themselves at the `timeout`. The coordinator waits this much longer for their answers.
const TIMEOUT_GRACE: Duration = Duration::from_secs(1);
/// A node frees a search's context if no round arrives for this long.
const KEEP_ALIVE: Duration = Duration::from_secs(300);
/// A node of the first release cannot read the typed request. It fails on this JSON string instead,
/// and quotes the string in its error, which tells the operator what to do.
const UPGRADE_NOTICE: &str = r#""upgrade this shard node: it is older than the coordinator""#;

pub struct GrpcTransport<'a> {
    cluster: &'a Cluster,
    search: &'a PreparedSearch,
    search_id: String,
    runtime: Handle,
    /// This channel closes when the client hangs up.
    abandoned: watch::Receiver<()>,
    /// The time at which the whole search ends, if the request has a `timeout`.
    search_deadline: Option<Instant>,
    round_deadline: Instant,
    /// The events of the round in progress, from all nodes.
    events: SelectAll<BoxStream<'static, Event>>,
    is_first_round: bool,
    /// The nodes that hold a context for this search.
    holding: BTreeMap<NodeId, Arc<Node>>,
    replaceable: Option<ShardIndex>,
}

impl Transport for GrpcTransport<'_> {
    fn start_round(&mut self, work: Vec<Work>, is_last: bool) -> Result<()> {
        let mut events = SelectAll::new();
        for (node_id, work) in self.by_node(work) {
            let slots: Vec<ShardIndex> = work.iter().flat_map(|each| each.slots.clone()).collect();
            let node = match self.cluster.nodes.get(node_id) {
                Ok(node) => node,
                Err(error) => {
                    events.push(stream::iter([Event::Ended(slots, error)]).boxed());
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
                opening: self.is_first_round.then(|| self.opening(&slots)),
                work,
                last: is_last,
                handling: Some(observe::search_handling(
                    &self.search.plan.settings,
                    self.is_first_round,
                )),
            };
            events.push(call(&self.runtime, node, round, slots));
        }
        self.events = events;
        self.is_first_round = false;
        self.round_deadline = self
            .search_deadline
            .unwrap_or_else(|| Instant::now() + ROUND_DEADLINE);
        Ok(())
    }

    fn next_event(&mut self) -> Result<Option<Event>> {
        let event = self.runtime.block_on(async {
            tokio::select! {
                biased;
                _ = self.abandoned.changed() => Err(Error::new(ErrorKind::Cancelled, "the client hung up")),
                event = self.events.next() => Ok(event),
                () = tokio::time::sleep_until(self.round_deadline) => Ok(None),
            }
        })?;
        if event.is_none() {
            // Dropping the calls that missed the deadline stops their work on the nodes.
            self.events.clear();
        }
        Ok(event)
    }

    fn fail_over(&mut self, shard_index: ShardIndex, error: &Error) -> bool {
        let (copies, target) = (
            &self.search.call.copies,
            &self.search.targets.shards[shard_index as usize],
        );
        // A search on a point in time cannot fail over, because each pinned snapshot exists on only
        // one shard copy.
        let has_alternative = self.search.targets.pin.is_none()
            && copies.can_fail_over(
                &self.cluster.nodes,
                &target.index,
                target.shard,
                &target.node,
                error,
            );
        if has_alternative {
            self.replaceable = Some(shard_index);
        }
        has_alternative
    }

    fn node_of(&self, shard_index: ShardIndex) -> String {
        self.search.targets.shards[shard_index as usize]
            .node
            .to_string()
    }
}

impl<'a> GrpcTransport<'a> {
    pub fn new(
        cluster: &'a Cluster,
        search: &'a PreparedSearch,
        abandoned: watch::Receiver<()>,
    ) -> Self {
        let timeout = search.plan.request.timeout;
        let timeout = timeout.map(|timeout| timeout.saturating_add(TIMEOUT_GRACE));
        let now = Instant::now();
        Self {
            cluster,
            search,
            search_id: ids::one(),
            runtime: Handle::current(),
            abandoned,
            search_deadline: timeout.and_then(|timeout| now.checked_add(timeout)),
            round_deadline: now,
            events: SelectAll::new(),
            is_first_round: true,
            holding: BTreeMap::new(),
            replaceable: None,
        }
    }

    /// Returns the shard whose failure ended the search, if another copy of it can be asked.
    pub fn replaceable(&self) -> Option<ShardIndex> {
        self.replaceable
    }

    fn by_node(&self, work: Vec<Work>) -> BTreeMap<&'a NodeId, Vec<Work>> {
        let mut by_node: BTreeMap<_, Vec<Work>> = BTreeMap::new();
        for Work { slots, task } in work {
            let mut slots_by_node: BTreeMap<_, Vec<ShardIndex>> = BTreeMap::new();
            for slot in slots {
                slots_by_node
                    .entry(&self.search.targets.shards[slot as usize].node)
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

    fn opening(&self, slots: &[ShardIndex]) -> Opening {
        let (search, plan) = (self.search, &self.search.plan);
        let all_filters = search.targets.alias_filters();
        let position =
            |filter: &String| all_filters.partition_point(|other| *other < filter.as_str());
        let target = |&slot: &ShardIndex| {
            let target = &search.targets.shards[slot as usize];
            Target {
                slot,
                shard: Some(target.index.shard_id(target.shard)),
                alias_filters: target
                    .filters
                    .iter()
                    .map(|filter| position(filter) as u32)
                    .collect(),
                filters_json: Vec::new(),
                boost: target.boost,
            }
        };
        Opening {
            request: search.encoded_request.clone(),
            request_json: String::new(),
            environment_json: UPGRADE_NOTICE.to_owned(),
            targets: slots.iter().map(target).collect(),
            pin: search.targets.pin.clone(),
            max_contexts: Some(plan.settings.max_contexts as u64),
            max_buckets: plan.settings.max_buckets as u64,
            max_request_bytes: plan.settings.max_request_bytes as u64,
            keep_alive_millis: KEEP_ALIVE.as_millis() as u64,
            timeout_millis: plan
                .request
                .timeout
                .map(|timeout| timeout.as_millis() as u64),
        }
    }
}

impl Drop for GrpcTransport<'_> {
    fn drop(&mut self) {
        // The calls are cancelled first, so that none opens a context after its release.
        self.events.clear();
        for node in self.holding.values() {
            let mut client = ShardSearchClient::new(node.channel());
            let (node, search_id) = (Arc::clone(node), self.search_id.clone());
            // A node that misses this call frees the context when its keep-alive ends.
            self.runtime.spawn(async move {
                node.call(KEEP_ALIVE, client.release(ReleaseRequest { search_id }))
                    .await
            });
        }
    }
}

enum CallState {
    /// A task is sending the round. It is in a `JoinSet` so that dropping the call cancels it.
    Sending(JoinSet<Result<Streaming<Frame>>>),
    Open(Box<Streaming<Frame>>),
}

/// Sends a round to one node at once. Returns the node's replies, followed by an [`Event::Ended`].
/// The thread that reads the stream decodes the replies, so tokio's workers do not.
fn call(
    runtime: &Handle,
    node: Arc<Node>,
    round: Round,
    shards: Vec<ShardIndex>,
) -> BoxStream<'static, Event> {
    let mut sending = JoinSet::new();
    sending.spawn_on(send(Arc::clone(&node), round), runtime);
    let start = Some((node, shards, CallState::Sending(sending)));
    let events = stream::unfold(start, |state| async move {
        let (node, shards, state) = state?;
        Some(match node.while_present(advance(&node, state)).await {
            Ok((reply, state)) => (Event::Reply(Box::new(reply)), Some((node, shards, state))),
            Err(error) => (Event::Ended(shards, error), None),
        })
    });
    events.boxed()
}

async fn send(node: Arc<Node>, round: Round) -> Result<Streaming<Frame>> {
    let response = ShardSearchClient::new(node.channel()).run(round).await;
    Ok(response
        .map_err(|status| node.failure(&status))?
        .into_inner())
}

/// Reads a call's next reply, and joins its fragments if it was too large for one message.
async fn advance(node: &Node, state: CallState) -> Result<(Reply, CallState)> {
    let mut frames = match state {
        CallState::Open(frames) => frames,
        CallState::Sending(mut sending) => match sending.join_next().await {
            Some(Ok(frames)) => Box::new(frames?),
            Some(Err(_)) | None => return Err(Error::internal("the call to a node was lost")),
        },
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
