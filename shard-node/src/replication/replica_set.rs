//! A primary's queues to its replicas, and the rules for which replicas a write must wait for.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

use hashbrown::HashMap;
use reckon_base::{Error, ErrorKind, Result};
use reckon_store::Appended;

use super::history::History;
use super::queue::{Destination, PendingOutcome, QueueWorker, ReplicaQueue};

/// A recovery is abandoned when this many bytes of changes are waiting for its target.
const MAX_BACKLOG_BYTES: usize = 256 << 20;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum RecoveryStage {
    /// Changes are queued for the target, but writes do not wait for it.
    CatchingUp,
    /// Writes wait for the target, because the coordinator may declare it in sync at any moment.
    Awaited,
}

/// What a shard copy remembers about its replicas while it is the primary.
pub(super) struct ReplicaSet {
    /// The primary term that was on disk when the shard was opened. Recoveries are tracked only in
    /// memory, so nothing is known about the recoveries that ran in this term before the restart.
    term_at_open: u64,
    /// The latest term in which this copy acted as the primary. The queues read it too.
    term: Arc<AtomicU64>,
    /// The queue to each replica, by node id.
    queues: HashMap<String, ReplicaQueue>,
    /// The recoveries that began in the current term, by the node id of their target.
    recoveries: HashMap<String, RecoveryStage>,
    history: Arc<History>,
}

impl ReplicaSet {
    pub fn new(term_at_open: u64, history: Arc<History>) -> Self {
        Self {
            term_at_open,
            term: Arc::new(AtomicU64::new(term_at_open)),
            queues: HashMap::new(),
            recoveries: HashMap::new(),
            history,
        }
    }

    /// Records the term of a request. A new term drops the failed queues, so that their replicas can
    /// be tried again, and ends the recoveries that are still catching up.
    pub fn enter_term(&mut self, term: u64) -> &mut Self {
        if self.term.fetch_max(term, SeqCst) < term {
            let recoveries = std::mem::take(&mut self.recoveries);
            self.queues.retain(|node, queue| {
                !queue.has_failed() && recoveries.get(node) != Some(&RecoveryStage::CatchingUp)
            });
        }
        self
    }

    /// Queues changes for an in-sync replica. Starts a new queue if the replica has none, or if its
    /// address has changed.
    pub fn send(
        &mut self,
        replica: &Destination,
        appended: &Appended,
        refresh: bool,
    ) -> PendingOutcome {
        let known = self.queues.get(&replica.peer.node_id);
        if let Some(queue) = known.filter(|queue| queue.address() == replica.peer.address) {
            return queue.push(appended, refresh);
        }
        let (queue, worker) = self.new_queue(replica);
        worker.start();
        let pending = queue.push(appended, refresh);
        self.queues.insert(replica.peer.node_id.clone(), queue);
        pending
    }

    /// Queues changes for a replica that is being recovered. Returns `None` if the write need not
    /// wait for the replica. That is safe because the recovery will either deliver this write or
    /// fail.
    pub fn send_to_recovering(
        &mut self,
        target: &Destination,
        appended: &Appended,
        refresh: bool,
    ) -> Option<PendingOutcome> {
        let node = &target.peer.node_id;
        let stage = self.recoveries.get(node).copied();
        // A recovery in the term at open may have finished before a restart, which this process
        // cannot know. So the write waits for the target in that term too.
        if stage == Some(RecoveryStage::Awaited) || self.is_in_term_at_open() {
            return Some(self.send(target, appended, refresh));
        }
        // A recovery that has not begun yet will deliver this write in the commit whose files it
        // copies.
        let queue = stage.and(self.queues.get(node))?;
        if queue.queued_bytes() < MAX_BACKLOG_BYTES {
            queue.push(appended, refresh);
        } else {
            self.queues.remove(node);
        }
        None
    }

    /// Starts queueing changes for the target of a recovery. The caller starts the returned worker
    /// once the target has the files.
    ///
    /// Each target gets one attempt in each term. A second attempt could overwrite the result of a
    /// successful first attempt, while the coordinator already counts that copy as in sync.
    pub fn begin_recovery(&mut self, target: &Destination) -> Result<QueueWorker> {
        let node = &target.peer.node_id;
        if self.is_in_term_at_open() || self.recoveries.contains_key(node) {
            let reason = format!("another recovery of the shard copy on [{node}] needs a new term");
            return Err(Error::new(ErrorKind::ShardUnavailable, reason));
        }
        self.history.record_contact(node);
        let (queue, worker) = self.new_queue(target);
        self.queues.insert(node.clone(), queue);
        self.recoveries
            .insert(node.clone(), RecoveryStage::CatchingUp);
        Ok(worker)
    }

    /// Moves a recovery to `stage`, and queues an empty write for its target. The outcome of that
    /// write arrives once the target has every earlier change.
    pub fn advance_recovery(
        &mut self,
        node: &str,
        empty: &Appended,
        stage: RecoveryStage,
    ) -> Result<PendingOutcome> {
        let queue = self.queues.get(node).ok_or_else(|| {
            let reason = format!("the shard copy on [{node}] fell too far behind the writes");
            Error::new(ErrorKind::ShardUnavailable, reason)
        })?;
        let is_last_stage = stage == RecoveryStage::Awaited;
        if is_last_stage {
            self.recoveries.insert(node.to_owned(), stage);
        }
        // The target refreshes at the end, because searches may reach it right afterwards.
        Ok(queue.push(empty, is_last_stage))
    }

    fn new_queue(&self, replica: &Destination) -> (ReplicaQueue, QueueWorker) {
        ReplicaQueue::new(replica.clone(), self.term.clone(), self.history.clone())
    }

    fn is_in_term_at_open(&self) -> bool {
        self.term.load(SeqCst) == self.term_at_open
    }
}
