//! Refreshes, flushes and merges shards, with one call to each node.

use std::collections::BTreeMap;
use std::sync::Arc;

use futures::future::join_all;
use reckon_common::{Error, Result};
use reckon_proto::shard::MaintainRequest;
use reckon_proto::shard::maintain_request::Task;

use super::node::succeeded;
use super::{Cluster, IndexState, NodeId};

pub struct ShardFailure {
    pub index: String,
    pub shard: u32,
    pub node: NodeId,
    pub error: Error,
}

#[derive(Default)]
pub struct Maintained {
    /// The in-sync copies on which the task succeeded.
    pub successful: usize,
    pub failures: Vec<ShardFailure>,
}

impl Cluster {
    /// Runs `task` on every copy of `indices`. A replica that serves nothing does not fail it.
    pub async fn maintain(&self, indices: &[Arc<IndexState>], task: Task) -> Maintained {
        let mut by_node = BTreeMap::<&NodeId, Vec<(&IndexState, u32)>>::new();
        for index in indices {
            for (number, shard) in index.numbered_shards() {
                let present = shard.replicas().filter(|node| self.node(node).is_ok());
                for node in present.chain([&shard.primary]) {
                    by_node.entry(node).or_default().push((index, number));
                }
            }
        }
        let mut calls = Vec::new();
        for (node, shards) in &by_node {
            calls.push(self.maintain_on(node, shards, task));
        }
        let mut maintained = Maintained::default();
        for ((node, shards), answer) in by_node.iter().zip(join_all(calls).await) {
            let outcomes = answer.unwrap_or_else(|error| vec![Err(error); shards.len()]);
            for (&(index, shard), outcome) in shards.iter().zip(outcomes) {
                match outcome {
                    _ if index
                        .shard(shard)
                        .is_ok_and(|it| it.recovering.contains(*node)) => {}
                    Ok(()) => maintained.successful += 1,
                    Err(error) => maintained.failures.push(ShardFailure {
                        index: index.name.clone(),
                        shard,
                        node: NodeId::clone(node),
                        error,
                    }),
                }
            }
        }
        maintained
    }

    pub(super) async fn maintain_on(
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
        let outcomes = self.node(node)?.maintain(request).await?;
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
