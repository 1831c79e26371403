//! How many copies each node will hold once the moves under way have ended.

use std::collections::HashMap;

use crate::cluster::{ClusterState, IndexState, NodeId};

#[derive(Default)]
pub struct Load<'a> {
    nodes: HashMap<NodeId, NodeLoad<'a>>,
    pub moves: usize,
}

#[derive(Default)]
struct NodeLoad<'a> {
    total: usize,
    /// The number of copies of each index, by the index's uuid.
    of_index: HashMap<&'a str, usize>,
    recoveries: usize,
}

/// How loaded a node is. The derived order compares the copies of one index before the total, so
/// spreading an index matters more than evening out the cluster.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Weight {
    pub of_index: usize,
    pub total: usize,
}

impl<'a> Load<'a> {
    pub fn of(state: &'a ClusterState) -> Self {
        let mut load = Self::default();
        for index in state.indices.values() {
            for shard in &index.shards {
                for node in shard.in_sync_copies() {
                    load.add(index, node);
                }
                load.note_recovery(index, &shard.recovering, shard.leaving.as_ref());
            }
        }
        load
    }

    pub fn note_recovery<'n>(
        &mut self,
        index: &'a IndexState,
        targets: impl IntoIterator<Item = &'n NodeId>,
        leaving: Option<&NodeId>,
    ) {
        for target in targets {
            self.add(index, target).recoveries += 1;
        }
        if let Some(source) = leaving {
            self.subtract(index, source);
            self.moves += 1;
        }
    }

    pub fn subtract(&mut self, index: &'a IndexState, node: &NodeId) {
        let load = self.nodes.entry(node.clone()).or_default();
        let of_index = load.of_index.entry(&index.uuid).or_default();
        *of_index = of_index.saturating_sub(1);
        load.total = load.total.saturating_sub(1);
    }

    pub fn total(&self, node: &NodeId) -> usize {
        self.nodes.get(node).map_or(0, |load| load.total)
    }

    /// Returns the number of copies that are being built on `node`.
    pub fn recoveries(&self, node: &NodeId) -> usize {
        self.nodes.get(node).map_or(0, |load| load.recoveries)
    }

    pub fn weight(&self, index: &IndexState, node: &NodeId) -> Weight {
        let weight = |load: &NodeLoad<'_>| Weight {
            of_index: *load.of_index.get(index.uuid.as_str()).unwrap_or(&0),
            total: load.total,
        };
        self.nodes.get(node).map(weight).unwrap_or_default()
    }

    fn add(&mut self, index: &'a IndexState, node: &NodeId) -> &mut NodeLoad<'a> {
        let load = self.nodes.entry(node.clone()).or_default();
        *load.of_index.entry(&index.uuid).or_default() += 1;
        load.total += 1;
        load
    }
}
