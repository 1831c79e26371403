//! Chooses the nodes for the shards of a new index.

use std::collections::BTreeMap;

use super::load::Load;
use crate::cluster::{ClusterState, NodeId, ShardState};

/// Assigns copies to `nodes` in turn, starting with the nodes that hold the fewest, so that both
/// the index and the cluster are spread evenly. If there are too few nodes, some replicas are left
/// out.
pub fn place(
    state: &ClusterState,
    mut nodes: Vec<NodeId>,
    shards: u32,
    replicas: u32,
) -> Vec<ShardState> {
    if nodes.iter().any(|node| !state.draining.contains(node)) {
        nodes.retain(|node| !state.draining.contains(node));
    }
    let load = Load::of(state);
    nodes.sort_by_key(|node| load.total(node));
    let copies = nodes.len().min(replicas as usize + 1);
    let mut turns = nodes.iter().cycle();
    let mut primaries = BTreeMap::<&NodeId, usize>::new();
    let place_one = |_| {
        let mut holders: Vec<&NodeId> = turns.by_ref().take(copies).collect();
        holders.sort_by_key(|node| primaries.get(node).copied());
        let (primary, replicas) = holders.split_first()?;
        *primaries.entry(*primary).or_default() += 1;
        let replicas = replicas.iter().copied().cloned();
        Some(ShardState::new(NodeId::clone(primary), replicas))
    };
    (0..shards).filter_map(place_one).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cluster::state::tests::state_with;

    /// Returns the nodes of each shard as a string of letters, with the primary first.
    fn placed(state: &ClusterState, shards: u32, replicas: u32) -> Vec<String> {
        let nodes = vec!["a".into(), "b".into(), "c".into()];
        let letters = |shard: &ShardState| shard.holders().map(NodeId::as_str).collect();
        let shards = place(state, nodes, shards, replicas);
        shards.iter().map(letters).collect()
    }

    #[test]
    fn the_busiest_node_gets_the_fewest_new_shards() {
        let state = state_with(&["on-a"]);
        assert_eq!(placed(&state, 5, 0), ["b", "c", "a", "b", "c"]);
    }

    #[test]
    fn copies_never_share_a_node_and_primaries_are_spread() {
        let state = state_with(&[]);
        assert_eq!(placed(&state, 3, 1), ["ab", "ca", "bc"]);
        assert_eq!(placed(&state, 3, 7), ["abc", "bac", "cab"]);
    }

    #[test]
    fn a_draining_node_gets_nothing() {
        let mut state = state_with(&[]);
        state.draining.insert("a".into());
        assert_eq!(placed(&state, 2, 2), ["bc", "cb"]);
    }
}
