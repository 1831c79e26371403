//! Staged indices: indices whose shards are copied to nodes before the index exists, as in a
//! restore.
//!
//! The state records each staged index with a deadline, which the restoring coordinator keeps
//! extending. If that coordinator dies, the deadline passes, the record becomes a tombstone, and
//! the nodes remove the shards.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use reckon_base::{Error, ErrorKind, Result};
use tokio::time::sleep;

use super::allocation::placement;
use super::state::Staged;
use super::{ClusterState, IndexState, NodeId, Nodes, ShardState, StateService};

const RENEWAL_INTERVAL: Duration = Duration::from_secs(30);
/// How far ahead the deadline is set. This is far more than the clocks of coordinators differ.
const LIFETIME_SECONDS: i64 = 600;

/// Places the shards of indices that are not yet in the state, and cleans up after a failure.
pub struct Staging {
    state: Arc<StateService>,
    nodes: Arc<Nodes>,
}

impl Staging {
    pub(super) fn new(state: Arc<StateService>, nodes: Arc<Nodes>) -> Self {
        Self { state, nodes }
    }

    /// Chooses a node for the primary of each shard, and records `indices` as staged. The allocator
    /// adds replicas after the restore.
    pub async fn stage(&self, indices: &mut [IndexState]) -> Result<()> {
        let nodes = self.nodes.for_placement().await?;
        let mut planned = ClusterState::clone(&self.state.current());
        for index in indices.iter_mut() {
            let places =
                placement::place(&planned, nodes.clone(), index.settings.number_of_shards, 0);
            for (shard, place) in index.shards.iter_mut().zip(places) {
                *shard = ShardState {
                    // The new term must be higher than the term of every write in the shard's
                    // files.
                    primary_term: shard.primary_term.saturating_add(1),
                    created: true,
                    ..ShardState::new(place.primary, [])
                };
            }
            planned.put(index.clone());
        }
        self.state
            .update(|state| {
                for index in indices.iter() {
                    let (nodes, deadline) = (index.nodes(), now() + LIFETIME_SECONDS);
                    let staged = Staged { nodes, deadline };
                    state.staged.insert(index.uuid.clone(), staged);
                }
                Ok(())
            })
            .await
    }

    /// Waits for `fill`, which copies the shards to their nodes, and then calls `enter` to add the
    /// indices to the state. If either step fails, the shards are removed.
    pub async fn fill(
        &self,
        indices: &[IndexState],
        fill: impl Future<Output = Result<()>>,
        enter: impl Fn(&mut ClusterState) -> Result<()>,
    ) -> Result<()> {
        let mut outcome = tokio::select! {
            filled = fill => filled,
            () = self.keep_renewing(indices) => Err(abandoned()),
        };
        if outcome.is_ok() {
            let entered = self.state.update(|state| {
                for index in indices {
                    state.staged.remove(&index.uuid).ok_or_else(abandoned)?;
                }
                enter(state)
            });
            outcome = entered.await;
        }
        if outcome.is_err() {
            self.discard(|uuid, _| indices.iter().any(|index| index.uuid == uuid))
                .await;
        }
        outcome
    }

    /// Discards the staged indices whose deadline has passed, until the future is dropped.
    pub(super) async fn discard_abandoned(&self) {
        let is_overdue = |staged: &Staged| staged.deadline < now();
        loop {
            if self.state.current().staged.values().any(is_overdue) {
                self.discard_unused(is_overdue).await;
            }
            sleep(RENEWAL_INTERVAL).await;
        }
    }

    /// Discards overdue indices, but only once all their nodes have shown that they were never
    /// written to.
    ///
    /// A state that was restored from a backup can list an index whose restore has long finished.
    /// If such an index has taken writes, it is only forgotten here, and then shows as dangling.
    async fn discard_unused(&self, is_overdue: impl Fn(&Staged) -> bool) {
        let reports = self.nodes.reports().await;
        let copies = reports.values().flat_map(|node| &node.shards);
        let written = copies.filter(|copy| copy.primary_history.is_some());
        let written = written.filter_map(|copy| Some(copy.shard.as_ref()?.index_uuid.as_str()));
        let written: BTreeSet<&str> = written.collect();
        let forgotten = self.state.update(|state| {
            let is_in_use =
                |uuid: &str, staged: &Staged| is_overdue(staged) && written.contains(uuid);
            state.staged.retain(|uuid, staged| !is_in_use(uuid, staged));
            Ok(())
        });
        if forgotten.await.is_ok() {
            let state = self.state.current();
            let is_absent =
                |node: &NodeId| state.nodes.contains_key(node) && !reports.contains_key(node);
            self.discard(|uuid, staged| {
                is_overdue(staged) && !written.contains(uuid) && !staged.nodes.iter().any(is_absent)
            })
            .await;
        }
    }

    /// Keeps extending the deadlines of `indices`. Returns only if one of them has been discarded.
    async fn keep_renewing(&self, indices: &[IndexState]) {
        loop {
            sleep(RENEWAL_INTERVAL).await;
            let renewed = self.state.update(|state| {
                Ok(indices.iter().try_for_each(|index| {
                    state.staged.get_mut(&index.uuid)?.deadline = now() + LIFETIME_SECONDS;
                    Some(())
                }))
            });
            if let Ok(None) = renewed.await {
                return;
            }
        }
    }

    async fn discard(&self, is_chosen: impl Fn(&str, &Staged) -> bool) {
        let discarded = self.state.update(|state| {
            let chosen = (state.staged).extract_if(.., |uuid, staged| is_chosen(uuid, staged));
            let tombstones = chosen.map(|(uuid, staged)| (uuid, staged.nodes));
            state.tombstones.extend(tombstones);
            Ok(())
        });
        if let Err(error) = discarded.await {
            tracing::warn!(%error, "cannot discard an unfinished restore yet");
        }
    }
}

fn now() -> i64 {
    jiff::Timestamp::now().as_second()
}

fn abandoned() -> Error {
    let reason = "the restore was out of touch with the cluster for too long, and was given up";
    Error::new(ErrorKind::SnapshotRestore, reason)
}
