//! Replaces and removes individual shard copies.

use reckon_base::Result;
use reckon_proto::shard::{self as proto, ShardId};
use reckon_store::files;
use reckon_store::{Change, Incoming, Shard};

use super::{Node, open_shard};

impl Node {
    /// Creates a temporary folder for the files of a new shard copy. If the node already has a copy
    /// of the shard, that copy is untouched until [`Node::install_copy`].
    pub fn begin_copy(
        &self,
        id: &ShardId,
        primary_term: u64,
        definition: &proto::IndexDefinition,
    ) -> Result<Incoming> {
        let folder = self.folder.index(&id.index_uuid)?;
        let _configuring = self.configuring.lock();
        let known = self.indices.read().get(&id.index_uuid).cloned();
        let mut index = known.unwrap_or_default();
        index.define(&folder, definition)?;
        self.indices.write().insert(id.index_uuid.clone(), index);
        Incoming::create(folder.incoming(id.number, primary_term))
    }

    /// Replaces the node's copy of a shard with `incoming`. The old copy may be healthy, damaged or
    /// missing.
    pub fn install_copy(
        &self,
        id: &ShardId,
        primary_term: u64,
        mut incoming: Incoming,
        tombstones: &[Change],
    ) -> Result<()> {
        incoming.complete(primary_term)?;
        let path = self.folder.index(&id.index_uuid)?.shard(id.number);
        let _configuring = self.configuring.lock();
        let known = self.indices.read().get(&id.index_uuid).cloned();
        let definition = known.and_then(|index| index.definition);
        let definition = definition.ok_or_else(|| self.no_such_shard(id))?;
        self.discard_copy(id, primary_term)?;
        files::rename(incoming.folder(), &path)?;
        let opened = open_shard(&path, &definition);
        if let Some(index) = self.indices.write().get_mut(&id.index_uuid) {
            index.shards.insert(id.number, opened.clone());
        }
        opened?.shard().remember_deletes(tombstones)
    }

    /// Deletes the node's copy of a shard. If that was the node's last shard of the index, the
    /// index definition is deleted too.
    pub fn remove_copy(&self, id: &ShardId, primary_term: u64) -> Result<()> {
        let folder = self.folder.index(&id.index_uuid)?;
        let _configuring = self.configuring.lock();
        if !self.indices.read().contains_key(&id.index_uuid) {
            return Ok(());
        }
        self.discard_copy(id, primary_term)?;
        if folder.holds_only_definition()? {
            self.indices.write().remove(&id.index_uuid);
            folder.remove()?;
        }
        Ok(())
    }

    /// Stops and deletes a shard copy. Fails if the copy has seen a term higher than
    /// `primary_term`, because the request may then come from an outdated cluster state.
    fn discard_copy(&self, id: &ShardId, primary_term: u64) -> Result<()> {
        let folder = self.folder.index(&id.index_uuid)?;
        match self.shard(id) {
            Ok(shard) => shard.retire(primary_term)?,
            Err(_) => Shard::check_stored_term(&folder.shard(id.number), primary_term)?,
        }
        if let Some(index) = self.indices.write().get_mut(&id.index_uuid) {
            index.shards.remove(&id.number);
        }
        folder.remove_shard(id.number)
    }
}
