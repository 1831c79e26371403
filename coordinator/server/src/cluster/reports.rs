//! Sets what nodes report beside what the state asks for, copy by copy.

use std::collections::HashMap;

use reckon_proto::shard::ShardDescription;

use super::{IndexState, NodeId, NodeReports};

/// The copies that nodes say they have.
pub struct ShardReports<'a> {
    survey: &'a NodeReports,
    /// By node, index uuid and shard number.
    reports: HashMap<(&'a NodeId, &'a str, u32), &'a ShardDescription>,
}

/// Of more copies than are wanted, the first in this order are listed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Phase {
    /// It serves while its successor is built.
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
    /// Present if the copy serves.
    pub report: Option<&'a ShardDescription>,
}

impl<'a> ShardReports<'a> {
    pub fn of(survey: &'a NodeReports) -> Self {
        let mut reports = HashMap::new();
        for (node, description) in survey {
            for shard in &description.shards {
                let ids = shard.shard.iter();
                reports.extend(ids.map(|id| ((node, id.index_uuid.as_str(), id.number), shard)));
            }
        }
        Self { survey, reports }
    }

    /// Whether `node` has a copy, in any condition.
    pub fn has(&self, node: &NodeId, index: &IndexState, number: u32) -> bool {
        self.reports
            .contains_key(&(node, index.uuid.as_str(), number))
    }

    /// The copy on `node`, if it is fit to serve.
    pub fn copy<'s>(
        &'s self,
        node: &'s NodeId,
        index: &'s IndexState,
        number: u32,
    ) -> Option<&'s ShardDescription> {
        let report = self.reports.get(&(node, index.uuid.as_str(), number))?;
        (report.failure.is_none() && !report.damaged).then_some(*report)
    }

    /// The one copy by which a shard is counted: its primary, or else an in-sync replica.
    pub fn shard<'s>(&'s self, index: &'s IndexState, number: u32) -> Option<&'s ShardDescription> {
        let mut nodes = index.shard(number).ok()?.in_sync_copies();
        nodes.find_map(|node| self.copy(node, index, number))
    }

    /// The primary, and then the replicas. A copy that is moving is listed once, where it serves.
    pub fn copies<'s>(&'s self, index: &'s IndexState, number: u32) -> Vec<CopyStatus<'s>> {
        let Ok(shard) = index.shard(number) else {
            return Vec::new();
        };
        let status = |node: &'s NodeId| {
            let is_built = shard.created && !shard.recovering.contains(node);
            let report = self.copy(node, index, number).filter(|_| is_built);
            let phase = match report {
                Some(_) if shard.leaving.as_ref() == Some(node) => Phase::Relocating,
                Some(_) => Phase::Started,
                None if !is_built && self.survey.contains_key(node) => Phase::Initializing,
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
