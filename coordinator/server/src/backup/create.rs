//! Takes a snapshot.

use std::sync::Arc;

use futures::{StreamExt, TryStreamExt, stream};
use reckon_base::Result;

use super::manifest::{GlobalState, Manifest, Progress, SavedFile, SavedIndex, Summary};
use super::open_repository::{Lease, OpenRepository};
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
    repository: OpenRepository,
    indices: Vec<Arc<IndexState>>,
    summary: Summary,
    lease: Lease,
}

impl Creation {
    pub async fn begin(
        cluster: Arc<Cluster>,
        repository: OpenRepository,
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
                lease: Lease::new(repository.lock_for_snapshot(&summary)?),
                cluster,
                repository,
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
        let global_state = self.global_state();
        let Self {
            repository,
            summary,
            lease,
            ..
        } = self;
        let ended = move |progress| Summary {
            progress,
            ..summary.clone()
        };
        let end_millis = now_millis();
        let finished = lease.finish(move |lock| {
            let outcome = saved.and_then(|indices| {
                let summary = ended(Progress::Succeeded { end_millis });
                let manifest = Manifest {
                    summary,
                    indices,
                    global_state,
                };
                repository
                    .publish(&manifest, lock)
                    .map(|()| manifest.summary)
            });
            if let Err(error) = &outcome {
                let reason = error.to_string();
                let failure =
                    Manifest::without_content(ended(Progress::Failed { end_millis, reason }));
                if let Err(error) = repository.publish(&failure, lock) {
                    tracing::warn!(%error, "cannot record that a snapshot failed");
                }
            }
            outcome
        });
        finished.await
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
            let saved = transfer::save(&self.cluster.nodes, &self.repository, &index, number).await;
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
