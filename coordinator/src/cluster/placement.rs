//! Chooses the nodes for the shards of a new index.

use super::{ClusterState, NodeId, ShardState};

/// Deals `shards` shards to `nodes` in turn, starting with the nodes that hold the fewest, so that
/// both the index and the cluster are spread evenly.
pub fn place(state: &ClusterState, mut nodes: Vec<NodeId>, shards: u32) -> Vec<ShardState> {
    nodes.sort_by_cached_key(|node| {
        let indices = state.indices.values();
        indices.flat_map(|index| index.shards_on(node)).count()
    });
    let primaries = nodes.into_iter().cycle().take(shards as usize);
    primaries
        .map(|primary| ShardState::new(primary, []))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cluster::state::tests::state_with;

    #[test]
    fn the_busiest_node_gets_the_fewest_new_shards() {
        let state = state_with(&["on-a"]);
        let shards = place(&state, vec!["a".into(), "b".into(), "c".into()], 5);
        let nodes: Vec<&str> = shards.iter().map(|shard| shard.primary.as_str()).collect();
        assert_eq!(nodes, ["b", "c", "a", "b", "c"]);
    }
}
