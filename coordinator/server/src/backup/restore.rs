//! Restores a snapshot. Its indices are added to the cluster state together, once all shards have
//! been copied.

use std::collections::BTreeSet;
use std::sync::Arc;

use futures::{StreamExt, TryStreamExt, stream};
use reckon_base::{Error, ErrorKind, Result};
use reckon_schema::settings::IndexSettings;
use regex::Regex;
use serde_json::{Value, json};

use super::manifest::{GlobalState, Manifest, Progress, SavedFile, SavedIndex};
use super::open_repository::{Lease, OpenRepository};
use super::{PARALLEL_SHARDS, now_millis, select, transfer};
use crate::cluster::{Cluster, ClusterState, IndexState, SettingsLayers, index_not_found, names};
use crate::{ids, offload};

const MAX_RENAMING_BYTES: usize = 255;

pub struct RestoreRequest {
    pub snapshot: String,
    pub indices: String,
    pub ignore_unavailable: bool,
    pub include_aliases: bool,
    pub include_global_state: bool,
    pub renaming: Option<Renaming>,
    /// Settings that override those of each index. They apply after `ignored_settings` have been
    /// reset.
    pub settings: Option<Value>,
    pub ignored_settings: Vec<String>,
}

pub struct Renaming {
    pub pattern: String,
    pub replacement: String,
}

/// A restore whose request has been checked, and whose shards have been assigned to nodes.
pub struct Restoration {
    cluster: Arc<Cluster>,
    repository: OpenRepository,
    indices: Vec<IndexState>,
    /// For each index, the files of each shard.
    files: Vec<Vec<Vec<SavedFile>>>,
    global_state: Option<GlobalState>,
    lease: Lease,
}

impl Restoration {
    pub async fn begin(
        cluster: Arc<Cluster>,
        repository: OpenRepository,
        request: RestoreRequest,
    ) -> Result<Self> {
        let mut restoration =
            offload::blocking(move || Self::plan(cluster, repository, &request)).await?;
        match restoration.stage().await {
            Ok(()) => Ok(restoration),
            Err(error) => restoration.lease.finish(|_| Err(error)).await,
        }
    }

    async fn stage(&mut self) -> Result<()> {
        // The indices are first added to a throwaway copy of the state, so that a name clash is
        // reported before anything is copied.
        self.add_to_state(&mut ClusterState::clone(&self.cluster.state()))?;
        self.cluster.staging.stage(&mut self.indices).await
    }

    fn plan(
        cluster: Arc<Cluster>,
        repository: OpenRepository,
        request: &RestoreRequest,
    ) -> Result<Self> {
        let lock = repository.lock_for_restore()?;
        let manifest = repository.manifest(&request.snapshot)?;
        request.check(&manifest)?;
        let known = BTreeSet::from_iter(manifest.summary.indices);
        let chosen = select(&request.indices, &known, |name| {
            let skipped = request.ignore_unavailable.then_some(());
            skipped.ok_or_else(|| index_not_found(name))
        })?;
        let (mut indices, mut files) = (Vec::new(), Vec::new());
        for SavedIndex { index, shards } in manifest.indices {
            if chosen.contains(&index.name) {
                indices.push(request.restored_index(&index)?);
                files.push(shards);
            }
        }
        Ok(Self {
            cluster,
            repository,
            indices,
            files,
            global_state: (manifest.global_state).filter(|_| request.include_global_state),
            lease: Lease::new(lock),
        })
    }

    /// Copies the shards and returns the new indices. After a failure, none of the indices exists.
    pub async fn run(self) -> Result<Vec<IndexState>> {
        let (install, add_to_state) = (self.install(), |state: &mut _| self.add_to_state(state));
        let filled = self
            .cluster
            .staging
            .fill(&self.indices, install, add_to_state)
            .await;
        let outcome = filled.map(|()| self.indices);
        self.lease.finish(|_| outcome).await
    }

    async fn install(&self) -> Result<()> {
        let mut installs = Vec::new();
        for (index, shards) in self.indices.iter().zip(&self.files) {
            for (number, files) in (0..).zip(shards) {
                let (nodes, repository) = (&self.cluster.nodes, &self.repository);
                installs.push(transfer::install(nodes, repository, index, number, files));
            }
        }
        let installs = stream::iter(installs).buffer_unordered(PARALLEL_SHARDS);
        installs.try_collect().await
    }

    fn add_to_state(&self, state: &mut ClusterState) -> Result<()> {
        for index in &self.indices {
            let name = &index.name;
            if state.indices.contains_key(name) || state.is_alias(name) {
                return Err(refusal(format!(
                    "the name [{name}] is taken; delete that index or alias, or restore under another name \
                     with [rename_pattern] and [rename_replacement]"
                )));
            }
            state.indices.insert(name.clone(), Arc::new(index.clone()));
        }
        state.check_aliases()?;
        let Some(global) = &self.global_state else {
            return Ok(());
        };
        state.templates = global.templates.clone();
        state.scripts = global.scripts.clone();
        state.set_settings(SettingsLayers {
            persistent: global.persistent_settings.clone(),
            transient: state.settings_layers().transient.clone(),
        })
    }
}

impl RestoreRequest {
    fn check(&self, manifest: &Manifest) -> Result<()> {
        let name = &self.snapshot;
        if let Progress::Failed { reason, .. } = &manifest.summary.progress {
            return Err(refusal(format!("the snapshot [{name}] failed: {reason}")));
        }
        if self.include_global_state && manifest.global_state.is_none() {
            let reason = format!("the snapshot [{name}] was taken without the global state");
            return Err(refusal(reason));
        }
        Ok(())
    }

    /// Returns the index to create from the snapshot's index `saved`. The new index's shards still
    /// list their old nodes, until staging assigns new nodes.
    fn restored_index(&self, saved: &IndexState) -> Result<IndexState> {
        let mut index = saved.clone();
        if let Some(renaming) = &self.renaming {
            index.name = renaming.apply(&saved.name)?;
        }
        names::check(&index.name)?;
        index.uuid = ids::one();
        index.created_at_millis = now_millis();
        index.settings = self.settings_for(&saved.settings)?;
        if !self.include_aliases {
            index.aliases.clear();
        }
        Ok(index)
    }

    fn settings_for(&self, saved: &IndexSettings) -> Result<IndexSettings> {
        let mut settings = saved.clone();
        for name in &self.ignored_settings {
            settings = settings.update(&json!({name: null}))?;
        }
        match &self.settings {
            Some(changes) => settings.update(changes),
            None => Ok(settings),
        }
    }
}

impl Renaming {
    fn apply(&self, name: &str) -> Result<String> {
        if self.pattern.len().max(self.replacement.len()) > MAX_RENAMING_BYTES {
            return Err(Error::illegal_argument(format!(
                "[rename_pattern] and [rename_replacement] have at most \
                 {MAX_RENAMING_BYTES} bytes each"
            )));
        }
        let pattern = Regex::new(&self.pattern).map_err(|error| {
            Error::illegal_argument(format!("[rename_pattern] is malformed: {error}"))
        })?;
        Ok(pattern.replace_all(name, braced(&self.replacement)).into())
    }
}

/// Rewrites `$1_old` as `${1}_old`. The regex crate would otherwise look for a group called
/// `1_old`.
fn braced(replacement: &str) -> String {
    let mut parts = replacement.split('$');
    let mut braced = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let rest = part.trim_start_matches(|c: char| c.is_ascii_digit());
        braced += &match &part[..part.len() - rest.len()] {
            "" => format!("${rest}"),
            group => format!("${{{group}}}{rest}"),
        };
    }
    braced
}

fn refusal(reason: String) -> Error {
    Error::new(ErrorKind::SnapshotRestore, reason)
}
