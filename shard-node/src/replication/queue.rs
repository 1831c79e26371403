//! Delivers a primary's changes to one replica, in order.

use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, OnceLock};

use bytes::Bytes;
use prost::Message;
use reckon_base::{Error, ErrorKind, Result};
use reckon_proto::shard::{CopyAddress, Peer, ReplicateRequest, ShardId};
use reckon_store::Appended;
use tokio::sync::{mpsc, oneshot};

use super::history::History;
use super::outcome::ReplicaOutcome;
use super::peers::Peers;
use crate::offload::blocking;

/// Waiting writes are combined into one message of up to this size. The replica then needs only one
/// sync for all of them.
const MESSAGE_BYTES: usize = 4 << 20;
/// The bytes that are counted for each write and for each change, in addition to their content.
const OVERHEAD_BYTES: usize = 128;

/// Identifies one replica, and holds the connections through which to reach it.
#[derive(Clone)]
pub(super) struct Destination {
    pub peers: Peers,
    pub shard: ShardId,
    pub peer: Peer,
}

impl Destination {
    pub fn copy_address(&self, primary_term: u64) -> CopyAddress {
        CopyAddress {
            node_id: self.peer.node_id.clone(),
            shard: Some(self.shard.clone()),
            primary_term,
        }
    }
}

struct QueuedWrite {
    appended: Appended,
    refresh: bool,
    bytes: usize,
    outcome: oneshot::Sender<ReplicaOutcome>,
}

/// The future answer of a replica to one write.
pub(super) struct PendingOutcome(oneshot::Receiver<ReplicaOutcome>);

impl PendingOutcome {
    pub async fn wait(self) -> ReplicaOutcome {
        self.0.await.unwrap_or_else(|_| {
            let reason = "the primary has stopped sending changes to this shard copy";
            ReplicaOutcome::Failed(Error::new(ErrorKind::ShardUnavailable, reason))
        })
    }
}

/// The state that a queue shares with its worker.
#[derive(Default)]
struct Progress {
    queued_bytes: AtomicUsize,
    /// The first outcome other than `Synced`. Every later write gets this outcome without being
    /// sent, so an unreachable replica delays writes only once.
    failure: OnceLock<ReplicaOutcome>,
}

/// The writes that are waiting to be sent to one replica.
pub(super) struct ReplicaQueue {
    address: String,
    writes: mpsc::UnboundedSender<QueuedWrite>,
    progress: Arc<Progress>,
}

impl ReplicaQueue {
    /// Creates a queue. It only collects writes until its worker is started.
    ///
    /// The worker reads `primary_term` again for each message. Changes that were queued before the
    /// term rose are thus sent with the new term, and the replica does not refuse them as coming
    /// from a former primary.
    pub fn new(
        replica: Destination,
        primary_term: Arc<AtomicU64>,
        history: Arc<History>,
    ) -> (Self, QueueWorker) {
        let (sender, receiver) = mpsc::unbounded_channel();
        let queue = Self {
            address: replica.peer.address.clone(),
            writes: sender,
            progress: Arc::default(),
        };
        let worker = QueueWorker {
            replica,
            primary_term,
            history,
            writes: receiver,
            progress: queue.progress.clone(),
        };
        (queue, worker)
    }

    pub fn push(&self, appended: &Appended, refresh: bool) -> PendingOutcome {
        let sizes = appended.changes.iter().map(Message::encoded_len);
        let bytes = sizes.map(|size| size + OVERHEAD_BYTES).sum::<usize>() + OVERHEAD_BYTES;
        self.progress.queued_bytes.fetch_add(bytes, SeqCst);
        let (outcome, pending) = oneshot::channel();
        // If the worker is gone, the write is dropped here, and `PendingOutcome::wait` reports that.
        let _ = self.writes.send(QueuedWrite {
            appended: appended.clone(),
            refresh,
            bytes,
            outcome,
        });
        PendingOutcome(pending)
    }

    pub fn address(&self) -> &str {
        &self.address
    }

    pub fn queued_bytes(&self) -> usize {
        self.progress.queued_bytes.load(SeqCst)
    }

    pub fn has_failed(&self) -> bool {
        self.progress.failure.get().is_some() || self.writes.is_closed()
    }
}

/// Takes writes from a [`ReplicaQueue`] and sends them, one message at a time.
pub(super) struct QueueWorker {
    replica: Destination,
    primary_term: Arc<AtomicU64>,
    history: Arc<History>,
    writes: mpsc::UnboundedReceiver<QueuedWrite>,
    progress: Arc<Progress>,
}

impl QueueWorker {
    /// Spawns a task that runs until the queue has been dropped and all its writes are answered.
    pub fn start(self) {
        tokio::spawn(self.run());
    }

    async fn run(mut self) {
        let mut next = self.writes.recv().await;
        while let Some(first) = next {
            let (group, left_over) = self.take_group(first);
            let outcome = match self.progress.failure.get() {
                Some(failure) => failure.clone(),
                None => {
                    let outcome = self
                        .deliver(&group)
                        .await
                        .unwrap_or_else(ReplicaOutcome::Failed);
                    self.remember_failure(&outcome);
                    outcome
                }
            };
            for write in group {
                self.progress.queued_bytes.fetch_sub(write.bytes, SeqCst);
                let _ = write.outcome.send(outcome.clone());
            }
            next = match left_over {
                Some(write) => Some(write),
                None => self.writes.recv().await,
            };
        }
    }

    /// Takes the waiting writes that can share a message with `first`: those that follow it without
    /// a gap and use the same index definition. Also returns the first write that did not fit.
    fn take_group(&mut self, first: QueuedWrite) -> (Vec<QueuedWrite>, Option<QueuedWrite>) {
        let version = first.appended.definition.version;
        let (mut bytes, mut end) = (first.bytes, first.appended.end);
        let mut group = vec![first];
        while let Ok(write) = self.writes.try_recv() {
            let appended = &write.appended;
            bytes += write.bytes;
            let continues = appended.after == end && appended.definition.version == version;
            if !continues || bytes > MESSAGE_BYTES {
                return (group, Some(write));
            }
            end = appended.end;
            group.push(write);
        }
        (group, None)
    }

    /// Sends a group of writes as one message.
    async fn deliver(&self, group: &[QueuedWrite]) -> Result<ReplicaOutcome> {
        let writes: Vec<_> = group.iter().map(|write| write.appended.clone()).collect();
        let changes = blocking(move || encode_once_durable(&writes)).await?;
        let first = &group[0].appended;
        let request = ReplicateRequest {
            copy: Some(self.replica.copy_address(self.primary_term.load(SeqCst))),
            after: Some(first.after),
            definition: None,
            definition_version: first.definition.version,
            changes,
            refresh: group.iter().any(|write| write.refresh),
        };
        // After a restart, the first message only compares positions. If it fails, the replica has
        // certainly received nothing, so any changes that it has beyond the primary's are older.
        let node = &self.replica.peer.node_id;
        if self.history.unconfirmed_position(node).is_some() {
            let comparison = ReplicateRequest {
                changes: Vec::new(),
                refresh: false,
                ..request.clone()
            };
            let outcome = self.send(comparison, first).await?;
            if outcome != ReplicaOutcome::Synced {
                return Ok(outcome);
            }
            self.history.record_contact(node);
        }
        self.send(request, first).await
    }

    /// Sends a message. If the replica asks for the index definition, sends the message again with
    /// the definition that `first` was parsed with.
    async fn send(
        &self,
        mut request: ReplicateRequest,
        first: &Appended,
    ) -> Result<ReplicaOutcome> {
        let Destination { peers, peer, .. } = &self.replica;
        let outcome = peers.replicate(&peer.address, request.clone()).await?;
        if !matches!(outcome, ReplicaOutcome::NeedsDefinition(_)) {
            return Ok(outcome);
        }
        let definition = first.definition.clone();
        request.definition = Some(blocking(move || Ok(definition.to_message())).await?);
        peers.replicate(&peer.address, request).await
    }

    fn remember_failure(&self, outcome: &ReplicaOutcome) {
        if let Err(error) = outcome.clone().into_result() {
            let Destination { shard, peer, .. } = &self.replica;
            let (index, number, node) = (&shard.index_uuid, shard.number, &peer.node_id);
            tracing::warn!(index, shard = number, node, %error, "a replica has failed");
            self.progress.failure.get_or_init(|| outcome.clone());
        }
    }
}

/// Waits until the writes are durable on the primary, and then encodes their changes.
///
/// A change must not reach a replica earlier. After a power cut, the primary could otherwise reuse
/// the change's sequence number in the same term, and two copies with different documents would
/// report the same position.
fn encode_once_durable(writes: &[Appended]) -> Result<Vec<Bytes>> {
    writes.iter().try_for_each(Appended::wait_until_durable)?;
    let changes = writes.iter().flat_map(|write| write.changes.iter());
    Ok(changes
        .map(|change| change.encode_to_vec().into())
        .collect())
}
