//! Compares the histories of a shard's copies, to find out whether something has gone back in time,
//! and which copy has every acknowledged write. This code does no I/O.
//!
//! Two things can go back. If the cluster state is restored from a backup, some copy has seen a
//! higher primary term than the state knows. If a node's disk is restored, the primary lacks writes
//! that a dropped copy can show were acknowledged. In both cases the allocator stops the shard, and
//! resumes it on the newest copy if there clearly is one.

use std::collections::BTreeSet;

use reckon_base::ErrorKind;
use reckon_proto::shard::{Position, PrimaryHistory, ShardDescription};

use super::copies::StopReason;
use super::{IndexState, NodeId, ShardReports, ShardState};

/// The copies of one shard on all connected nodes, whether or not the state lists them.
pub struct Histories<'a> {
    shard: &'a ShardState,
    pub copies: Vec<CopyHistory<'a>>,
}

#[derive(Clone, Copy)]
pub struct CopyHistory<'a> {
    pub node: &'a NodeId,
    pub report: &'a ShardDescription,
}

/// What to do with a stopped shard.
#[derive(Debug, PartialEq)]
pub enum Verdict {
    /// `primary` has every acknowledged write, and `replicas` are identical to it.
    Resume {
        primary: NodeId,
        replicas: BTreeSet<NodeId>,
    },
    /// The last primary has not been told the new term yet, so a write could still reach it.
    NotFenced,
    /// These nodes are not connected, and might hold a newer copy.
    AwaitsNodes(Vec<NodeId>),
    /// The copy on this node cannot be read, and might be the newest.
    Unreadable(NodeId),
    NoCopy,
    /// Each of these two copies has acknowledged writes that the other lacks.
    Forked(NodeId, NodeId),
}

impl<'a> Histories<'a> {
    pub fn of(
        reports: &'a ShardReports<'a>,
        index: &'a IndexState,
        number: u32,
        shard: &'a ShardState,
    ) -> Self {
        let copies = reports.on_every_node(index, number).into_iter();
        let copies = copies.map(|(node, report)| CopyHistory { node, report });
        Self {
            shard,
            copies: copies.filter(|copy| !copy.is_lost()).collect(),
        }
    }

    /// Returns a primary term that neither the state nor any connected copy has used.
    pub fn unused_term(&self) -> u64 {
        let terms = self.copies.iter().map(|copy| copy.report.primary_term);
        terms
            .fold(self.shard.primary_term, u64::max)
            .saturating_add(1)
    }

    /// Returns the reason to stop a running shard, if there is one.
    pub fn reason_to_stop(&self) -> Option<StopReason> {
        let mut terms = self.copies.iter().map(|copy| copy.report.primary_term);
        if terms.any(|term| term > self.shard.primary_term) {
            return Some(StopReason::StateWentBack);
        }
        let primary = self.primary().filter(|_| !self.must_fence_first())?;
        let mut dropped = self.dropped_copies();
        dropped
            .any(|other| primary.lacks_writes_of(other))
            .then_some(StopReason::CopyWentBack)
    }

    /// True if a former primary is present, and cannot be compared with the new primary yet. Until
    /// the new primary has heard of its term, the former primary can still add writes to both.
    pub fn must_fence_first(&self) -> bool {
        let is_new = self
            .primary()
            .is_some_and(|primary| primary.history().is_none());
        is_new
            && !self.is_fenced()
            && self
                .dropped_copies()
                .any(|copy| copy.acknowledged().is_some())
    }

    /// Decides how a stopped shard goes on. `absent` lists the cluster's disconnected nodes.
    pub fn verdict(&self, absent: &[NodeId]) -> Verdict {
        if !self.is_fenced() {
            return Verdict::NotFenced;
        }
        if !absent.is_empty() {
            return Verdict::AwaitsNodes(absent.to_vec());
        }
        if let Some(copy) = self.considered().find(|copy| !copy.is_readable()) {
            return Verdict::Unreadable(copy.node.clone());
        }
        for one in self.considered() {
            let is_fork =
                |other: &&CopyHistory<'_>| self.may_lack(one, other) && self.may_lack(other, one);
            if let Some(other) = self.considered().find(is_fork) {
                return Verdict::Forked(one.node.clone(), other.node.clone());
            }
        }
        let is_complete =
            |copy: &&CopyHistory<'_>| !self.considered().any(|other| self.may_lack(copy, other));
        let complete = || self.considered().filter(is_complete);
        let is_primary =
            |copy: &CopyHistory<'_>| (*copy.node == self.shard.primary, copy.history().is_some());
        let Some(newest) = complete().max_by_key(|copy| (copy.position(), is_primary(copy))) else {
            return Verdict::NoCopy;
        };
        let identical = complete()
            .filter(|copy| copy.position() == newest.position() && copy.node != newest.node);
        Verdict::Resume {
            primary: newest.node.clone(),
            replicas: identical.map(|copy| copy.node.clone()).collect(),
        }
    }

    /// True if making `copy` the primary could lose an acknowledged write of `other`.
    ///
    /// This is more cautious than [`CopyHistory::lacks_writes_of`]. A primary does not learn whether
    /// a write was acknowledged after a replica failed, so all of the last primary's own writes count
    /// against a copy that the state has dropped.
    fn may_lack(&self, copy: &CopyHistory<'_>, other: &CopyHistory<'_>) -> bool {
        if copy.node == other.node {
            return false;
        }
        let wrote_alone = *other.node == self.shard.primary
            && !self.shard.in_sync.contains(copy.node)
            && other.position() > other.inherited().max(copy.inherited());
        let wrote_after_rollback = other
            .went_back_behind(copy)
            .is_some_and(|restarted_at| other.position() > restarted_at);
        copy.lacks_writes_of(other) || wrote_alone || wrote_after_rollback
    }

    fn is_fenced(&self) -> bool {
        let primary = self.primary();
        primary.is_none_or(|primary| primary.report.primary_term >= self.shard.primary_term)
    }

    fn primary(&self) -> Option<&CopyHistory<'a>> {
        let mut copies = self.copies.iter();
        copies.find(|copy| *copy.node == self.shard.primary && copy.is_readable())
    }

    /// Returns the copies that an operator has not given up.
    fn considered(&self) -> impl Iterator<Item = &CopyHistory<'a>> {
        let copies = self.copies.iter();
        copies.filter(|copy| !self.shard.overruled.contains(copy.node))
    }

    /// Returns the copies whose files the allocator is free to replace or delete. In-sync replicas
    /// need no check here, because the primary compares itself with them before it writes to them.
    fn dropped_copies(&self) -> impl Iterator<Item = &CopyHistory<'a>> {
        self.considered()
            .filter(|copy| copy.is_readable() && !self.shard.is_held_by(copy.node))
    }
}

impl CopyHistory<'_> {
    pub fn is_readable(&self) -> bool {
        self.report.failure.is_none() && !self.report.damaged
    }

    pub fn position(&self) -> Position {
        self.report.position.unwrap_or_default()
    }

    /// True if the node was told to hold the shard, but has no folder for it.
    fn is_lost(&self) -> bool {
        let failure = self.report.failure.as_ref();
        !self.report.damaged
            && failure.is_some_and(|why| why.kind == ErrorKind::ShardUnavailable.name())
    }

    fn history(&self) -> Option<&PrimaryHistory> {
        self.report.primary_history.as_ref()
    }

    /// Returns the end of the changes that this copy received from other primaries.
    fn inherited(&self) -> Position {
        let took_over_at = self.history().and_then(|history| history.took_over_at);
        took_over_at.unwrap_or(self.position())
    }

    /// Returns the end of the acknowledged changes that this copy wrote as the primary, if any.
    fn acknowledged(&self) -> Option<Position> {
        let acknowledged = self.history()?.acknowledged;
        acknowledged.filter(|acknowledged| *acknowledged > self.inherited())
    }

    /// True if `other` has changes that this copy must have had, and does not have.
    fn lacks_writes_of(&self, other: &CopyHistory<'_>) -> bool {
        other.acknowledged() > Some(self.inherited()) || self.went_back_behind(other).is_some()
    }

    /// Returns the position at which this primary restarted, if `other` has later changes that only
    /// this primary can have sent it. A primary syncs a change before it sends it, so this happens
    /// only if its disk has gone back.
    fn went_back_behind(&self, other: &CopyHistory<'_>) -> Option<Position> {
        let history = self.history()?;
        let was_own_replica =
            other.history().is_none() && other.position().last_term >= history.first_term;
        let was_contacted = history
            .contacted
            .iter()
            .any(|node| node == other.node.as_str());
        let restarted_at = history.restarted_at.filter(|at| other.position() > *at);
        restarted_at.filter(|_| was_own_replica && !was_contacted)
    }
}

impl Verdict {
    /// Says what the shard is waiting for, and what an operator can do about it.
    pub fn explain(&self) -> String {
        match self {
            Self::Resume { primary, .. } => {
                format!("the shard is about to resume on node [{primary}]")
            }
            Self::NotFenced => "the last primary is being told to refuse writes".to_owned(),
            Self::AwaitsNodes(nodes) => {
                let nodes: Vec<_> = nodes.iter().map(NodeId::as_str).collect();
                format!(
                    "the nodes [{}] are not connected, and might hold a newer copy; start them, or \
                     choose a copy to keep",
                    nodes.join(", ")
                )
            }
            Self::Unreadable(node) => format!(
                "the copy on node [{node}] cannot be read, and might be the newest; mend that node, \
                 or choose a copy to keep"
            ),
            Self::NoCopy => {
                "no node has a usable copy; join the node that has one, or restore the \
                index from a snapshot"
                    .to_owned()
            }
            Self::Forked(one, other) => format!(
                "the copies on nodes [{one}] and [{other}] each have writes that the other lacks; \
                 choose the copy to keep"
            ),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at((last_term, next_seq_no): (u64, u64)) -> Option<Position> {
        Some(Position {
            last_term,
            next_seq_no,
        })
    }

    fn replica(term: u64, position: (u64, u64)) -> ShardDescription {
        ShardDescription {
            primary_term: term,
            position: at(position),
            ..ShardDescription::default()
        }
    }

    /// Returns a copy that became the primary in `term`, and has had all of its writes acknowledged.
    fn primary(term: u64, took_over_at: (u64, u64), position: (u64, u64)) -> ShardDescription {
        let history = PrimaryHistory {
            first_term: term,
            took_over_at: at(took_over_at),
            acknowledged: at(position),
            ..PrimaryHistory::default()
        };
        ShardDescription {
            primary_history: Some(history),
            ..replica(term, position)
        }
    }

    fn with(
        mut copy: ShardDescription,
        edit: impl FnOnce(&mut PrimaryHistory),
    ) -> ShardDescription {
        edit(copy.primary_history.as_mut().unwrap());
        copy
    }

    /// The state's primary is on node `a`.
    fn shard(term: u64, in_sync: &[&str]) -> ShardState {
        ShardState {
            primary_term: term,
            created: true,
            ..ShardState::new("a".into(), in_sync.iter().map(|node| NodeId::from(*node)))
        }
    }

    /// Judges the copies on the nodes `a`, `b` and so on.
    fn judge(shard: &ShardState, reports: &[ShardDescription]) -> (Option<StopReason>, Verdict) {
        let nodes = ["a", "b", "c"].map(NodeId::from);
        let copies = nodes
            .iter()
            .zip(reports)
            .map(|(node, report)| CopyHistory { node, report });
        let histories = Histories {
            shard,
            copies: copies.collect(),
        };
        (histories.reason_to_stop(), histories.verdict(&[]))
    }

    fn resume(primary: &str, replicas: &[&str]) -> Verdict {
        Verdict::Resume {
            primary: primary.into(),
            replicas: replicas.iter().map(|node| NodeId::from(*node)).collect(),
        }
    }

    const COPY_WENT_BACK: Option<StopReason> = Some(StopReason::CopyWentBack);

    #[test]
    fn a_former_primary_with_unacknowledged_writes_is_no_reason_to_stop() {
        let former = with(primary(1, (0, 0), (1, 12)), |history| {
            history.acknowledged = at((1, 10))
        });
        for position in [(1, 10), (2, 15)] {
            let reports = [primary(2, (1, 10), position), former.clone()];
            assert_eq!(judge(&shard(2, &[]), &reports).0, None);
        }
    }

    #[test]
    fn an_outdated_replica_that_was_promoted_gives_way_unless_it_has_written() {
        let former = primary(1, (0, 0), (1, 20));
        let idle = [primary(2, (1, 10), (1, 10)), former.clone()];
        assert_eq!(
            judge(&shard(2, &[]), &idle),
            (COPY_WENT_BACK, resume("b", &[]))
        );

        let busy = [primary(2, (1, 10), (2, 11)), former];
        let forked = Verdict::Forked("a".into(), "b".into());
        assert_eq!(judge(&shard(2, &[]), &busy), (COPY_WENT_BACK, forked));

        let mut decided = shard(2, &[]);
        decided.overruled.insert("b".into());
        assert_eq!(judge(&decided, &busy), (None, resume("a", &[])));
    }

    #[test]
    fn a_promoted_copy_is_judged_only_after_it_has_heard_of_its_term() {
        let reports = [replica(1, (1, 10)), primary(1, (0, 0), (1, 20))];
        assert_eq!(judge(&shard(2, &[]), &reports), (None, Verdict::NotFenced));
    }

    #[test]
    fn a_primary_that_restarted_behind_its_dropped_replica_is_found_out() {
        let restarted = |position| {
            with(primary(1, (0, 0), position), |history| {
                history.restarted_at = at((1, 10))
            })
        };
        let judge = |copy| judge(&shard(1, &[]), &[copy, replica(1, (1, 20))]);
        assert_eq!(
            judge(restarted((1, 10))),
            (COPY_WENT_BACK, resume("b", &[]))
        );
        // New writes can bring the primary to the replica's own position, or past it.
        for next_seq_no in [11, 20, 30] {
            let forked = Verdict::Forked("a".into(), "b".into());
            assert_eq!(judge(restarted((1, next_seq_no))), (COPY_WENT_BACK, forked));
        }
        let in_contact = with(restarted((1, 30)), |history| {
            history.contacted.push("b".to_owned())
        });
        assert_eq!(judge(in_contact).0, None);
    }

    #[test]
    fn an_older_state_follows_the_newest_copy_and_keeps_its_twins() {
        let went_back = Some(StopReason::StateWentBack);
        let reports = [
            primary(1, (0, 0), (1, 10)),
            primary(3, (1, 10), (3, 14)),
            replica(3, (3, 14)),
        ];
        assert_eq!(
            judge(&shard(1, &["b"]), &reports),
            (went_back, resume("b", &["c"]))
        );

        // The restored state has let the former primary write again.
        let reports = [primary(1, (0, 0), (1, 11)), primary(3, (1, 10), (3, 14))];
        let forked = Verdict::Forked("a".into(), "b".into());
        assert_eq!(judge(&shard(1, &[]), &reports), (went_back, forked));
    }

    #[test]
    fn a_copy_that_cannot_be_read_leaves_the_choice_to_an_operator() {
        let damaged = ShardDescription {
            damaged: true,
            ..replica(3, (3, 14))
        };
        let verdict = judge(&shard(1, &[]), &[replica(1, (1, 10)), damaged]).1;
        assert_eq!(verdict, Verdict::Unreadable("b".into()));
        assert_eq!(judge(&shard(1, &[]), &[]).1, Verdict::NoCopy);
    }
}
