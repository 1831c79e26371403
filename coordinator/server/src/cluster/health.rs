//! Works out the health of the cluster from what its nodes report.

use std::collections::BTreeMap;
use std::sync::Arc;

use reckon_base::{ErrorKind, Result};
use serde::Serialize;

use super::repair::{dangling, known_indices};
use super::{IndexOptions, IndexState, NodeReports, Nodes, Phase, ShardReports};

/// A health status. The variants are ordered from best to worst.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    #[default]
    Green,
    /// Every primary is available, but some shard has fewer copies than its index asks for.
    Yellow,
    /// Some primary is unavailable, or the cluster has not formed yet.
    Red,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct ShardCounts {
    pub status: Status,
    pub active_primary_shards: u64,
    pub active_shards: u64,
    pub relocating_shards: u64,
    pub initializing_shards: u64,
    pub unassigned_shards: u64,
    pub unassigned_primary_shards: u64,
}

pub struct Health {
    pub total: ShardCounts,
    pub indices: BTreeMap<String, (Arc<IndexState>, ShardCounts)>,
    pub connected_nodes: usize,
    pub awaited_addresses: Vec<String>,
    pub stopped_shards: usize,
    /// The number of indices that nodes hold, and that the state does not know.
    pub dangling_indices: usize,
}

impl Health {
    /// Returns the health of the indices that `expression` names. A missing index makes the status
    /// red.
    pub async fn check(nodes: &Nodes, expression: &str, options: IndexOptions) -> Result<Self> {
        // The state is read before the nodes are asked. In the other order, a shard that was
        // created in between would look lost.
        let before = nodes.state();
        let (indices, is_missing) = match before.resolve(expression, options) {
            Ok(indices) => (indices, false),
            Err(error) if error.kind() == ErrorKind::IndexNotFound => (Vec::new(), true),
            Err(error) => return Err(error),
        };
        let reports = nodes.reports().await;
        let mut health = summarize(indices, &reports);
        let after = nodes.state();
        let known = known_indices(&before)
            .chain(known_indices(&after))
            .map(str::to_owned);
        health.dangling_indices = dangling(&reports, &known.collect()).len();
        health.awaited_addresses = nodes.awaited_addresses();
        if is_missing || health.connected_nodes == 0 || !health.awaited_addresses.is_empty() {
            health.total.status = Status::Red;
        }
        Ok(health)
    }
}

fn summarize(indices: Vec<Arc<IndexState>>, reports: &NodeReports) -> Health {
    let shards = ShardReports::of(reports);
    let mut health = Health {
        total: ShardCounts::default(),
        indices: BTreeMap::new(),
        connected_nodes: reports.len(),
        awaited_addresses: Vec::new(),
        stopped_shards: 0,
        dangling_indices: 0,
    };
    for index in indices {
        let mut counts = ShardCounts::default();
        for (number, shard) in index.numbered_shards() {
            health.stopped_shards += usize::from(shard.stopped.is_some());
            for copy in shards.copies(&index, number) {
                counts.count(copy.phase, copy.is_primary);
            }
        }
        health.total.add(&counts);
        health.indices.insert(index.name.clone(), (index, counts));
    }
    health
}

impl Status {
    pub const NAMES: [(&str, Self); 3] = [
        ("green", Self::Green),
        ("yellow", Self::Yellow),
        ("red", Self::Red),
    ];

    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize].0
    }
}

impl ShardCounts {
    pub fn active_percent(&self) -> f64 {
        match self.active_shards + self.initializing_shards + self.unassigned_shards {
            0 => 100.0,
            wanted => 100.0 * self.active_shards as f64 / wanted as f64,
        }
    }

    fn count(&mut self, phase: Phase, is_primary: bool) {
        let primaries = u64::from(is_primary);
        match phase {
            Phase::Started | Phase::Relocating => {
                self.active_shards += 1;
                self.active_primary_shards += primaries;
                self.relocating_shards += u64::from(phase == Phase::Relocating);
                return;
            }
            Phase::Initializing => self.initializing_shards += 1,
            Phase::Unassigned => {
                self.unassigned_shards += 1;
                self.unassigned_primary_shards += primaries;
            }
        }
        let status = if is_primary {
            Status::Red
        } else {
            Status::Yellow
        };
        self.status = self.status.max(status);
    }

    fn add(&mut self, other: &Self) {
        self.status = self.status.max(other.status);
        self.active_primary_shards += other.active_primary_shards;
        self.active_shards += other.active_shards;
        self.relocating_shards += other.relocating_shards;
        self.initializing_shards += other.initializing_shards;
        self.unassigned_shards += other.unassigned_shards;
        self.unassigned_primary_shards += other.unassigned_primary_shards;
    }
}

#[cfg(test)]
mod tests {
    use reckon_proto::shard::{NodeDescription, ShardDescription};

    use super::*;
    use crate::cluster::state::tests::state_with;

    #[test]
    fn a_missing_replica_is_yellow_and_a_missing_primary_is_red() {
        let mut index = IndexState::clone(&state_with(&["sales"]).indices["sales"]);
        let shard = ShardDescription {
            shard: Some(index.shard_id(0)),
            ..Default::default()
        };
        let status = |index: &IndexState, node: &str, shards| {
            let reports = NodeReports::from([(
                node.into(),
                NodeDescription {
                    shards,
                    ..Default::default()
                },
            )]);
            summarize(vec![Arc::new(index.clone())], &reports)
                .total
                .status
        };
        assert_eq!(status(&index, "a", vec![shard.clone()]), Status::Green);
        assert_eq!(status(&index, "a", vec![]), Status::Red);
        assert_eq!(status(&index, "stranger", vec![shard.clone()]), Status::Red);
        index.settings.number_of_replicas = 1;
        assert_eq!(status(&index, "a", vec![shard]), Status::Yellow);
    }

    #[test]
    fn a_recovering_copy_counts_as_initializing_unless_it_replaces_another() {
        let mut index = IndexState::clone(&state_with(&["sales"]).indices["sales"]);
        let mut node = NodeDescription::default();
        node.shards.push(ShardDescription {
            shard: Some(index.shard_id(0)),
            ..Default::default()
        });
        let reports = NodeReports::from([("a".into(), node.clone()), ("b".into(), node)]);
        let counts = |index: &IndexState| {
            let all = summarize(vec![Arc::new(index.clone())], &reports).total;
            (
                all.status,
                [
                    all.active_shards,
                    all.relocating_shards,
                    all.initializing_shards,
                ],
            )
        };
        index.shards[0].start_recovery(&["b".into()], Some("a".into()));
        assert_eq!(counts(&index), (Status::Green, [1, 1, 0]));
        index.shards[0].leaving = None;
        index.settings.number_of_replicas = 1;
        assert_eq!(counts(&index), (Status::Yellow, [1, 0, 1]));
        index.shards[0].finish_recovery(&"b".into());
        assert_eq!(counts(&index), (Status::Green, [2, 0, 0]));
    }
}
