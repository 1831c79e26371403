//! The decisions that only an operator can make after something has gone back in time: which copy of
//! a stopped shard to keep, and what to do with an index that the cluster state does not know.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use reckon_base::{Error, ErrorKind, Result};
use reckon_proto::shard::ShardDescription;
use serde::Serialize;

use super::copies::StopReason;
use super::definitions::parse_definition;
use super::histories::{CopyHistory, Histories};
use super::{
    Aliases, ClusterState, IndexState, NodeId, NodeReports, Nodes, ShardReports, ShardState,
    StateService, names,
};
use crate::offload;

pub struct Repairs {
    state: Arc<StateService>,
    nodes: Arc<Nodes>,
}

/// A shard that has no usable primary, and that may need an operator to choose one.
#[derive(Serialize)]
pub struct StoppedShard {
    index: String,
    shard: u32,
    reason: &'static str,
    waiting_for: String,
    copies: Vec<CopySummary>,
}

#[derive(Serialize)]
struct CopySummary {
    node: NodeId,
    /// The number of documents at the copy's last refresh.
    documents: u64,
    /// The number of writes in the copy's history.
    writes: u64,
    last_write_term: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    failure: Option<String>,
}

/// An index that nodes hold, and that the cluster state does not know.
#[derive(Serialize)]
pub struct DanglingIndex {
    /// The name is `None` if no node could supply the index's definition.
    index_name: Option<String>,
    index_uuid: String,
    node_ids: BTreeSet<NodeId>,
}

/// The copies of one dangling index, each with the node that holds it.
type DanglingCopies<'r> = Vec<(&'r NodeId, &'r ShardDescription)>;

impl Repairs {
    pub(super) fn new(state: Arc<StateService>, nodes: Arc<Nodes>) -> Self {
        Self { state, nodes }
    }

    /// Lists the shards that are stopped, and those that have no usable in-sync copy.
    pub async fn stopped_shards(&self) -> Vec<StoppedShard> {
        let state = self.state.current();
        let nodes = self.nodes.reports().await;
        let reports = ShardReports::of(&nodes);
        let absent = state.nodes.keys().filter(|node| !nodes.contains_key(*node));
        let absent: Vec<NodeId> = absent.cloned().collect();
        let mut stopped = Vec::new();
        for index in state.indices.values() {
            for (number, shard) in index.numbered_shards() {
                if !needs_a_primary(&reports, index, number, shard) {
                    continue;
                }
                let histories = Histories::of(&reports, index, number, shard);
                let (reason, waiting_for) = match shard.stopped {
                    Some(reason) => (reason.explain(), histories.verdict(&absent).explain()),
                    None => (
                        "no in-sync copy is available",
                        "start a node that has an in-sync copy, or choose an outdated copy to keep"
                            .to_owned(),
                    ),
                };
                stopped.push(StoppedShard {
                    index: index.name.clone(),
                    shard: number,
                    reason,
                    waiting_for,
                    copies: histories.copies.iter().map(CopySummary::of).collect(),
                });
            }
        }
        stopped
    }

    /// Makes the copy on `node` the primary of a shard that has none. The copies on the other
    /// connected nodes will be overwritten, whatever they hold.
    pub async fn keep_copy(&self, index: &str, number: u32, node: &NodeId) -> Result<()> {
        let index = self.state.current().index(index)?.clone();
        let name = &index.name;
        let seen = index.shards.get(number as usize).ok_or_else(|| {
            Error::new(
                ErrorKind::NotFound,
                format!("the index [{name}] has no shard {number}"),
            )
        })?;
        let nodes = self.nodes.reports().await;
        let reports = ShardReports::of(&nodes);
        if !needs_a_primary(&reports, &index, number, seen) {
            let reason =
                format!("shard {number} of [{name}] is running, so there is nothing to choose");
            return Err(Error::illegal_argument(reason));
        }
        if reports.copy(node, &index, number).is_none() {
            let reason = format!("node [{node}] has no usable copy of shard {number} of [{name}]");
            return Err(Error::illegal_argument(reason));
        }
        let histories = Histories::of(&reports, &index, number, seen);
        let mut kept = seen.clone();
        kept.resume(node, BTreeSet::new(), histories.unused_term());
        kept.overruled
            .extend(histories.copies.iter().map(|copy| copy.node.clone()));
        kept.overruled.remove(node);
        let stored = self.state.update(|state| {
            state.change_shard(&index, number, |shard| {
                let is_unchanged = shard == seen;
                if is_unchanged {
                    shard.clone_from(&kept);
                }
                is_unchanged
            })
        });
        if !stored.await? {
            let reason = format!("shard {number} of [{name}] has just changed; look at it again");
            return Err(Error::new(ErrorKind::VersionConflict, reason));
        }
        tracing::warn!(index = name, shard = number, %node, "an operator chose the copy to keep");
        Ok(())
    }

    pub async fn dangling_indices(&self) -> Result<Vec<DanglingIndex>> {
        let (reports, known) = self.reports_and_known_indices().await?;
        let mut listed = Vec::new();
        for (uuid, copies) in dangling(&reports, &known) {
            let definition = self.newest_definition(uuid, &copies).await;
            listed.push(DanglingIndex {
                index_name: definition.ok().map(|definition| definition.name),
                index_uuid: uuid.to_owned(),
                node_ids: copies.iter().map(|(node, _)| NodeId::clone(node)).collect(),
            });
        }
        Ok(listed)
    }

    /// Adds a dangling index to the state, under `name` or else its own name, and returns the name.
    /// Its shards start out stopped, and the allocator resumes each on its newest copy.
    pub async fn adopt(&self, uuid: &str, name: Option<String>) -> Result<String> {
        let (reports, known) = self.reports_and_known_indices().await?;
        let copies = dangling(&reports, &known)
            .remove(uuid)
            .ok_or_else(|| not_dangling(uuid))?;
        let definition = self.newest_definition(uuid, &copies).await?;
        let (name, version) = (name.unwrap_or(definition.name.clone()), definition.version);
        names::check(&name)?;
        let (mapping, settings) = offload::run(move || parse_definition(&definition)).await?;
        let index = IndexState {
            name: name.clone(),
            uuid: uuid.to_owned(),
            version: version.saturating_add(1),
            created_at_millis: jiff::Timestamp::now().as_millisecond(),
            mapping: Arc::new(mapping),
            shards: (0..settings.number_of_shards)
                .map(|number| adopted_shard(&copies, number))
                .collect(),
            settings,
            aliases: Aliases::new(),
        };
        let stored = self.state.update(|state| {
            if known_indices(state).any(|known| known == uuid) {
                return Err(not_dangling(uuid));
            }
            if state.indices.contains_key(&name) || state.is_alias(&name) {
                let reason =
                    format!("the name [{name}] is taken; adopt the index under another [name]");
                return Err(Error::new(ErrorKind::AlreadyExists, reason));
            }
            Ok(state.put(index.clone()))
        });
        stored.await?;
        tracing::info!(index = name, uuid, "an operator adopted a dangling index");
        Ok(name)
    }

    /// Has the connected nodes delete a dangling index.
    pub async fn discard(&self, uuid: &str) -> Result<()> {
        let (reports, known) = self.reports_and_known_indices().await?;
        let copies = dangling(&reports, &known)
            .remove(uuid)
            .ok_or_else(|| not_dangling(uuid))?;
        let holders: BTreeSet<NodeId> =
            copies.iter().map(|(node, _)| NodeId::clone(node)).collect();
        let stored = self.state.update(|state| {
            if known_indices(state).any(|known| known == uuid) {
                return Err(not_dangling(uuid));
            }
            Ok(state.tombstones.insert(uuid.to_owned(), holders.clone()))
        });
        stored.await.map(drop)
    }

    /// Returns the nodes' reports, and the uuids that the state knew before or after the nodes were
    /// asked. An index that is created or deleted in between is thus never taken for dangling.
    async fn reports_and_known_indices(&self) -> Result<(NodeReports, BTreeSet<String>)> {
        let before = self.state.current();
        let reports = self.nodes.reports().await;
        self.state.reload().await?;
        let after = self.state.current();
        let known = known_indices(&before).chain(known_indices(&after));
        Ok((reports, known.map(str::to_owned).collect()))
    }

    async fn newest_definition(
        &self,
        uuid: &str,
        copies: &DanglingCopies<'_>,
    ) -> Result<reckon_proto::shard::IndexDefinition> {
        let newest = copies
            .iter()
            .max_by_key(|(_, report)| report.definition_version);
        let (node, _) = newest.ok_or_else(|| not_dangling(uuid))?;
        self.nodes.get(node)?.read_definition(uuid).await
    }
}

impl CopySummary {
    fn of(copy: &CopyHistory<'_>) -> Self {
        Self {
            node: copy.node.clone(),
            documents: copy.report.documents,
            writes: copy.position().next_seq_no,
            last_write_term: copy.position().last_term,
            failure: copy.report.failure.as_ref().map(|why| why.reason.clone()),
        }
    }
}

fn needs_a_primary(
    reports: &ShardReports<'_>,
    index: &IndexState,
    number: u32,
    shard: &ShardState,
) -> bool {
    shard.stopped.is_some() || shard.created && reports.shard(index, number).is_none()
}

/// Returns the uuids of the indices that exist, are being restored or are being deleted.
pub(super) fn known_indices(state: &ClusterState) -> impl Iterator<Item = &str> {
    let existing = state.indices.values().map(|index| &index.uuid);
    let all = existing
        .chain(state.staged.keys())
        .chain(state.tombstones.keys());
    all.map(String::as_str)
}

/// Groups the reported copies of the indices that are not `known` by their uuid.
pub(super) fn dangling<'r>(
    reports: &'r NodeReports,
    known: &BTreeSet<String>,
) -> BTreeMap<&'r str, DanglingCopies<'r>> {
    let mut dangling = BTreeMap::<_, Vec<_>>::new();
    for (node, description) in reports {
        for report in &description.shards {
            let id = report.shard.as_ref();
            if let Some(id) = id.filter(|id| !known.contains(&id.index_uuid)) {
                dangling
                    .entry(id.index_uuid.as_str())
                    .or_default()
                    .push((node, report));
            }
        }
    }
    dangling
}

/// Returns a stopped shard that lists every reported copy. `copies` must not be empty.
fn adopted_shard(copies: &DanglingCopies<'_>, number: u32) -> ShardState {
    let is_of_shard =
        |report: &ShardDescription| report.shard.as_ref().is_some_and(|id| id.number == number);
    let own = || copies.iter().filter(|(_, report)| is_of_shard(report));
    // A shard always names a primary, even if no node has a copy of it.
    let (primary, _) = own()
        .max_by_key(|(_, report)| report.position)
        .unwrap_or(&copies[0]);
    let replicas = own().map(|(node, _)| NodeId::clone(node));
    let mut shard = ShardState::new(
        NodeId::clone(primary),
        replicas.filter(|node| node != *primary),
    );
    let highest_term = own().map(|(_, report)| report.primary_term).max();
    shard.stop(StopReason::Adopted, highest_term.unwrap_or(1));
    shard
}

fn not_dangling(uuid: &str) -> Error {
    let reason = format!("no connected node holds a dangling index with the uuid [{uuid:.200}]");
    Error::new(ErrorKind::NotFound, reason)
}
