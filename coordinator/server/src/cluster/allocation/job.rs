//! Runs the part of a step that needs calls to nodes, and stores the result in the cluster state.

use std::sync::Arc;
use std::time::Duration;

use futures::future::join_all;
use reckon_base::{Error, Result};
use reckon_proto::shard::maintain_request::{Refresh, Task};
use reckon_proto::shard::{Peer, RecoverRequest, RemoveShardRequest, ResyncRequest};
use tokio::time::sleep;

use super::step::{Action, MaintenanceTask};
use crate::cluster::{IndexState, NodeId, Nodes, ShardMaintenance, ShardState, StateService};

/// How long a dropped copy's files are kept, so that requests that are already on their way to it
/// succeed.
const REMOVAL_GRACE: Duration = Duration::from_secs(1);

/// Each task that a job has attempted, with its result.
pub type Outcomes = Vec<(MaintenanceTask, Result<()>)>;

pub struct Job {
    pub state: Arc<StateService>,
    pub nodes: Arc<Nodes>,
    pub index: Arc<IndexState>,
    pub number: u32,
    /// The shard's state, including the change that [`Action::apply`] stored before this job
    /// started.
    pub shard: ShardState,
}

impl Job {
    pub async fn run(self, action: Action) -> Outcomes {
        match action {
            Action::Promote(_) | Action::Drop(_) | Action::Resume { .. } => Vec::new(),
            Action::Stop { reason, .. } => {
                let (index, shard, reason) = (&self.index.name, self.number, reason.explain());
                tracing::error!(index, shard, reason, "a shard is stopped");
                Vec::new()
            }
            Action::Recover { targets, .. } => {
                let mut recoveries = Vec::new();
                for target in targets {
                    recoveries.push(self.recover(target));
                }
                join_all(recoveries).await
            }
            Action::Resync(replicas) => {
                vec![(MaintenanceTask::Resync, self.resync(&replicas).await)]
            }
            Action::Remove(node) => {
                let removed = self.remove(&node).await;
                vec![(MaintenanceTask::Copy(node), removed)]
            }
        }
    }

    async fn recover(&self, target: NodeId) -> (MaintenanceTask, Result<()>) {
        let built = self.build_copy(&target).await;
        let is_built = built.is_ok();
        let stored = self.change(|shard| {
            if is_built {
                shard.finish_recovery(&target);
            } else {
                shard.drop_replica(&target);
            }
            shard.in_sync.contains(&target)
        });
        let outcome = match built.and(stored.await) {
            Ok(Some(true)) => Ok(()),
            Ok(_) => Err(Error::internal("the copy was dropped while it was built")),
            Err(error) => Err(error),
        };
        (MaintenanceTask::Copy(target), outcome)
    }

    async fn build_copy(&self, target: &NodeId) -> Result<()> {
        let primary = self.nodes.get(&self.shard.primary)?;
        let node = self.nodes.get(target)?;
        let request = RecoverRequest {
            shard: Some(self.index.shard_id(self.number)),
            primary_term: self.shard.primary_term,
            target: Some(self.peer(target)?),
        };
        node.while_present(primary.recover(request)).await?;
        // The new copy is refreshed, so that searches on it see every document that is already
        // visible on the other copies.
        let shards = [(&*self.index, self.number)];
        let refresh = Task::Refresh(Refresh {});
        let maintenance = ShardMaintenance::new(self.nodes.clone());
        let refreshed = maintenance.run_on(target, &shards, refresh).await?;
        refreshed.into_iter().collect()
    }

    async fn resync(&self, replicas: &[NodeId]) -> Result<()> {
        let peers: Result<Vec<Peer>> = replicas.iter().map(|node| self.peer(node)).collect();
        let request = ResyncRequest {
            shard: Some(self.index.shard_id(self.number)),
            primary_term: self.shard.primary_term,
            replicas: peers?,
        };
        let primary = self.nodes.get(&self.shard.primary)?;
        for node in primary.resync(request).await? {
            let (index, shard) = (&self.index.name, self.number);
            tracing::warn!(index, shard, %node, "a replica differs from its primary");
            self.change(|shard| shard.drop_replica(&node)).await?;
        }
        Ok(())
    }

    async fn remove(&self, node: &NodeId) -> Result<()> {
        sleep(REMOVAL_GRACE).await;
        let request = RemoveShardRequest {
            shard: Some(self.index.shard_id(self.number)),
            primary_term: self.shard.primary_term,
        };
        self.nodes.get(node)?.remove_shard(request).await?;
        self.change(|shard| shard.finish_removal(node)).await?;
        Ok(())
    }

    fn peer(&self, node: &NodeId) -> Result<Peer> {
        Ok(Peer {
            node_id: node.to_string(),
            address: self.nodes.get(node)?.address().to_owned(),
        })
    }

    /// Applies `change` to the stored shard. Does nothing and returns `None` if the primary term
    /// has changed, because this job's result is then out of date.
    async fn change<T>(&self, change: impl Fn(&mut ShardState) -> T) -> Result<Option<T>> {
        let changed = self.state.update(|state| {
            state.change_shard(&self.index, self.number, |shard| {
                (shard.primary_term == self.shard.primary_term).then(|| change(shard))
            })
        });
        changed.await
    }
}
