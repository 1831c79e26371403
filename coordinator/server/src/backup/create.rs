//! Takes a snapshot.

use std::sync::Arc;

use futures::{StreamExt, TryStreamExt, stream};
use reckon_base::Result;

use super::folder::{Claim, Folder};
use super::manifest::{GlobalState, Manifest, Progress, SavedFile, SavedIndex, Summary};
use super::{PARALLEL_SHARDS, now_millis, transfer};
use crate::cluster::{Cluster, IndexOptions, IndexState};
use crate::{ids, offload};

pub struct SnapshotRequest {
    pub name: String,
    pub indices: String,
    pub ignore_unavailable: bool,
    pub include_global_state: bool,
    /// Arbitrary JSON from the client, which is stored with the snapshot and shown when it is
    /// listed.
    pub metadata: Option<String>,
}

/// A snapshot whose request has been checked, and that the repository lists as running.
pub struct Creation {
    cluster: Arc<Cluster>,
    folder: Folder,
    indices: Vec<Arc<IndexState>>,
    summary: Summary,
    _claim: Claim,
}

impl Creation {
    pub async fn begin(
        cluster: Arc<Cluster>,
        folder: Folder,
        request: SnapshotRequest,
    ) -> Result<Self> {
        let options = IndexOptions {
            ignore_unavailable: request.ignore_unavailable,
            ..IndexOptions::default()
        };
        cluster.state_service.reload().await?;
        let indices = cluster.state().resolve(&request.indices, options)?;
        let summary = Summary {
            name: request.name,
            uuid: ids::one(),
            indices: indices.iter().map(|index| index.name.clone()).collect(),
            shards: indices.iter().map(|index| index.shards.len()).sum(),
            include_global_state: request.include_global_state,
            metadata: request.metadata,
            start_millis: now_millis(),
            progress: Progress::Running,
        };
        offload::blocking(move || {
            Ok(Self {
                _claim: folder.claim(&summary)?,
                cluster,
                folder,
                indices,
                summary,
            })
        })
        .await
    }

    /// Copies the shards and writes the manifest. A failure is written to the manifest too, so that
    /// a client that did not wait can find out about it.
    pub async fn run(self) -> Result<Summary> {
        let saved = self.save_indices().await;
        let mut manifest = Manifest::without_content(self.summary.clone());
        let end_millis = now_millis();
        let outcome = saved.map(|indices| {
            manifest.indices = indices;
            manifest.global_state = self.global_state();
        });
        manifest.summary.progress = match &outcome {
            Ok(()) => Progress::Succeeded { end_millis },
            Err(error) => Progress::Failed {
                end_millis,
                reason: error.to_string(),
            },
        };
        offload::blocking(move || {
            let published = self.folder.publish(&manifest);
            drop(self);
            outcome.and(published).map(|()| manifest.summary)
        })
        .await
    }

    async fn save_indices(&self) -> Result<Vec<SavedIndex>> {
        let mut saved = Vec::new();
        for index in &self.indices {
            saved.push(self.save_index(index).await?);
        }
        Ok(saved)
    }

    async fn save_index(&self, index: &IndexState) -> Result<SavedIndex> {
        let save_shard = |number| self.save_shard(index, number);
        let shards = stream::iter(0..index.settings.number_of_shards).map(save_shard);
        let shards = shards.buffered(PARALLEL_SHARDS).try_collect().await?;
        // The index's state is read after the files were copied, so that its mapping and primary
        // terms are at least as new as everything in the files.
        self.cluster.state_service.reload().await?;
        let index = self.cluster.state().latest(index)?.clone();
        Ok(SavedIndex { index, shards })
    }

    /// Copies the files of one shard. A promotion or a recovery can raise the primary term and make
    /// the copy fail, in which case it is retried.
    async fn save_shard(&self, index: &IndexState, number: u32) -> Result<Vec<SavedFile>> {
        let mut index = self.cluster.state().latest(index)?.clone();
        loop {
            let saved = transfer::save(&self.cluster.nodes, &self.folder, &index, number).await;
            if saved.is_ok() {
                return saved;
            }
            self.cluster.state_service.reload().await?;
            let latest = self.cluster.state().latest(&index)?.clone();
            if latest.shard(number)?.primary_term == index.shard(number)?.primary_term {
                return saved;
            }
            index = latest;
        }
    }

    fn global_state(&self) -> Option<GlobalState> {
        let state = self.cluster.state();
        self.summary.include_global_state.then(|| GlobalState {
            templates: state.templates.clone(),
            scripts: state.scripts.clone(),
            persistent_settings: state.settings_layers().persistent.clone(),
        })
    }
}
