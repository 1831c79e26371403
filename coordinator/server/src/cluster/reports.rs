//! Compares the shard copies that nodes report with the copies that the cluster state expects.

use std::collections::HashMap;

use reckon_proto::shard::ShardDescription;

use super::{IndexState, NodeId, NodeReports};

/// The shard copies that nodes have reported, arranged for look-up.
pub struct ShardReports<'a> {
    nodes: &'a NodeReports,
    /// The key is the node, the index's uuid and the shard number.
    reports: HashMap<(&'a NodeId, &'a str, u32), &'a ShardDescription>,
}

/// The condition of a shard copy. If a shard has more copies than its index asks for, the copies
/// whose phase comes first here are the ones that are listed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Phase {
    /// The copy serves requests while its replacement is built on another node.
    Relocating,
    Started,
    Initializing,
    Unassigned,
}

/// One of the copies that an index asks for.
pub struct CopyStatus<'a> {
    pub is_primary: bool,
    pub phase: Phase,
    pub node: Option<&'a NodeId>,
    /// What the node reports about the copy. This is `None` unless the copy can serve requests.
    pub report: Option<&'a ShardDescription>,
}

impl<'a> ShardReports<'a> {
    pub fn of(nodes: &'a NodeReports) -> Self {
        let mut reports = HashMap::new();
        for (node, description) in nodes {
            for shard in &description.shards {
                let ids = shard.shard.iter();
                reports.extend(ids.map(|id| ((node, id.index_uuid.as_str(), id.number), shard)));
            }
        }
        Self { nodes, reports }
    }

    /// True if `node` reports a copy of the shard, even a failed or damaged one.
    pub fn has(&self, node: &NodeId, index: &IndexState, number: u32) -> bool {
        self.reports
            .contains_key(&(node, index.uuid.as_str(), number))
    }

    /// Returns every reported copy of a shard, including those that the state does not list.
    pub fn on_every_node<'s>(
        &'s self,
        index: &'s IndexState,
        number: u32,
    ) -> Vec<(&'s NodeId, &'s ShardDescription)> {
        let copy_on = |node: &'s NodeId| {
            let report: &ShardDescription =
                self.reports.get(&(node, index.uuid.as_str(), number))?;
            Some((node, report))
        };
        self.nodes.keys().filter_map(copy_on).collect()
    }

    /// Returns the report of the copy on `node`, unless that copy is missing, failed or damaged.
    pub fn copy<'s>(
        &'s self,
        node: &'s NodeId,
        index: &'s IndexState,
        number: u32,
    ) -> Option<&'s ShardDescription> {
        let report = self.reports.get(&(node, index.uuid.as_str(), number))?;
        (report.failure.is_none() && !report.damaged).then_some(*report)
    }

    /// Returns the report from which a shard's statistics are taken: the primary's if it is
    /// healthy, and otherwise an in-sync replica's.
    pub fn shard<'s>(&'s self, index: &'s IndexState, number: u32) -> Option<&'s ShardDescription> {
        let mut nodes = index.shard(number).ok()?.in_sync_copies();
        nodes.find_map(|node| self.copy(node, index, number))
    }

    /// Lists the primary and then the replicas. A copy that is moving is listed once, on the node
    /// that it is leaving.
    pub fn copies<'s>(&'s self, index: &'s IndexState, number: u32) -> Vec<CopyStatus<'s>> {
        let Ok(shard) = index.shard(number) else {
            return Vec::new();
        };
        let status = |node: &'s NodeId| {
            let is_built = shard.created && !shard.recovering.contains(node);
            let report = self.copy(node, index, number).filter(|_| is_built);
            let report = report.filter(|_| shard.stopped.is_none());
            let phase = match report {
                Some(_) if shard.leaving.as_ref() == Some(node) => Phase::Relocating,
                Some(_) => Phase::Started,
                None if !is_built && self.nodes.contains_key(node) => Phase::Initializing,
                None => Phase::Unassigned,
            };
            CopyStatus {
                is_primary: *node == shard.primary,
                phase,
                node: Some(node),
                report,
            }
        };
        let mut copies: Vec<_> = shard.holders().map(status).collect();
        copies.sort_by_key(|copy| (!copy.is_primary, copy.phase));
        copies.resize_with(index.wanted_copies(), || CopyStatus {
            is_primary: false,
            phase: Phase::Unassigned,
            node: None,
            report: None,
        });
        copies
    }
}

impl Phase {
    pub fn name(self) -> &'static str {
        match self {
            Self::Started => "STARTED",
            Self::Relocating => "RELOCATING",
            Self::Initializing => "INITIALIZING",
            Self::Unassigned => "UNASSIGNED",
        }
    }
}
