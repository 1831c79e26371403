//! Decides the next step for each shard. This code does not read the clock or call any node.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Duration;

use reckon_proto::shard::ShardDescription;

use super::load::Load;
use super::step::{Action, MaintenanceTask, ShardKey, Step};
use crate::cluster::histories::{Histories, Verdict};
use crate::cluster::{ClusterState, IndexState, NodeId, ShardReports, ShardState};

/// A primary is replaced if its node has not answered for this long.
const MAX_PRIMARY_ABSENCE: Duration = Duration::from_secs(4);

/// All the input to a decision.
pub struct View<'a> {
    pub state: &'a ClusterState,
    /// What the nodes report. The reports were requested after `state` was read. So if `state`
    /// lists a copy as created and the reports lack it, the copy has been lost: it cannot be too
    /// new to appear.
    pub reports: ShardReports<'a>,
    pub nodes: BTreeMap<NodeId, Presence>,
    /// The shards whose previous step is still running.
    pub busy: BTreeSet<ShardKey>,
    /// The tasks that have run or failed recently, and must not be started again yet.
    pub postponed: BTreeSet<(ShardKey, MaintenanceTask)>,
}

#[derive(Clone, Copy)]
pub enum Presence {
    /// The node is connected. The value is when it connected or was last draining, whichever is
    /// later, in milliseconds since 1970. Rebalancing uses this time to recognise a newcomer, so a
    /// node that was drained counts as new again.
    Since(i64),
    AbsentFor(Duration),
}

/// Returns at most one step for each shard. A node runs only a few recoveries at a time, so repairs
/// are planned before moves.
pub fn next_steps(view: &View<'_>) -> Vec<Step> {
    let mut load = Load::of(view.state);
    let (mut steps, mut complete) = (Vec::new(), Vec::new());
    let mut may_rebalance = true;
    for shard in view.shards() {
        if let ControlFlow::Break(action) = shard.check_histories() {
            steps.extend(action.map(|action| shard.take(action, &mut load)));
            continue;
        }
        may_rebalance &= !shard.awaits_a_copy();
        match shard.repair(&load) {
            Some(action) => steps.push(shard.take(action, &mut load)),
            None if shard.is_ready() && shard.missing_copies() == 0 => complete.push(shard),
            None => {}
        }
    }
    for shard in complete {
        let action = shard
            .drain(&load)
            .or_else(|| shard.rebalance(&load).filter(|_| may_rebalance))
            .or_else(|| shard.remove_leftover());
        steps.extend(action.map(|action| shard.take(action, &mut load)));
    }
    steps
}

impl View<'_> {
    fn shards(&self) -> impl Iterator<Item = Shard<'_>> {
        self.state.indices.values().flat_map(move |index| {
            index.numbered_shards().map(move |(number, copies)| Shard {
                view: self,
                index,
                number,
                copies,
            })
        })
    }

    fn absence(&self, node: &NodeId) -> Option<Duration> {
        match self.nodes.get(node) {
            Some(Presence::Since(_)) => None,
            Some(Presence::AbsentFor(time)) => Some(*time),
            None => Some(Duration::MAX),
        }
    }

    fn is_present(&self, node: &NodeId) -> bool {
        self.absence(node).is_none()
    }

    fn is_draining(&self, node: &NodeId) -> bool {
        self.state.draining.contains(node)
    }

    /// Returns the nodes that can take new copies: those that are connected and not draining.
    fn eligible_nodes(&self) -> impl Iterator<Item = &NodeId> {
        let nodes = self.nodes.keys();
        nodes.filter(|node| self.is_present(node) && !self.is_draining(node))
    }

    fn has_capacity(&self, node: &NodeId, load: &Load<'_>) -> bool {
        load.recoveries(node) < self.state.settings().node_concurrent_recoveries
    }
}

struct Shard<'a> {
    view: &'a View<'a>,
    index: &'a Arc<IndexState>,
    number: u32,
    copies: &'a ShardState,
}

impl<'a> Shard<'a> {
    /// Stops a shard if something has gone back in time, and resumes it once its newest copy is
    /// known. No other step may be taken unless this continues, because any other step could
    /// overwrite the newest copy.
    fn check_histories(&self) -> ControlFlow<Option<Action>> {
        let histories = Histories::of(&self.view.reports, self.index, self.number, self.copies);
        let term = histories.unused_term();
        if self.copies.stopped.is_some() {
            let absent = self
                .view
                .nodes
                .keys()
                .filter(|node| !self.view.is_present(node));
            return ControlFlow::Break(match histories.verdict(&Vec::from_iter(absent.cloned())) {
                Verdict::Resume { primary, replicas } => Some(Action::Resume {
                    primary,
                    replicas,
                    term,
                }),
                Verdict::NotFenced => self.announce_term(Vec::new()),
                Verdict::AwaitsNodes(_)
                | Verdict::Unreadable(_)
                | Verdict::NoCopy
                | Verdict::Forked(..) => None,
            });
        }
        if let Some(reason) = histories.reason_to_stop() {
            return ControlFlow::Break(Some(Action::Stop { reason, term }));
        }
        if histories.must_fence_first() {
            return ControlFlow::Break(
                self.announce_term(self.healthy_replicas().cloned().collect()),
            );
        }
        ControlFlow::Continue(())
    }

    /// Tells the primary and `replicas` the shard's term, unless that was tried a moment ago.
    fn announce_term(&self, replicas: Vec<NodeId>) -> Option<Action> {
        let is_due = self.is_ready() && !self.is_postponed(MaintenanceTask::Resync);
        is_due.then_some(Action::Resync(replicas))
    }

    fn repair(&self, load: &Load<'_>) -> Option<Action> {
        if !self.is_healthy(&self.copies.primary) {
            // No replica is dropped while the primary is down, because any of them may be the last
            // good copy.
            return self.replace_primary();
        }
        if !self.is_ready() {
            return None;
        }
        self.drop_broken()
            .or_else(|| self.resync())
            .or_else(|| self.drop_surplus(load))
            .or_else(|| self.add_replicas(load))
    }

    fn replace_primary(&self) -> Option<Action> {
        match self.view.absence(&self.copies.primary) {
            Some(absence) if absence < MAX_PRIMARY_ABSENCE => None,
            Some(_) | None => self.promote(),
        }
    }

    /// Picks the new primary. Any in-sync replica is safe, because each has all acknowledged writes.
    /// A replica on a node that is not draining is preferred. After that, the replica that is
    /// furthest ahead is preferred, because it keeps the most unacknowledged writes.
    fn promote(&self) -> Option<Action> {
        let successor = self.healthy_replicas().max_by_key(|node| {
            let position = self.report(node).and_then(|report| report.position);
            (!self.view.is_draining(node), position)
        });
        successor.cloned().map(Action::Promote)
    }

    /// Drops a broken replica, or an abandoned recovery. No job is running for this shard, so
    /// nothing is building a copy that is still listed as recovering.
    fn drop_broken(&self) -> Option<Action> {
        let mut replicas = self.copies.in_sync.iter();
        let broken = replicas.find(|node| self.view.is_present(node) && !self.is_healthy(node));
        let node = broken.or(self.copies.recovering.first())?;
        Some(Action::Drop(node.clone()))
    }

    /// Asks the primary to check its replicas if their reported positions differ. Positions also
    /// differ while a write is in flight, so only the primary can tell whether a replica has really
    /// diverged.
    fn resync(&self) -> Option<Action> {
        let position = self.report(&self.copies.primary)?.position;
        let may_differ = |report: &ShardDescription| {
            report.position != position || report.primary_term < self.copies.primary_term
        };
        let copies = self.copies.in_sync_copies();
        let is_due = copies.filter_map(|node| self.report(node)).any(may_differ);
        (is_due && !self.is_postponed(MaintenanceTask::Resync))
            .then(|| Action::Resync(self.healthy_replicas().cloned().collect()))
    }

    /// Drops one copy if the shard has too many. This is also the second half of a move.
    fn drop_surplus(&self, load: &Load<'_>) -> Option<Action> {
        let has_surplus = self.copies.in_sync_copies().count() > self.index.wanted_copies();
        if !has_surplus && self.copies.leaving.is_none() {
            return None;
        }
        let spare = self.copies.in_sync_copies().max_by_key(|node| {
            (
                !self.is_healthy(node),
                self.copies.leaving.as_ref() == Some(*node),
                self.view.is_draining(node),
                **node != self.copies.primary,
                load.weight(self.index, node),
            )
        })?;
        if *spare == self.copies.primary {
            self.promote()
        } else {
            Some(Action::Drop(spare.clone()))
        }
    }

    /// Builds missing replicas. A node that held a copy before gets it back at once. The copy of an
    /// absent node is built elsewhere only after the index's `node_left_delay`, in case the node
    /// returns.
    fn add_replicas(&self, load: &Load<'_>) -> Option<Action> {
        let missing = self.missing_copies();
        if missing == 0 {
            return None;
        }
        let delay = self.index.settings.node_left_delay;
        let holders = self.copies.in_sync.iter().chain(&self.copies.former);
        let absences = holders.filter_map(|node| self.view.absence(node));
        let kept = absences.filter(|absence| *absence < delay).count();

        let (mut targets, others): (Vec<_>, Vec<_>) = self
            .candidates(load)
            .into_iter()
            .partition(|node| self.copies.former.contains(*node));
        targets.truncate(missing);
        let vacant = missing.saturating_sub(targets.len() + kept);
        targets.extend(others.into_iter().take(vacant));
        self.recover(targets, None, load)
    }

    fn drain(&self, load: &Load<'_>) -> Option<Action> {
        let mut copies = self.copies.in_sync_copies();
        let source = copies.find(|node| self.view.is_draining(node))?;
        let target = *self.candidates(load).first()?;
        self.recover(vec![target], Some(source), load)
    }

    /// Moves a copy from a fuller node to an emptier node. Their loads must differ by at least two,
    /// so each move evens out the cluster and copies never move back and forth.
    fn rebalance(&self, load: &Load<'_>) -> Option<Action> {
        if load.moves >= self.view.state.settings().concurrent_rebalance {
            return None;
        }
        let weight = |node: &NodeId| load.weight(self.index, node);
        let copies = self.copies.in_sync_copies();
        let source = copies.max_by_key(|node| weight(node))?;
        let target = *self.candidates(load).first()?;
        let (from, to) = (weight(source), weight(target));
        let spreads_index = from.of_index >= to.of_index + 2;
        // Deleting indices leaves some nodes emptier, but new indices will fill those nodes. A move
        // that only evens out the nodes' total numbers of copies is therefore made only if the
        // target joined after this index was created.
        let fills_newcomer =
            from.of_index > to.of_index && from.total >= to.total + 2 && self.is_older_than(target);
        if !spreads_index && !fills_newcomer {
            return None;
        }
        self.recover(vec![target], Some(source), load)
    }

    /// Deletes the files of a dropped copy. Call this only for a shard that has all of its copies,
    /// because the files may otherwise still be needed.
    fn remove_leftover(&self) -> Option<Action> {
        let has_leftover = |node: &&NodeId| {
            let is_reported = self.view.reports.has(node, self.index, self.number);
            (is_reported || self.copies.former.contains(*node))
                && self.view.is_present(node)
                && self.is_free(node)
        };
        let node = self.view.nodes.keys().find(has_leftover)?;
        Some(Action::Remove(node.clone()))
    }

    /// Starts recoveries on those `targets` that have spare capacity. For a busy target we wait,
    /// because choosing a worse node would cost a second move later.
    fn recover(
        &self,
        mut targets: Vec<&NodeId>,
        leaving: Option<&NodeId>,
        load: &Load<'_>,
    ) -> Option<Action> {
        targets.retain(|node| self.view.has_capacity(node, load));
        (!targets.is_empty()).then(|| Action::Recover {
            targets: targets.into_iter().cloned().collect(),
            leaving: leaving.cloned(),
        })
    }

    /// Turns `action` into a step, and counts the action in `load`, so that decisions about later
    /// shards take it into account.
    fn take(&self, action: Action, load: &mut Load<'a>) -> Step {
        match &action {
            Action::Recover { targets, leaving } => {
                load.note_recovery(self.index, targets, leaving.as_ref());
            }
            Action::Drop(node) if self.copies.leaving.as_ref() != Some(node) => {
                load.subtract(self.index, node);
            }
            Action::Drop(_)
            | Action::Promote(_)
            | Action::Resync(_)
            | Action::Remove(_)
            | Action::Stop { .. }
            | Action::Resume { .. } => {}
        }
        Step {
            index: Arc::clone(self.index),
            number: self.number,
            action,
        }
    }

    /// Returns the nodes that could take a copy of this shard, least loaded first.
    fn candidates(&self, load: &Load<'_>) -> Vec<&'a NodeId> {
        let open = self.view.eligible_nodes();
        let mut nodes: Vec<_> = open.filter(|node| self.is_free(node)).collect();
        nodes.sort_by_key(|node| load.weight(self.index, node));
        nodes
    }

    fn is_free(&self, node: &NodeId) -> bool {
        !self.copies.is_held_by(node) && !self.is_postponed(MaintenanceTask::Copy(node.clone()))
    }

    fn is_older_than(&self, node: &NodeId) -> bool {
        let created = self.index.created_at_millis;
        matches!(self.view.nodes.get(node), Some(Presence::Since(arrival)) if *arrival > created)
    }

    fn missing_copies(&self) -> usize {
        let wanted = self.index.wanted_copies();
        wanted.saturating_sub(1 + self.healthy_replicas().count())
    }

    /// True if a copy is missing and some node could hold it.
    fn awaits_a_copy(&self) -> bool {
        let mut open = self.view.eligible_nodes();
        self.missing_copies() > 0
            && self.is_healthy(&self.copies.primary)
            && open.any(|node| !self.copies.has_in_sync_copy_on(node))
    }

    fn is_ready(&self) -> bool {
        self.report(&self.copies.primary).is_some()
            && self.copies.created
            && !self.view.busy.contains(&self.key())
    }

    fn healthy_replicas(&self) -> impl Iterator<Item = &NodeId> {
        let replicas = self.copies.in_sync.iter();
        replicas.filter(|node| self.is_healthy(node))
    }

    /// True if the copy on `node` works, or is about to be created.
    fn is_healthy(&self, node: &NodeId) -> bool {
        self.view.is_present(node) && (!self.copies.created || self.report(node).is_some())
    }

    fn report<'s>(&'s self, node: &'s NodeId) -> Option<&'s ShardDescription> {
        self.view.reports.copy(node, self.index, self.number)
    }

    fn is_postponed(&self, task: MaintenanceTask) -> bool {
        self.view.postponed.contains(&(self.key(), task))
    }

    fn key(&self) -> ShardKey {
        (self.index.uuid.clone(), self.number)
    }
}
