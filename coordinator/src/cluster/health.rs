//! Judges the cluster by what its nodes say now.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use reckon_common::{ErrorKind, Result};
use reckon_proto::shard::ShardDescription;
use serde::Serialize;

use super::{Cluster, IndexOptions, IndexState, NodeId, Survey};

/// From best to worst.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    #[default]
    Green,
    /// Every shard serves, but has fewer copies than its index asks for.
    Yellow,
    /// Some shard does not serve, or the cluster has not formed yet.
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
}

impl Cluster {
    /// The health of the indices that `expression` names. A missing one is red.
    pub async fn health(
        self: &Arc<Self>,
        expression: &str,
        options: IndexOptions,
    ) -> Result<Health> {
        // Read before the survey, so that a shard made meanwhile is not taken for a lost one.
        let (indices, is_missing) = match self.state().resolve(expression, options) {
            Ok(indices) => (indices, false),
            Err(error) if error.kind() == ErrorKind::IndexNotFound => (Vec::new(), true),
            Err(error) => return Err(error),
        };
        let mut health = judge(indices, &self.survey().await);
        health.awaited_addresses = self.awaited_addresses();
        if is_missing || health.connected_nodes == 0 || !health.awaited_addresses.is_empty() {
            health.total.status = Status::Red;
        }
        Ok(health)
    }
}

fn judge(indices: Vec<Arc<IndexState>>, survey: &Survey) -> Health {
    let serving = Serving::of(survey);
    let mut health = Health {
        total: ShardCounts::default(),
        indices: BTreeMap::new(),
        connected_nodes: survey.len(),
        awaited_addresses: Vec::new(),
    };
    for index in indices {
        let mut counts = ShardCounts::default();
        for (number, shard) in index.numbered_shards() {
            if !shard.created && survey.contains_key(&shard.primary) {
                counts.initializing_shards += 1;
            } else if serving.shard(&index, number).is_some() {
                counts.active_primary_shards += 1;
            } else {
                counts.unassigned_primary_shards += 1;
            }
        }
        let shards = index.shards.len() as u64;
        let missing_replicas = shards * u64::from(index.settings.number_of_replicas);
        counts.active_shards = counts.active_primary_shards;
        counts.unassigned_shards = counts.unassigned_primary_shards + missing_replicas;
        if counts.active_primary_shards < shards {
            counts.status = Status::Red;
        } else if missing_replicas > 0 {
            counts.status = Status::Yellow;
        }
        health.total.add(&counts);
        health.indices.insert(index.name.clone(), (index, counts));
    }
    health
}

/// The shards that nodes say they serve, by node, index uuid and number.
pub struct Serving<'a>(HashMap<(&'a NodeId, &'a str, u32), &'a ShardDescription>);

impl<'a> Serving<'a> {
    pub fn of(survey: &'a Survey) -> Self {
        let mut serving = HashMap::new();
        for (node, description) in survey {
            for shard in description
                .shards
                .iter()
                .filter(|shard| shard.failure.is_none())
            {
                let ids = shard.shard.iter();
                serving.extend(ids.map(|id| ((node, id.index_uuid.as_str(), id.number), shard)));
            }
        }
        Self(serving)
    }

    /// A shard's primary, if it serves.
    pub fn shard<'s>(&'s self, index: &'s IndexState, number: u32) -> Option<&'s ShardDescription> {
        let primary = &index.shard(number).ok()?.primary;
        self.0.get(&(primary, index.uuid.as_str(), number)).copied()
    }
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
    use reckon_proto::shard::NodeDescription;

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
            let survey = Survey::from([(
                node.into(),
                NodeDescription {
                    shards,
                    ..Default::default()
                },
            )]);
            judge(vec![Arc::new(index.clone())], &survey).total.status
        };
        assert_eq!(status(&index, "a", vec![shard.clone()]), Status::Green);
        assert_eq!(status(&index, "a", vec![]), Status::Red);
        assert_eq!(status(&index, "stranger", vec![shard.clone()]), Status::Red);
        index.settings.number_of_replicas = 1;
        assert_eq!(status(&index, "a", vec![shard]), Status::Yellow);
    }
}
