//! Exports the files of a commit, and builds a new shard copy from such files.

use std::{
    fs::File,
    io::{self, Cursor, Read, Write},
    path::{Path, PathBuf},
    sync::Arc,
};

use reckon_common::{Error, Result};
use tantivy::{Directory, Index, directory::META_LOCK};

use super::{
    Change, IndexDefinition, Shard,
    engine::{Engine, SEGMENTS_FOLDER},
    schema::storage_error,
};
use crate::files::{self, io_error};

const COMMIT_FILE: &str = "meta.json";
/// tantivy verifies and garbage-collects only the files that are listed in this file.
const MANAGED_FILE: &str = ".managed.json";

/// Everything that a new shard copy needs from one commit. The files are already open, so they stay
/// readable even if a merge deletes them.
pub struct Outgoing {
    pub definition: Arc<IndexDefinition>,
    pub files: Vec<OutgoingFile>,
    pub tombstones: Vec<Change>,
}

pub struct OutgoingFile {
    pub name: String,
    pub content: Box<dyn Read + Send>,
}

impl Shard {
    /// Commits, and opens the files of that commit.
    ///
    /// `begin` runs under the same lock as the commit. Every change that the commit lacks is
    /// therefore written after `begin`, which can start collecting those changes.
    pub fn hand_out<T>(
        &self,
        primary_term: u64,
        begin: impl FnOnce() -> Result<T>,
    ) -> Result<(Outgoing, T)> {
        self.with_engine(|engine| {
            engine.enter_primary_term(primary_term)?;
            let begun = begin()?;
            engine.commit()?;
            let outgoing = Outgoing {
                definition: self.definition(),
                files: engine.open_commit()?,
                tombstones: engine.tombstones(),
            };
            Ok((outgoing, begun))
        })
    }
}

pub(super) fn open_commit(index: &Index, folder: &Path) -> Result<Vec<OutgoingFile>> {
    let directory = index.directory();
    let _files_stay = directory.acquire_lock(&META_LOCK).map_err(storage_error)?;
    let commit = index.load_metas().map_err(storage_error)?;
    let mut files = Vec::new();
    for name in commit.list_segment_files() {
        let path = folder.join(&name);
        match File::open(&path) {
            Ok(file) => files.push(OutgoingFile {
                name: name.to_string_lossy().into_owned(),
                content: Box::new(file),
            }),
            // tantivy lists every file that a segment could have, so some may not exist.
            Err(error) if error.kind() == io::ErrorKind::NotFound => {}
            Err(error) => return Err(io_error(&path)(error)),
        }
    }
    // Sorting makes the list of managed files identical each time that a commit is exported, so
    // that backups of one commit can share all their files.
    files.sort_by(|a, b| a.name.cmp(&b.name));
    let names: Vec<&str> = files.iter().map(|file| file.name.as_str()).collect();
    let managed = json_file(MANAGED_FILE, &names)?;
    files.extend([managed, json_file(COMMIT_FILE, &commit)?]);
    Ok(files)
}

fn json_file(name: &str, content: &impl serde::Serialize) -> Result<OutgoingFile> {
    let bytes = serde_json::to_vec(content).map_err(io::Error::from)?;
    Ok(OutgoingFile {
        name: name.to_owned(),
        content: Box::new(Cursor::new(bytes)),
    })
}

/// The folder of a shard copy that is being received. Dropping this value deletes the folder,
/// unless the folder has been renamed.
pub struct Incoming {
    folder: PathBuf,
    current: Option<(PathBuf, File)>,
}

impl Incoming {
    pub fn create(folder: PathBuf) -> Result<Self> {
        std::fs::create_dir(&folder).map_err(io_error(&folder))?;
        let incoming = Self {
            folder,
            current: None,
        };
        files::create_folder(&incoming.folder.join(SEGMENTS_FOLDER))?;
        Ok(incoming)
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// Appends data to a segment file. All the data of one file must arrive before the next file
    /// starts.
    pub fn append(&mut self, name: &str, data: &[u8]) -> Result<()> {
        if Path::new(name).file_name() != Some(name.as_ref()) {
            let reason = format!("[{name}] is not the name of a segment file");
            return Err(Error::illegal_argument(reason));
        }
        let path = self.folder.join(SEGMENTS_FOLDER).join(name);
        let mut file = match self.current.take_if(|(current, _)| *current == path) {
            Some((_, file)) => file,
            None => {
                self.close_file()?;
                File::create_new(&path).map_err(io_error(&path))?
            }
        };
        file.write_all(data).map_err(io_error(&path))?;
        self.current = Some((path, file));
        Ok(())
    }

    /// Syncs the last file, and adds the log and the state file that make the folder a complete
    /// shard.
    pub fn complete(&mut self, primary_term: u64) -> Result<()> {
        self.close_file()?;
        Engine::complete_folder(&self.folder, primary_term)
    }

    fn close_file(&mut self) -> Result<()> {
        match self.current.take() {
            Some((path, file)) => file.sync_data().map_err(io_error(&path)),
            None => Ok(()),
        }
    }
}

impl Drop for Incoming {
    fn drop(&mut self) {
        if let Err(error) = files::remove_folder(&self.folder) {
            tracing::warn!(%error, "an unfinished copy stays until the next start");
        }
    }
}
