//! Delivers one message to the primary of its shard, and follows the primary if it moves to another
//! node.

use std::sync::Arc;
use std::time::{Duration, Instant};

use reckon_base::{Error, ErrorKind, Result};
use reckon_proto::shard::operation_result::Copies;
use reckon_proto::shard::{Operation, Peer, WriteRequest, WriteResponse};
use tokio::time::sleep;

use crate::cluster::{Cluster, IndexState, Node, NodeId, ShardState, WriteFailure};
use crate::observe;

/// How long to retry on a shard without replicas. This is long enough for a node to reconnect, and
/// short enough to report a dead node promptly.
const RECONNECT_TIMEOUT: Duration = Duration::from_secs(2);
/// How long to retry on a shard with replicas. This is long enough for a replica to be promoted.
const FAILOVER_TIMEOUT: Duration = Duration::from_secs(15);
const RETRY_INTERVAL: Duration = Duration::from_millis(50);
/// How often an unanswered write checks whether its primary has been replaced.
const WATCH_INTERVAL: Duration = Duration::from_millis(500);

pub enum Delivered {
    Answered(WriteResponse, Copies),
    /// The message may or may not have been written. The shard has since entered a later term, so a
    /// message that is still in flight can no longer be written.
    InDoubt(Error),
}

pub struct Delivery<'a> {
    pub cluster: &'a Cluster,
    pub index: &'a IndexState,
    pub shard: u32,
    pub refresh: bool,
    pub timeout: Option<Duration>,
}

impl Delivery<'_> {
    /// Sends the message, and retries as long as it is certain that nothing was written.
    pub async fn send(&self, operations: impl Fn() -> Vec<Operation>) -> Result<Delivered> {
        let started = Instant::now();
        loop {
            let index = self.latest()?;
            let shard = index.shard(self.shard)?;
            let (error, may_be_temporary) = match self.attempt(&index, shard, &operations).await {
                Ok(delivered) => return Ok(delivered),
                Err(WriteFailure::Failed(error)) => return Err(error),
                Err(WriteFailure::InDoubt(error)) => {
                    return match self.await_later_term(shard, started).await? {
                        true => Ok(Delivered::InDoubt(error)),
                        false => Err(error),
                    };
                }
                Err(WriteFailure::Unreached(error)) => (error, true),
                Err(WriteFailure::Refused(error)) => {
                    self.cluster.state_service.reload().await?;
                    (error, !shard.in_sync.is_empty())
                }
            };
            if self.latest()?.shard(self.shard)?.primary_term == shard.primary_term {
                if !may_be_temporary || started.elapsed() >= self.timeout_for(shard) {
                    return Err(error);
                }
                sleep(RETRY_INTERVAL).await;
            }
        }
    }

    /// Waits until the shard enters a later term, and returns true if it does. Only then is it safe
    /// to resend: within one term, the first message could arrive after the second and overwrite
    /// later writes. Returns false if no new term is coming, as when the primary proves to be
    /// healthy.
    async fn await_later_term(&self, tried: &ShardState, started: Instant) -> Result<bool> {
        loop {
            let index = self.latest()?;
            let shard = index.shard(self.shard)?;
            if shard.primary_term > tried.primary_term {
                return Ok(true);
            }
            if shard.in_sync.is_empty() || started.elapsed() >= self.timeout_for(shard) {
                return Ok(false);
            }
            if self.attempt(&index, shard, &Vec::new).await.is_ok() {
                return Ok(false);
            }
            sleep(RETRY_INTERVAL).await;
        }
    }

    async fn attempt(
        &self,
        index: &Arc<IndexState>,
        shard: &ShardState,
        operations: &impl Fn() -> Vec<Operation>,
    ) -> Result<Delivered, WriteFailure> {
        let running = shard.check_running(&index.name, self.shard);
        running.map_err(WriteFailure::Unreached)?;
        let node = self.cluster.nodes.get(&shard.primary);
        let node = node.map_err(WriteFailure::Unreached)?;
        let answer = tokio::select! {
            biased;
            answer = self.write(index, shard, &node, operations) => answer?,
            () = self.replacement_of(&shard.primary) => return Err(term_changed()),
        };
        let failed = answer.failed_copies.iter();
        let failed: Vec<NodeId> = failed.map(|copy| copy.node_id.as_str().into()).collect();
        if !failed.is_empty() {
            let term = shard.primary_term;
            let dropped = self
                .cluster
                .state_service
                .update(|state| state.fail_replicas(index, self.shard, term, &failed));
            if !dropped.await.map_err(WriteFailure::Failed)? {
                return Err(term_changed());
            }
        }
        Ok(Delivered::Answered(
            answer,
            count_copies(index, shard, &failed),
        ))
    }

    /// Sends the message to `node`. If the node lacks the index's latest definition, sends that
    /// first.
    async fn write(
        &self,
        index: &Arc<IndexState>,
        shard: &ShardState,
        node: &Arc<Node>,
        operations: &impl Fn() -> Vec<Operation>,
    ) -> Result<WriteResponse, WriteFailure> {
        let request = || WriteRequest {
            shard: Some(index.shard_id(self.shard)),
            primary_term: shard.primary_term,
            definition_version: index.version,
            operations: operations(),
            refresh: self.refresh,
            accepts_partial_results: true,
            replicas: self.peers(&shard.in_sync),
            recovering: self.peers(&shard.recovering),
            handling: Some(observe::write_handling(self.cluster.state().settings())),
        };
        if shard.created {
            match node.write(request()).await {
                Err(WriteFailure::Refused(error)) if error.kind() == ErrorKind::StaleDefinition => {
                }
                answer => return answer,
            }
        }
        let defined = self.cluster.reconciler.push_definition(index, node).await;
        defined.map_err(WriteFailure::Refused)?;
        node.write(request()).await
    }

    fn peers<'n>(&self, nodes: impl IntoIterator<Item = &'n NodeId>) -> Vec<Peer> {
        let peer = |id: &NodeId| Peer {
            node_id: id.to_string(),
            address: self
                .cluster
                .state()
                .nodes
                .get(id)
                .cloned()
                .unwrap_or_default(),
        };
        nodes.into_iter().map(peer).collect()
    }

    async fn replacement_of(&self, primary: &NodeId) {
        loop {
            sleep(WATCH_INTERVAL).await;
            if let Ok(index) = self.latest()
                && index
                    .shard(self.shard)
                    .is_ok_and(|now| now.primary != *primary)
            {
                return;
            }
        }
    }

    fn timeout_for(&self, shard: &ShardState) -> Duration {
        match self.timeout {
            Some(timeout) => timeout,
            None if shard.in_sync.is_empty() => RECONNECT_TIMEOUT,
            None => FAILOVER_TIMEOUT,
        }
    }

    fn latest(&self) -> Result<Arc<IndexState>> {
        self.cluster.state().latest(self.index).cloned()
    }
}

fn term_changed() -> WriteFailure {
    let reason = "the shard entered a new term during the write, whose outcome is unknown";
    WriteFailure::InDoubt(Error::new(ErrorKind::ShardUnavailable, reason))
}

fn count_copies(index: &IndexState, shard: &ShardState, failed: &[NodeId]) -> Copies {
    let in_sync = shard.in_sync_copies().count() as u32;
    let failed = failed.iter().filter(|node| shard.in_sync.contains(node));
    let failed = failed.count() as u32;
    Copies {
        total: in_sync.max(index.settings.number_of_replicas.saturating_add(1)),
        successful: in_sync.saturating_sub(failed),
        failed,
    }
}
