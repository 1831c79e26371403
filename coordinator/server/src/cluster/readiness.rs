//! Tells each node whether its shard copies are in sync. The node's readiness probe depends on it.

use std::time::Duration;

use futures::future::join_all;
use reckon_proto::shard::SyncReport;
use reckon_proto::shard::node_readiness_client::NodeReadinessClient;
use tokio::time::{sleep, timeout};

use super::{ClusterState, NodeId, Nodes, ShardReports, StateService};

const INTERVAL: Duration = Duration::from_secs(1);
const CALL_DEADLINE: Duration = Duration::from_secs(2);

/// Reports to the nodes whenever this coordinator is the leader, until the future is dropped. Other
/// coordinators stay silent, so that one with an outdated state cannot contradict the leader.
pub(super) async fn run(state: &StateService, nodes: &Nodes) {
    loop {
        if state.is_leader() {
            report_to_all(state, nodes).await;
        }
        sleep(INTERVAL).await;
    }
}

async fn report_to_all(state: &StateService, nodes: &Nodes) {
    let descriptions = nodes.reports().await;
    // The state is read last, so that it includes any copy that was dropped while we waited.
    let state = state.current();
    let reports = ShardReports::of(&descriptions);
    let calls = descriptions.keys().filter_map(|id| {
        let awaited_copies = awaited_copies(&state, &reports, id);
        let mut client = NodeReadinessClient::new(nodes.get(id).ok()?.channel());
        let call = async move { client.report_sync(SyncReport { awaited_copies }).await };
        Some(timeout(CALL_DEADLINE, call))
    });
    let calls: Vec<_> = calls.collect();
    // Failures need no handling. A node that gets no reports stops calling itself ready.
    join_all(calls).await;
}

/// Counts the shards that wait for `node`. A shard waits if its in-sync copy on the node does not
/// work, or if it has too few copies and the node had one or is building one.
///
/// A node that returns with an empty disk has a new id. It takes over the duties of the ids that
/// had its address before.
fn awaited_copies(state: &ClusterState, reports: &ShardReports<'_>, node: &NodeId) -> u64 {
    let address = state.nodes.get(node);
    let is_same_machine = |id: &NodeId| id == node || state.nodes.get(id) == address;
    let mut count = 0;
    for index in state.indices.values() {
        for (number, shard) in index.numbered_shards() {
            let waits = if shard.has_in_sync_copy_on(node) {
                shard.created && reports.copy(node, index, number).is_none()
            } else {
                let elsewhere = shard.in_sync_copies().filter(|id| !is_same_machine(id));
                elsewhere.count() < index.wanted_copies()
                    && shard.holders().chain(&shard.former).any(&is_same_machine)
            };
            count += u64::from(waits);
        }
    }
    count
}

#[cfg(test)]
mod tests {
    use reckon_proto::shard::{NodeDescription, ShardDescription};

    use super::*;
    use crate::cluster::state::tests::state_with;
    use crate::cluster::{IndexState, NodeReports, ShardState};

    /// Returns the nodes that a shard waits for after `change`. The shard starts with its primary
    /// on `a` and its replica on `b`. `new-b` has the address of `b`, and the nodes in `working`
    /// report a working copy.
    fn waits_for(working: &[&str], change: impl FnOnce(&mut ShardState)) -> Vec<&'static str> {
        let mut state = state_with(&["sales"]);
        for (id, address) in [("a", "1"), ("b", "2"), ("c", "3"), ("new-b", "2")] {
            state.nodes.insert(id.into(), address.to_owned());
        }
        let mut index = IndexState::clone(&state.indices["sales"]);
        index.settings.number_of_replicas = 1;
        index.shards[0].in_sync.insert("b".into());
        change(&mut index.shards[0]);
        let mut description = NodeDescription::default();
        description.shards.push(ShardDescription {
            shard: Some(index.shard_id(0)),
            ..Default::default()
        });
        state.put(index);

        let descriptions = working.iter().map(|&id| (id.into(), description.clone()));
        let descriptions: NodeReports = descriptions.collect();
        let reports = ShardReports::of(&descriptions);
        let ids = ["a", "b", "c", "new-b"].into_iter();
        ids.filter(|&id| awaited_copies(&state, &reports, &id.into()) > 0)
            .collect()
    }

    #[test]
    fn a_shard_waits_for_a_broken_copy_and_for_a_machine_with_a_new_disk() {
        assert_eq!(waits_for(&["a", "b"], |_| {}), ["new-b"]);
        assert_eq!(waits_for(&["b"], |_| {}), ["a", "new-b"]);
    }

    #[test]
    fn a_dropped_copy_is_awaited_until_the_shard_is_complete_again() {
        let rebuild_on_c = |shard: &mut ShardState| {
            shard.drop_replica(&"b".into());
            shard.start_recovery(&["c".into()], None);
        };
        assert_eq!(waits_for(&["a", "b"], rebuild_on_c), ["b", "c", "new-b"]);
        let rebuilt = waits_for(&["a", "c"], |shard| {
            rebuild_on_c(shard);
            shard.finish_recovery(&"c".into());
        });
        assert_eq!(rebuilt, [""; 0]);
    }

    #[test]
    fn the_target_of_a_move_is_not_awaited() {
        let moving = |shard: &mut ShardState| shard.start_recovery(&["c".into()], Some("a".into()));
        assert!(!waits_for(&["a", "b"], moving).contains(&"c"));
    }
}
