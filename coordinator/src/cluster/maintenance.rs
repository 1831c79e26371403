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
    pub error: Error,
}

impl Cluster {
    /// Runs `task` on every shard of `indices`, and returns those where it failed.
    pub async fn maintain(&self, indices: &[Arc<IndexState>], task: Task) -> Vec<ShardFailure> {
        let mut by_node = BTreeMap::<&NodeId, Vec<(&IndexState, u32)>>::new();
        for index in indices {
            for (number, shard) in index.numbered_shards() {
                by_node
                    .entry(&shard.primary)
                    .or_default()
                    .push((index, number));
            }
        }
        let mut calls = Vec::new();
        for (node, shards) in &by_node {
            calls.push(self.maintain_on(node, shards, task));
        }
        let mut failures = Vec::new();
        for (shards, answer) in by_node.values().zip(join_all(calls).await) {
            let outcomes = answer.unwrap_or_else(|error| vec![Err(error); shards.len()]);
            for ((index, shard), outcome) in shards.iter().zip(outcomes) {
                if let Err(error) = outcome {
                    failures.push(ShardFailure {
                        index: index.name.clone(),
                        shard: *shard,
                        error,
                    });
                }
            }
        }
        failures
    }

    async fn maintain_on(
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
