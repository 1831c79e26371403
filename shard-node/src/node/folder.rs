//! The layout of a node's data folder.
//!
//! ```text
//! lock                              locked by the running process
//! node.json                         the node's id
//! indices/UUID/definition.json      mapping and settings
//! indices/UUID/NUMBER/              a shard: shard.json, log, segments/
//! indices/UUID/NUMBER.TERM.incoming/  a shard copy that is being received
//! ```

use std::{
    fs::{File, TryLockError},
    path::{self, Path, PathBuf},
};

use reckon_base::{Error, ErrorKind, Result};
use reckon_proto::shard as proto;
use reckon_store::IndexDefinition;
use reckon_store::files::{self, io_error};
use serde::{Deserialize, Serialize};

const MAX_UUID_BYTES: usize = 128;
const REMOVED: &str = "removed";
const INCOMING: &str = "incoming";
const DEFINITION_FILE: &str = "definition.json";

#[derive(Serialize, Deserialize)]
struct Identity {
    node_id: String,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "proto::IndexDefinition")]
struct DefinitionFields {
    uuid: String,
    name: String,
    version: u64,
    mapping_json: String,
    settings_json: String,
}

#[derive(Serialize, Deserialize)]
struct StoredDefinition(#[serde(with = "DefinitionFields")] proto::IndexDefinition);

pub(crate) struct DataFolder {
    indices: PathBuf,
    node_id: String,
    lock: File,
}

impl DataFolder {
    pub fn open(root: &Path) -> Result<Self> {
        let root = path::absolute(root).map_err(io_error(root))?;
        files::create_folder(&root)?;
        let lock = lock(&root)?;
        let identity_file = root.join("node.json");
        if !identity_file.try_exists()? {
            let node_id = format!("{:032x}", fastrand::u128(..));
            files::write_json(&identity_file, &Identity { node_id })?;
        }
        let Identity { node_id } = files::read_json(&identity_file)?;
        let indices = root.join("indices");
        files::create_folder(&indices)?;
        Ok(Self {
            indices,
            node_id,
            lock,
        })
    }

    pub fn node_id(&self) -> &str {
        &self.node_id
    }

    pub fn unlock(&self) -> Result<()> {
        Ok(self.lock.unlock()?)
    }

    /// Returns the uuids of the stored indices, and finishes any removal that a crash interrupted.
    pub fn scan(&self) -> Result<Vec<String>> {
        let mut uuids = Vec::new();
        for name in files::names_in(&self.indices)? {
            let path = self.indices.join(&name);
            if path.extension().is_some_and(|end| end == REMOVED) {
                files::remove_folder(&path)?;
            } else if is_uuid(&name) && path.is_dir() {
                uuids.push(name);
            }
        }
        Ok(uuids)
    }

    /// Returns the folder of an index. Every path is built here, after the uuid has been validated,
    /// so a request cannot reach outside the data folder.
    pub fn index(&self, uuid: &str) -> Result<IndexFolder> {
        if !is_uuid(uuid) {
            return Err(Error::illegal_argument(format!(
                "an index uuid is 1 to {MAX_UUID_BYTES} letters, digits, `-` or `_`"
            )));
        }
        Ok(IndexFolder(self.indices.join(uuid)))
    }
}

fn is_uuid(text: &str) -> bool {
    let allowed = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'-' || byte == b'_';
    (1..=MAX_UUID_BYTES).contains(&text.len()) && text.bytes().all(allowed)
}

fn lock(root: &Path) -> Result<File> {
    let path = root.join("lock");
    let file = File::create(&path).map_err(io_error(&path))?;
    match file.try_lock() {
        Ok(()) => Ok(file),
        Err(TryLockError::Error(error)) => Err(io_error(&path)(error)),
        Err(TryLockError::WouldBlock) => {
            let reason = format!("another shard node is using [{}]", root.display());
            Err(Error::new(ErrorKind::Io, reason))
        }
    }
}

pub(crate) struct IndexFolder(PathBuf);

impl IndexFolder {
    pub fn shard(&self, number: u32) -> PathBuf {
        self.0.join(number.to_string())
    }

    pub fn shard_numbers(&self) -> Result<Vec<u32>> {
        let names = files::names_in(&self.0)?;
        Ok(names.iter().filter_map(|name| name.parse().ok()).collect())
    }

    pub fn read_definition(&self) -> Result<IndexDefinition> {
        let StoredDefinition(message) = files::read_json(&self.0.join(DEFINITION_FILE))?;
        IndexDefinition::parse(&message)
    }

    pub fn write_definition(&self, message: &proto::IndexDefinition) -> Result<()> {
        files::create_folder(&self.0)?;
        let stored = StoredDefinition(message.clone());
        files::write_json(&self.0.join(DEFINITION_FILE), &stored)
    }

    pub fn incoming(&self, number: u32, primary_term: u64) -> PathBuf {
        self.0.join(format!("{number}.{primary_term}.{INCOMING}"))
    }

    pub fn holds_only_definition(&self) -> Result<bool> {
        let names = files::names_in(&self.0)?;
        Ok(names.iter().all(|name| name == DEFINITION_FILE))
    }

    /// Deletes the shard copies that a crash left partly received or partly removed.
    pub fn remove_leftovers(&self) -> Result<()> {
        for name in files::names_in(&self.0)? {
            let path = self.0.join(name);
            if path
                .extension()
                .is_some_and(|end| end == REMOVED || end == INCOMING)
            {
                files::remove_folder(&path)?;
            }
        }
        Ok(())
    }

    pub fn remove_shard(&self, number: u32) -> Result<()> {
        remove_atomically(&self.shard(number))
    }

    pub fn remove(&self) -> Result<()> {
        remove_atomically(&self.0)
    }
}

/// Deletes a folder. It is renamed first, so that a crash cannot leave a partly deleted folder
/// under the original name.
fn remove_atomically(folder: &Path) -> Result<()> {
    let removed = folder.with_extension(REMOVED);
    files::remove_folder(&removed)?;
    if folder.try_exists()? {
        files::rename(folder, &removed)?;
    }
    files::remove_folder(&removed)
}
