//! The indices and shards that this process hosts.

mod copies;
mod definitions;
mod folder;
pub mod maintenance;
#[cfg(test)]
mod tests;
pub mod workload;

use std::time::{Duration, Instant};
use std::{collections::BTreeMap, path::Path, sync::Arc};

use parking_lot::{Mutex, RwLock};
use reckon_base::{Error, ErrorKind, Result, pool};
use reckon_proto::shard::{
    self as proto, ShardDescription, ShardId, configure_request::Assignment,
};
use reckon_shard_search::Host;
use reckon_store::Fielddata;
use reckon_store::{IndexDefinition, Shard};

use self::folder::{DataFolder, IndexFolder};
use self::workload::Workload;
use crate::replication::ShardCopy;

#[deprecated(note = "renamed to `maintenance`")]
pub mod upkeep {
    pub use super::maintenance::{MergeSlots, run};
}

/// The longest time that a shutdown waits for running merges.
const MERGE_WAIT: Duration = Duration::from_secs(1);

/// The shards in one data folder.
pub struct Node {
    pub(crate) fielddata: Arc<Fielddata>,
    pub(crate) workload: Arc<Workload>,
    folder: DataFolder,
    /// Lets only one change to the set of indices run at a time. Disk work happens under this lock,
    /// so that readers of `indices` never wait for the disk.
    configuring: Mutex<()>,
    indices: RwLock<BTreeMap<String, HostedIndex>>,
}

#[derive(Clone, Default)]
struct HostedIndex {
    /// The index definition, or `None` if its file cannot be read.
    definition: Option<Arc<IndexDefinition>>,
    /// Each shard by its number, or the reason why the shard could not be opened.
    shards: BTreeMap<u32, Result<ShardCopy>>,
}

impl Node {
    /// Locks the data folder and recovers its shards. A shard that cannot be opened is marked as
    /// failed, and does not affect the other shards.
    pub fn open(data: &Path, fielddata_bytes: usize) -> Result<Self> {
        let folder = DataFolder::open(data)?;
        let mut indices = BTreeMap::new();
        for uuid in folder.scan()? {
            let index = recover_index(&folder.index(&uuid)?)?;
            indices.insert(uuid, index);
        }
        Ok(Self {
            fielddata: Arc::new(Fielddata::new(fielddata_bytes)),
            workload: Arc::default(),
            folder,
            configuring: Mutex::new(()),
            indices: RwLock::new(indices),
        })
    }

    pub fn id(&self) -> &str {
        self.folder.node_id()
    }

    pub fn shard(&self, id: &ShardId) -> Result<Arc<Shard>> {
        Ok(self.copy(id)?.shard().clone())
    }

    /// Runs `work` with the parts of this node that a search uses.
    pub(crate) fn with_host<T>(&self, work: impl FnOnce(&Host) -> T) -> T {
        work(&Host {
            node_id: self.id(),
            fielddata: &self.fielddata,
            find_shard: &|id| self.shard(id),
        })
    }

    pub(crate) fn copy(&self, id: &ShardId) -> Result<ShardCopy> {
        let indices = self.indices.read();
        let index = indices.get(&id.index_uuid);
        match index.and_then(|index| index.shards.get(&id.number)) {
            Some(shard) => shard.clone(),
            None => Err(self.no_such_shard(id)),
        }
    }

    fn no_such_shard(&self, id: &ShardId) -> Error {
        let (node, number, uuid) = (self.id(), id.number, &id.index_uuid);
        let reason = format!("the node [{node}] has no shard [{number}] of the index [{uuid}]");
        Error::new(ErrorKind::ShardUnavailable, reason)
    }

    /// Returns the shard, or `StaleDefinition` if this node's definition of the index is older than
    /// `version`.
    pub fn shard_as_of(&self, id: &ShardId, version: u64) -> Result<Arc<Shard>> {
        Ok(self.copy_as_of(id, version)?.shard().clone())
    }

    pub(crate) fn copy_as_of(&self, id: &ShardId, version: u64) -> Result<ShardCopy> {
        let indices = self.indices.read();
        let index = indices.get(&id.index_uuid);
        let known = index.and_then(|index| Some(index.definition.as_ref()?.version));
        drop(indices);
        if known < Some(version) {
            let uuid = &id.index_uuid;
            let reason = format!("the node lacks version [{version}] of the index [{uuid}]");
            return Err(Error::new(ErrorKind::StaleDefinition, reason));
        }
        self.copy(id)
    }

    /// Returns `index[number]`, which names a shard in the log.
    pub fn shard_name(&self, id: &ShardId) -> String {
        let index = self.shard(id).map(|shard| shard.definition().name.clone());
        format!(
            "{}[{}]",
            index.as_ref().unwrap_or(&id.index_uuid),
            id.number
        )
    }

    /// Returns the shards that were opened successfully.
    pub fn shards(&self) -> Vec<Arc<Shard>> {
        let indices = self.indices.read();
        indices.values().flat_map(HostedIndex::serving).collect()
    }

    pub fn describe_shards(&self) -> Vec<ShardDescription> {
        let mut descriptions = Vec::new();
        for (uuid, index) in self.indices.read().iter() {
            let version = index.definition.as_ref().map(|known| known.version);
            for (&number, shard) in &index.shards {
                let index_uuid = uuid.clone();
                descriptions.push(ShardDescription {
                    shard: Some(ShardId { index_uuid, number }),
                    definition_version: version.unwrap_or(0),
                    ..describe(shard)
                });
            }
        }
        descriptions
    }

    /// Stores the index definition unless the node has a newer one, and opens or creates the
    /// assigned shards. A lost or damaged shard does not make this call fail. Its error is reported
    /// by [`Node::describe_shards`] instead.
    ///
    /// The primary term of an existing shard is not updated. If a replica learnt of a new term
    /// before its primary did, it would refuse the changes that the primary is still sending.
    pub fn configure(&self, message: &proto::IndexDefinition, shards: &[Assignment]) -> Result<()> {
        let folder = self.folder.index(&message.uuid)?;
        let _configuring = self.configuring.lock();
        let known = self.indices.read().get(&message.uuid).cloned();
        let mut index = known.unwrap_or_default();
        let definition = index.define(&folder, message)?;
        let outcome = shards
            .iter()
            .try_for_each(|assignment| index.assign(&folder, &definition, assignment));
        self.indices.write().insert(message.uuid.clone(), index);
        outcome
    }

    pub fn remove(&self, uuid: &str) -> Result<()> {
        let folder = self.folder.index(uuid)?;
        let _configuring = self.configuring.lock();
        let index = self.indices.write().remove(uuid).unwrap_or_default();
        index.serving().for_each(|shard| shard.abandon());
        folder.remove()
    }

    /// Commits every shard and unlocks the data folder.
    ///
    /// If a merge is still running after a short wait, this returns anyway, since the merge's
    /// result will never be used. The folder then stays locked until this `Node` is dropped.
    pub fn close(&self) -> Result<()> {
        let _configuring = self.configuring.lock();
        let shards = self.shards();
        for shard in &shards {
            if let Err(error) = shard.stop() {
                tracing::warn!(%error, "the commit at shutdown failed; the next start will replay the log");
            }
        }
        let deadline = Instant::now() + MERGE_WAIT;
        if shards.iter().all(|shard| shard.wait_for_merge(deadline)) {
            self.folder.unlock()?;
        }
        Ok(())
    }
}

impl HostedIndex {
    fn serving(&self) -> impl Iterator<Item = Arc<Shard>> {
        self.shards
            .values()
            .flatten()
            .map(|copy| copy.shard().clone())
    }

    /// Stores the definition if it is newer than the known one. Returns whichever is newer.
    fn define(
        &mut self,
        folder: &IndexFolder,
        message: &proto::IndexDefinition,
    ) -> Result<Arc<IndexDefinition>> {
        if let Some(known) = &self.definition
            && known.version >= message.version
        {
            return Ok(known.clone());
        }
        let definition = Arc::new(IndexDefinition::parse(message)?);
        // Without the definition the shards can take no more writes, so they share its disk error.
        folder
            .write_definition(message)
            .inspect_err(|error| self.serving().for_each(|shard| shard.record_error(error)))?;
        for shard in self.serving() {
            shard.set_definition(definition.clone());
        }
        Ok(self.definition.insert(definition).clone())
    }

    fn assign(
        &mut self,
        folder: &IndexFolder,
        definition: &Arc<IndexDefinition>,
        assignment: &Assignment,
    ) -> Result<()> {
        let number = assignment.number;
        if !matches!(self.shards.get(&number), Some(Ok(_))) {
            let path = folder.shard(number);
            if assignment.create && !path.try_exists()? {
                Shard::create(&path, assignment.primary_term)?;
            }
            self.shards.insert(number, open_shard(&path, definition));
        }
        match self.shards.get(&number) {
            Some(Err(error)) if assignment.create => Err(error.clone()),
            _ => Ok(()),
        }
    }
}

fn recover_index(folder: &IndexFolder) -> Result<HostedIndex> {
    folder.remove_leftovers()?;
    let definition = folder.read_definition().map(Arc::new);
    let recover = |number| {
        let shard = match &definition {
            Ok(definition) => open_shard(&folder.shard(number), definition),
            Err(error) => Err(error.clone()),
        };
        (number, shard)
    };
    Ok(HostedIndex {
        shards: folder.shard_numbers()?.into_iter().map(recover).collect(),
        definition: definition.ok(),
    })
}

fn open_shard(path: &Path, definition: &Arc<IndexDefinition>) -> Result<ShardCopy> {
    let opened = if path.try_exists()? {
        pool::guarded(|| Shard::open(path, definition.clone()))
    } else {
        let (index, path) = (&definition.name, path.display());
        let reason = format!("a shard of [{index}] is lost: its folder [{path}] is gone");
        Err(Error::new(ErrorKind::ShardUnavailable, reason))
    };
    opened
        .map(|shard| ShardCopy::new(shard).stored_in(path))
        .inspect_err(|error| tracing::error!(%error, "cannot open a shard"))
}

fn describe(shard: &Result<ShardCopy>) -> ShardDescription {
    let mut description = ShardDescription::default();
    match shard {
        Err(error) => {
            description.damaged = error.kind() == ErrorKind::Corrupt;
            description.failure = Some(error.clone().into());
        }
        Ok(copy) => {
            let shard = copy.shard();
            let status = shard.status();
            description.position = Some(status.position);
            description.primary_term = status.primary_term;
            description.primary_history = copy.primary_history();
            description.damaged = status.damage.is_some();
            description.failure = status.damage.or(shard.disk_failure()).map(Into::into);
            for segment in shard.published().segments() {
                let alive = segment.alive_root_count();
                description.documents += alive;
                description.deleted_documents += segment.root_count() - alive;
                description.bytes_on_disk += segment.bytes_on_disk();
                description.segments += 1;
            }
        }
    }
    description
}
