//! Refreshes, flushes and merges shards, with one call to each node.

use std::collections::BTreeMap;
use std::sync::Arc;

use futures::future::join_all;
use reckon_base::{Error, Result};
use reckon_proto::shard::MaintainRequest;
use reckon_proto::shard::maintain_request::Task;

use super::node::succeeded;
use super::{IndexState, NodeId, Nodes};

pub struct ShardFailure {
    pub index: String,
    pub shard: u32,
    pub node: NodeId,
    pub error: Error,
}

#[derive(Default)]
pub struct MaintenanceOutcome {
    /// The number of in-sync copies on which the task succeeded.
    pub successful: usize,
    pub failures: Vec<ShardFailure>,
}

/// Runs refreshes, flushes and forced merges on the nodes.
pub struct ShardMaintenance {
    nodes: Arc<Nodes>,
}

impl ShardMaintenance {
    pub(super) fn new(nodes: Arc<Nodes>) -> Self {
        Self { nodes }
    }

    /// Runs `task` on every copy of `indices`. A replica that is disconnected or still recovering
    /// serves no reads, so it counts as neither a success nor a failure.
    pub async fn run(&self, indices: &[Arc<IndexState>], task: Task) -> MaintenanceOutcome {
        let mut by_node = BTreeMap::<&NodeId, Vec<(&IndexState, u32)>>::new();
        for index in indices {
            for (number, shard) in index.numbered_shards() {
                let present = shard
                    .replicas()
                    .filter(|node| self.nodes.is_connected(node));
                for node in present.chain([&shard.primary]) {
                    by_node.entry(node).or_default().push((index, number));
                }
            }
        }
        let mut calls = Vec::new();
        for (node, shards) in &by_node {
            calls.push(self.run_on(node, shards, task));
        }
        let mut total = MaintenanceOutcome::default();
        for ((node, shards), answer) in by_node.iter().zip(join_all(calls).await) {
            let outcomes = answer.unwrap_or_else(|error| vec![Err(error); shards.len()]);
            for (&(index, shard), outcome) in shards.iter().zip(outcomes) {
                match outcome {
                    _ if index
                        .shard(shard)
                        .is_ok_and(|it| it.recovering.contains(*node)) => {}
                    Ok(()) => total.successful += 1,
                    Err(error) => total.failures.push(ShardFailure {
                        index: index.name.clone(),
                        shard,
                        node: NodeId::clone(node),
                        error,
                    }),
                }
            }
        }
        total
    }

    pub(super) async fn run_on(
        &self,
        node: &NodeId,
        shards: &[(&IndexState, u32)],
        task: Task,
    ) -> Result<Vec<Result<()>>> {
        let request = MaintainRequest {
            shards: shards
                .iter()
                .map(|(index, number)| index.shard_id(*number))
                .collect(),
            task: Some(task),
        };
        let outcomes = self.nodes.get(node)?.maintain(request).await?;
        if outcomes.len() != shards.len() {
            return Err(Error::internal(format!(
                "node [{node}] did not answer for every shard"
            )));
        }
        Ok(outcomes
            .into_iter()
            .map(|outcome| succeeded(outcome.failure))
            .collect())
    }
}
