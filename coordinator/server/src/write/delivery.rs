//! Takes one message to the primary of its shard, wherever that moves meanwhile.

use std::sync::Arc;
use std::time::{Duration, Instant};

use reckon_base::{Error, ErrorKind, Result};
use reckon_proto::shard::operation_result::Copies;
use reckon_proto::shard::{Operation, Peer, WriteRequest, WriteResponse};
use tokio::time::sleep;

use crate::cluster::{Cluster, IndexState, Node, NodeId, ShardState, WriteFailure};
use crate::observe;

/// Long enough for a node to reconnect, and short enough to report a dead one promptly.
const DEFAULT_PATIENCE: Duration = Duration::from_secs(2);
/// Long enough for a replica to be promoted.
const FAILOVER_PATIENCE: Duration = Duration::from_secs(15);
const RETRY_INTERVAL: Duration = Duration::from_millis(50);
/// How often a write that has no answer yet looks whether its primary has been replaced.
const WATCH_INTERVAL: Duration = Duration::from_millis(500);

pub enum Delivered {
    Answered(WriteResponse, Copies),
    /// The message may have been written. If not, a later term keeps it from ever being so.
    InDoubt(Error),
}

pub struct Delivery<'a> {
    pub cluster: &'a Arc<Cluster>,
    pub index: &'a IndexState,
    pub shard: u32,
    pub refresh: bool,
    pub timeout: Option<Duration>,
}

impl Delivery<'_> {
    /// Tries again for as long as it is certain that nothing was written.
    pub async fn send(&self, operations: impl Fn() -> Vec<Operation>) -> Result<Delivered> {
        let started = Instant::now();
        loop {
            let index = self.latest()?;
            let shard = index.shard(self.shard)?;
            let (error, may_pass) = match self.attempt(&index, shard, &operations).await {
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
                if !may_pass || started.elapsed() >= self.patience_with(shard) {
                    return Err(error);
                }
                sleep(RETRY_INTERVAL).await;
            }
        }
    }

    /// Within one term, a message that is still on its way could land after its own repetition
    /// and undo later writes. Gives up when the primary proves to be well, and so will stay.
    async fn await_later_term(&self, tried: &ShardState, started: Instant) -> Result<bool> {
        loop {
            let index = self.latest()?;
            let shard = index.shard(self.shard)?;
            if shard.primary_term > tried.primary_term {
                return Ok(true);
            }
            if shard.in_sync.is_empty() || started.elapsed() >= self.patience_with(shard) {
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
        let node = self.cluster.nodes.get(&shard.primary);
        let node = node.map_err(WriteFailure::Unreached)?;
        let answer = tokio::select! {
            biased;
            answer = self.write(index, shard, &node, operations) => answer?,
            () = self.replacement_of(&shard.primary) => return Err(overtaken()),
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
                return Err(overtaken());
            }
        }
        Ok(Delivered::Answered(
            answer,
            count_copies(index, shard, &failed),
        ))
    }

    /// Sends the index's definition first if the node lacks it.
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

    fn patience_with(&self, shard: &ShardState) -> Duration {
        match self.timeout {
            Some(timeout) => timeout,
            None if shard.in_sync.is_empty() => DEFAULT_PATIENCE,
            None => FAILOVER_PATIENCE,
        }
    }

    fn latest(&self) -> Result<Arc<IndexState>> {
        self.cluster.state().latest(self.index).cloned()
    }
}

fn overtaken() -> WriteFailure {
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
