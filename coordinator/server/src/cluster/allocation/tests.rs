//! Tests the allocator's decisions on a model cluster, whose nodes carry out every step
//! successfully.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use reckon_proto::shard::{NodeDescription, Position, ShardDescription};

use super::decide::{Presence, View, next_steps};
use super::step::{Action, MaintenanceTask, ShardKey, Step};
use super::store;
use crate::cluster::state::tests::state_with;
use crate::cluster::{ClusterState, IndexState, NodeId, NodeReports, ShardReports, ShardState};

struct Model {
    state: ClusterState,
    nodes: BTreeMap<NodeId, Presence>,
    damaged: BTreeSet<NodeId>,
    ahead: BTreeSet<NodeId>,
    busy: BTreeSet<ShardKey>,
    postponed: BTreeSet<(ShardKey, MaintenanceTask)>,
}

fn ids(letters: &str) -> Vec<NodeId> {
    let id = |letter: char| NodeId::from(letter.to_string().as_str());
    letters.chars().map(id).collect()
}

fn recover(targets: &str, leaving: &str) -> Action {
    Action::Recover {
        targets: ids(targets),
        leaving: ids(leaving).pop(),
    }
}

impl Model {
    /// Each letter of `nodes` is a node. Each string of `shards` lists one shard's nodes, primary
    /// first.
    fn new(nodes: &str, replicas: u32, shards: &[&str]) -> Self {
        let present = ids(nodes).into_iter().map(|id| (id, Presence::Since(0)));
        let mut model = Self {
            state: state_with(&[]),
            nodes: present.collect(),
            damaged: BTreeSet::new(),
            ahead: BTreeSet::new(),
            busy: BTreeSet::new(),
            postponed: BTreeSet::new(),
        };
        model.add_index("sales", replicas, shards);
        model
    }

    fn add_index(&mut self, name: &str, replicas: u32, shards: &[&str]) {
        let shard = |letters: &&str| {
            let mut nodes = ids(letters);
            let mut shard = ShardState::new(nodes.remove(0), nodes);
            shard.created = true;
            shard
        };
        let mut index = IndexState::clone(&state_with(&[name]).indices[name]);
        index.settings.number_of_replicas = replicas;
        index.shards = shards.iter().map(shard).collect();
        self.state.put(index);
    }

    fn make_absent(&mut self, node: &str, seconds: u64) {
        let absence = Presence::AbsentFor(Duration::from_secs(seconds));
        self.nodes.insert(node.into(), absence);
    }

    fn change_first_shard(&mut self, change: impl FnOnce(&mut ShardState)) {
        let index = self.state.indices["sales"].clone();
        self.state.change_shard(&index, 0, change).unwrap();
    }

    fn first_key(&self) -> ShardKey {
        (self.state.indices["sales"].uuid.clone(), 0)
    }

    fn describe(&self, node: &NodeId) -> NodeDescription {
        let mut description = NodeDescription::default();
        for index in self.state.indices.values() {
            for (number, shard) in index.shards_on(node) {
                description.shards.push(ShardDescription {
                    shard: Some(index.shard_id(number)),
                    primary_term: shard.primary_term,
                    damaged: self.damaged.contains(node),
                    position: Some(Position {
                        next_seq_no: self.ahead.contains(node).into(),
                        last_term: 1,
                    }),
                    ..Default::default()
                });
            }
        }
        description
    }

    fn steps(&self) -> Vec<Step> {
        let nodes = self.nodes.iter();
        let survey: NodeReports = nodes
            .filter(|(_, presence)| matches!(presence, Presence::Since(_)))
            .map(|(node, _)| (node.clone(), self.describe(node)))
            .collect();
        next_steps(&View {
            state: &self.state,
            reports: ShardReports::of(&survey),
            nodes: self.nodes.clone(),
            busy: self.busy.clone(),
            postponed: self.postponed.clone(),
        })
    }

    fn actions(&self) -> Vec<Action> {
        self.steps().into_iter().map(|step| step.action).collect()
    }

    /// Applies steps until none is left, and returns the number of copies that were built.
    fn run_until_stable(&mut self) -> usize {
        let mut built = 0;
        for _ in 0..200 {
            let steps = self.steps();
            if steps.is_empty() {
                return built;
            }
            for step in steps {
                store(&step, &mut self.state).unwrap();
                let finish = |shard: &mut ShardState| {
                    for target in shard.recovering.clone() {
                        shard.finish_recovery(&target);
                        built += 1;
                    }
                    if let Action::Remove(node) = &step.action {
                        shard.former.remove(node);
                    }
                    assert!(!shard.in_sync.contains(&shard.primary));
                };
                let finished = self.state.change_shard(&step.index, step.number, finish);
                finished.unwrap();
            }
        }
        panic!("the allocator never comes to rest");
    }

    fn copies_on_each_node(&self) -> Vec<usize> {
        let count = |node| self.describe(node).shards.len();
        self.nodes.keys().map(count).collect()
    }
}

#[test]
fn a_complete_and_balanced_cluster_is_left_alone() {
    assert_eq!(Model::new("abc", 1, &["ab", "ca", "bc"]).actions(), []);
    assert_eq!(Model::new("ab", 5, &["ab"]).actions(), []);
}

#[test]
fn an_absent_primary_is_replaced_by_the_most_advanced_replica() {
    let mut model = Model::new("abc", 2, &["abc"]);
    model.ahead.insert("b".into());
    model.busy.insert(model.first_key());
    model.make_absent("a", 3);
    assert_eq!(model.actions(), []);
    model.make_absent("a", 4);
    assert_eq!(model.actions(), [Action::Promote("b".into())]);
}

#[test]
fn a_damaged_copy_is_replaced_at_once() {
    let mut model = Model::new("ab", 1, &["ab", "ba"]);
    model.damaged.insert("a".into());
    let expected = [Action::Promote("b".into()), Action::Drop("a".into())];
    assert_eq!(model.actions(), expected);
}

#[test]
fn nothing_is_dropped_or_removed_while_no_in_sync_copy_serves() {
    let mut model = Model::new("abcd", 0, &["abc"]);
    model.change_first_shard(|shard| {
        shard.drop_replica(&"c".into());
        shard.start_recovery(&ids("d"), None);
    });
    model.make_absent("a", 600);
    model.damaged.insert("b".into());
    assert_eq!(model.actions(), []);
}

#[test]
fn a_missing_copy_waits_for_its_node_and_is_then_built_elsewhere() {
    let mut model = Model::new("abc", 1, &["ac"]);
    model.make_absent("c", 5);
    assert_eq!(model.actions(), []);
    model.change_first_shard(|shard| shard.drop_replica(&"c".into()));
    assert_eq!(model.actions(), []);
    model.make_absent("c", 10);
    assert_eq!(model.actions(), [recover("b", "")]);
    model.nodes.insert("c".into(), Presence::Since(1));
    assert_eq!(model.actions(), [recover("c", "")]);
}

#[test]
fn an_abandoned_recovery_is_dropped_and_a_failed_target_is_skipped() {
    let mut model = Model::new("abc", 1, &["a"]);
    model.change_first_shard(|shard| shard.start_recovery(&ids("b"), None));
    assert_eq!(model.actions(), [Action::Drop("b".into())]);
    model.change_first_shard(|shard| shard.drop_replica(&"b".into()));
    let failed = (model.first_key(), MaintenanceTask::Copy("b".into()));
    model.postponed.insert(failed);
    assert_eq!(model.actions(), [recover("c", "")]);
}

#[test]
fn copies_that_differ_are_compared_by_their_primary() {
    let mut model = Model::new("ab", 1, &["ab"]);
    model.ahead.insert("b".into());
    assert_eq!(model.actions(), [Action::Resync(ids("b"))]);
    model
        .postponed
        .insert((model.first_key(), MaintenanceTask::Resync));
    assert_eq!(model.actions(), []);
}

#[test]
fn a_leftover_is_kept_until_the_shard_has_all_of_its_copies() {
    for (replicas, expected) in [(1, vec![]), (0, vec![Action::Remove("b".into())])] {
        let mut model = Model::new("ab", replicas, &["ab"]);
        model.state.draining.insert("b".into());
        model.change_first_shard(|shard| shard.drop_replica(&"b".into()));
        assert_eq!(model.actions(), expected);
    }
}

#[test]
fn a_step_is_skipped_once_its_shard_has_changed() {
    let mut model = Model::new("ab", 1, &["ab"]);
    model.make_absent("a", 4);
    let promotion = model.steps().remove(0);
    model.change_first_shard(|shard| shard.drop_replica(&"b".into()));
    assert_eq!(store(&promotion, &mut model.state), None);
}

#[test]
fn the_number_of_replicas_is_followed_up_and_down() {
    let mut model = Model::new("abc", 2, &["a", "b", "c"]);
    assert_eq!(model.run_until_stable(), 6);
    assert_eq!(model.copies_on_each_node(), [3, 3, 3]);
    let mut model = Model::new("abc", 0, &["abc", "bca", "cab"]);
    assert_eq!(model.run_until_stable(), 0);
    assert_eq!(model.copies_on_each_node(), [1, 1, 1]);
}

#[test]
fn a_new_node_gets_its_share_a_few_shards_at_a_time() {
    let mut model = Model::new("abc", 1, &["ab", "ba", "ab", "ba", "ab", "ba"]);
    assert_eq!(model.actions(), [recover("c", "b"), recover("c", "a")]);
    assert_eq!(model.run_until_stable(), 4);
    assert_eq!(model.copies_on_each_node(), [4, 4, 4]);
}

#[test]
fn small_indices_move_only_to_a_node_that_is_newer_than_they_are() {
    let mut model = Model::new("ab", 0, &["a"]);
    model.add_index("returns", 0, &["a"]);
    assert_eq!(model.actions(), []);
    model.nodes.insert("b".into(), Presence::Since(1));
    assert_eq!(model.run_until_stable(), 1);
    assert_eq!(model.copies_on_each_node(), [1, 1]);
}

#[test]
fn a_draining_node_is_emptied_only_if_its_copies_have_somewhere_to_go() {
    let mut model = Model::new("abc", 1, &["ab", "ca", "bc"]);
    model.state.draining.insert("a".into());
    assert_eq!(model.run_until_stable(), 2);
    assert_eq!(model.copies_on_each_node(), [0, 3, 3]);
    model.state.draining.insert("b".into());
    assert_eq!(model.actions(), []);
}

#[test]
fn every_small_cluster_becomes_stable_with_all_copies() {
    for nodes in ["a", "ab", "abc", "abcd", "abcde"] {
        for (shards, replicas) in (1..8).flat_map(|shards| (0..4).map(move |r| (shards, r))) {
            let mut model = Model::new(nodes, replicas, &vec!["a"; shards]);
            model.run_until_stable();
            let counts = model.copies_on_each_node();
            let copies = nodes.len().min(replicas as usize + 1);
            assert_eq!(counts.iter().sum::<usize>(), shards * copies);
            let gap = counts.iter().max().unwrap() - counts.iter().min().unwrap();
            assert!(gap <= 1, "{shards} shards, {replicas} replicas: {counts:?}");
        }
    }
}
