//! Creates, changes and deletes indices.
//!
//! Each change is stored, and then acknowledged if every node concerned takes it within `patience`.
//! Nodes that do not are caught up later.

use std::sync::Arc;
use std::time::Duration;

use futures::future::join_all;
use reckon_common::mapping::Mapping;
use reckon_common::{Error, ErrorKind, Result};
use tokio::time::timeout;

use super::{Blueprint, Cluster, ClusterState, IndexState, names, placement};
use crate::{ids, offload};

impl Cluster {
    /// `own` is laid over what the templates say of an index with this name.
    pub async fn create_index(
        self: &Arc<Self>,
        name: &str,
        own: Blueprint,
        patience: Duration,
    ) -> Result<bool> {
        names::check(name)?;
        let (templates, owned_name) = (self.state().templates.clone(), name.to_owned());
        let replicas = self.default_replicas();
        let build = move || {
            templates
                .blueprint_for(&owned_name)?
                .overlaid(own)
                .or_replicas(replicas)
                .build(&owned_name)
        };
        let (mapping, settings, aliases) = offload::run(build).await?;
        mapping.check_limits(settings.mapping_limits)?;
        settings.analysis.check_mapping(&mapping)?;
        settings.sort.check_mapping(&mapping)?;
        let nodes = self.nodes_for_placement().await?;
        let mapping = Arc::new(mapping);
        let stored = self.update(|state| {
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
        let cluster = self.clone();
        offload::detached(async move {
            let published = cluster.publish(&index, patience).await;
            if published.is_err() {
                cluster.delete_indices(&[index], patience).await?;
            }
            published
        })
        .await
    }

    /// Applies `change` to the mapping or settings of each index: to all of them, or to none.
    pub async fn change_indices(
        self: &Arc<Self>,
        indices: &[Arc<IndexState>],
        change: impl Fn(&mut IndexState) -> Result<()>,
        patience: Duration,
    ) -> Result<bool> {
        let stored = self.update(|state| {
            let mut changes = Vec::new();
            for index in indices {
                let before = state.latest(index)?.clone();
                let mut after = IndexState::clone(&before);
                change(&mut after)?;
                // A limit may be lowered below what the mapping already has.
                if after.mapping != before.mapping {
                    after.mapping.check_limits(after.settings.mapping_limits)?;
                    after.settings.analysis.check_mapping(&after.mapping)?;
                }
                if after.definition() != before.definition() {
                    after.version += 1;
                    changes.push((before, state.put(after)));
                }
            }
            Ok(changes)
        });
        let changes = stored.await?;
        let cluster = self.clone();
        offload::detached(async move {
            let published = changes
                .iter()
                .map(|(before, after)| cluster.publish_or_revert(before, after, patience));
            let published = join_all(published).await.into_iter();
            published
                .collect::<Result<Vec<bool>>>()
                .map(|acknowledged| !acknowledged.contains(&false))
        })
        .await
    }

    /// Gives `index` a mapping that was derived from its own, unless the index has changed since.
    pub async fn swap_mapping(
        self: &Arc<Self>,
        index: &IndexState,
        mapping: Arc<Mapping>,
    ) -> Result<Option<Arc<IndexState>>> {
        self.update(|state| {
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

    pub async fn delete_indices(
        self: &Arc<Self>,
        indices: &[Arc<IndexState>],
        patience: Duration,
    ) -> Result<bool> {
        self.update(|state| {
            indices
                .iter()
                .try_for_each(|index| state.remove_index(index))
        })
        .await?;
        Ok(self.discard_shards(indices, patience).await)
    }

    /// Whether every node has removed its shards of these indices, which the state has dropped.
    pub async fn discard_shards(
        self: &Arc<Self>,
        indices: &[Arc<IndexState>],
        patience: Duration,
    ) -> bool {
        let holders = indices
            .iter()
            .flat_map(|index| index.nodes().into_iter().map(move |node| (index, node)));
        let removals: Vec<_> = holders
            .map(|(index, node)| async move {
                self.remove_shards(&index.uuid, &*self.node(&node)?).await
            })
            .collect();
        let outcomes = timeout(patience, join_all(removals)).await;
        outcomes.is_ok_and(|outcomes| outcomes.iter().all(Result::is_ok))
    }

    /// Whether every node of `index` has taken its definition. Fails if one finds it invalid.
    pub async fn publish(
        self: &Arc<Self>,
        index: &Arc<IndexState>,
        patience: Duration,
    ) -> Result<bool> {
        let nodes = index.nodes().into_iter();
        let pushes =
            nodes.map(|node| async move { self.push_definition(index, &self.node(&node)?).await });
        let Ok(outcomes) = timeout(patience, join_all(pushes)).await else {
            return Ok(false);
        };
        let mut acknowledged = true;
        for error in outcomes.into_iter().filter_map(Result::err) {
            if error.http_status() == 400 {
                return Err(error);
            }
            tracing::warn!(index = index.name, %error, "a node has not taken the index's definition");
            acknowledged = false;
        }
        Ok(acknowledged)
    }

    /// A definition that nodes refuse would block every write.
    async fn publish_or_revert(
        self: &Arc<Self>,
        before: &IndexState,
        after: &Arc<IndexState>,
        patience: Duration,
    ) -> Result<bool> {
        let published = self.publish(after, patience).await;
        if published.is_err() {
            self.update(|state| {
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

impl ClusterState {
    /// Drops an index, and notes that its nodes have yet to remove its shards.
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
