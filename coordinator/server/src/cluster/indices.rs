//! Creates, changes and deletes indices.
//!
//! Each change is stored in the cluster state, and then sent to the nodes that hold the index. It
//! counts as acknowledged if all of them apply it within the request's `timeout`. If a node misses
//! the change, the reconciler sends it again later.

use std::sync::Arc;
use std::time::Duration;

use futures::future::join_all;
use reckon_base::{Error, ErrorKind, Result};
use reckon_schema::mapping::Mapping;

use super::allocation::placement;
use super::{ClusterState, IndexSpec, IndexState, Nodes, Reconciler, StateService, names};
use crate::{ids, offload};

/// Creates, changes and deletes indices.
#[derive(Clone)]
pub struct IndexAdmin {
    state: Arc<StateService>,
    nodes: Arc<Nodes>,
    reconciler: Reconciler,
}

impl IndexAdmin {
    pub(super) fn new(state: Arc<StateService>, nodes: Arc<Nodes>, reconciler: Reconciler) -> Self {
        Self {
            state,
            nodes,
            reconciler,
        }
    }

    /// Creates an index from the templates that match `name`, overridden by `own`. Returns true if
    /// every node has created its shards within `timeout`.
    pub async fn create(&self, name: &str, own: IndexSpec, timeout: Duration) -> Result<bool> {
        self.create_edited(name, own, Ok, timeout).await
    }

    /// Works like [`Self::create`], but passes the mapping through `edit` before it is checked and
    /// stored. No index is created if `edit` fails.
    pub(crate) async fn create_edited(
        &self,
        name: &str,
        own: IndexSpec,
        edit: impl FnOnce(Mapping) -> Result<Mapping> + Send + 'static,
        timeout: Duration,
    ) -> Result<bool> {
        names::check(name)?;
        let (templates, owned_name) = (self.state.current().templates.clone(), name.to_owned());
        let replicas = self.state.default_replicas();
        let build = move || {
            let spec = templates.spec_for(&owned_name)?.overlaid(own);
            let (mapping, settings, aliases) = spec.or_replicas(replicas).build(&owned_name)?;
            let mapping = edit(mapping)?;
            mapping.check_limits(settings.mapping_limits)?;
            settings.analysis.check_mapping(&mapping)?;
            settings.sort.check_mapping(&mapping)?;
            Ok((mapping, settings, aliases))
        };
        let (mapping, settings, aliases) = offload::run(build).await?;
        let nodes = self.nodes.for_placement().await?;
        let mapping = Arc::new(mapping);
        let stored = self.state.update(|state| {
            if let Some(existing) = state.indices.get(name) {
                return Err(already_exists(existing));
            }
            if state.is_alias(name) {
                return Err(names::invalid(name, "an alias has that name"));
            }
            let shards = placement::place(
                state,
                nodes.clone(),
                settings.number_of_shards,
                settings.number_of_replicas,
            );
            let index = state.put(IndexState {
                name: name.to_owned(),
                uuid: ids::one(),
                version: 1,
                created_at_millis: jiff::Timestamp::now().as_millisecond(),
                mapping: mapping.clone(),
                settings: settings.clone(),
                shards,
                aliases: aliases.clone(),
            });
            state.check_aliases()?;
            Ok(index)
        });
        let index = stored.await?;
        let admin = self.clone();
        offload::detached(async move {
            let published = admin.reconciler.publish(&index, timeout).await;
            if published.is_err() {
                admin.delete(&[index], timeout).await?;
            }
            published
        })
        .await
    }

    /// Applies `edit` to the mapping or settings of each index. If `edit` fails for one index, no
    /// index is changed. Returns true if every node has applied the change within `timeout`.
    pub async fn change(
        &self,
        indices: Vec<Arc<IndexState>>,
        edit: impl Fn(&mut IndexState) -> Result<()> + Send + Sync + 'static,
        timeout: Duration,
    ) -> Result<bool> {
        let change = move |state: &mut ClusterState| state.edit_indices(&indices, &edit);
        let changes = self.state.update_offloaded(change).await?;
        self.publish_changes(changes, timeout).await
    }

    /// Sends stored changes to the nodes. Returns true if every node has applied them in time.
    pub(crate) async fn publish_changes(
        &self,
        changes: Vec<IndexChange>,
        timeout: Duration,
    ) -> Result<bool> {
        let admin = self.clone();
        offload::detached(async move {
            let published = changes
                .iter()
                .map(|(before, after)| admin.publish_or_revert(before, after, timeout));
            let published = join_all(published).await.into_iter();
            published
                .collect::<Result<Vec<bool>>>()
                .map(|acknowledged| !acknowledged.contains(&false))
        })
        .await
    }

    /// Replaces the mapping of `index`, and returns the new state of the index. Returns `None` if
    /// the index has changed since the caller read it, because `mapping` was derived from the old
    /// mapping.
    pub async fn swap_mapping(
        &self,
        index: &IndexState,
        mapping: Arc<Mapping>,
    ) -> Result<Option<Arc<IndexState>>> {
        self.state
            .update(|state| {
                let latest = state.latest(index)?;
                if latest.version != index.version {
                    return Ok(None);
                }
                let grown = IndexState {
                    version: latest.version + 1,
                    mapping: mapping.clone(),
                    ..IndexState::clone(latest)
                };
                Ok(Some(state.put(grown)))
            })
            .await
    }

    /// Deletes indices. Returns true if every node has removed its shards within `timeout`.
    pub async fn delete(&self, indices: &[Arc<IndexState>], timeout: Duration) -> Result<bool> {
        self.state
            .update(|state| {
                indices
                    .iter()
                    .try_for_each(|index| state.remove_index(index))
            })
            .await?;
        Ok(self.reconciler.discard_shards(indices, timeout).await)
    }

    /// Sends a changed definition to the nodes, and undoes the change if a node finds it invalid.
    /// An invalid definition would otherwise block every write to the index.
    async fn publish_or_revert(
        &self,
        before: &IndexState,
        after: &Arc<IndexState>,
        timeout: Duration,
    ) -> Result<bool> {
        let published = self.reconciler.publish(after, timeout).await;
        if published.is_err() {
            self.state
                .update(|state| {
                    let latest = state.latest(after)?;
                    let reverted = IndexState {
                        version: latest.version + 1,
                        mapping: before.mapping.clone(),
                        settings: before.settings.clone(),
                        ..IndexState::clone(latest)
                    };
                    Ok(state.put(reverted))
                })
                .await?;
        }
        published
    }
}

/// An index before and after a change of its mapping or settings.
type IndexChange = (Arc<IndexState>, Arc<IndexState>);

impl ClusterState {
    /// Applies `edit` to each of `indices`, and raises the version of those that it has changed.
    pub(crate) fn edit_indices(
        &mut self,
        indices: &[Arc<IndexState>],
        edit: impl Fn(&mut IndexState) -> Result<()>,
    ) -> Result<Vec<IndexChange>> {
        let mut changes = Vec::new();
        for index in indices {
            let before = self.latest(index)?.clone();
            let mut after = IndexState::clone(&before);
            edit(&mut after)?;
            // An unchanged mapping is not checked, so that a mapping limit can be lowered below
            // what the mapping already uses.
            if after.mapping != before.mapping {
                after.mapping.check_limits(after.settings.mapping_limits)?;
                after.settings.analysis.check_mapping(&after.mapping)?;
            }
            if after.definition() != before.definition() {
                after.version += 1;
                changes.push((before, self.put(after)));
            }
        }
        Ok(changes)
    }

    /// Removes an index from the state, and leaves a tombstone that lists the nodes that still have
    /// to remove its shards.
    pub fn remove_index(&mut self, index: &IndexState) -> Result<()> {
        let latest = self.latest(index)?;
        let mut nodes = latest.nodes();
        nodes.extend(latest.shards.iter().flat_map(|shard| shard.former.clone()));
        self.tombstones.insert(index.uuid.clone(), nodes);
        self.indices.remove(&index.name);
        Ok(())
    }
}

fn already_exists(index: &IndexState) -> Error {
    Error::new(
        ErrorKind::AlreadyExists,
        format!("index [{}] already exists", index.name),
    )
    .with_text("index_uuid", &index.uuid)
    .with_text("index", &index.name)
}
