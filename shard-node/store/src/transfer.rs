//! Exports the files of a commit, and builds a new shard copy from such files.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use reckon_base::{Error, Result};

use crate::definition::IndexDefinition;
use crate::directory::ShardDirectory;
use crate::disk::DiskFile;
use crate::engine::{Engine, SEGMENTS_FOLDER};
use crate::files::{self, io_error};
use crate::index_files::{self, OutgoingFile};
use crate::log::Change;
use crate::shard::Shard;

/// Everything that a new shard copy needs from one commit. The files are already open, so they stay
/// readable even if a merge deletes them.
pub struct Outgoing {
    pub definition: Arc<IndexDefinition>,
    pub files: Vec<OutgoingFile>,
    /// The recent deletes, whose versions the new copy must remember too.
    pub tombstones: Vec<Change>,
}

impl Shard {
    /// Commits, and opens the files of that commit.
    ///
    /// `begin` runs under the same lock as the commit. Every change that the commit lacks is
    /// therefore written after `begin`, which can start collecting those changes.
    pub fn export_commit<T>(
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
                files: engine.export(&self.damage)?,
                tombstones: engine.tombstones(),
            };
            Ok((outgoing, begun))
        })
    }
}

/// The folder of a shard copy that is being received. Dropping this value deletes the folder,
/// unless the folder has been renamed.
pub struct Incoming {
    folder: PathBuf,
    /// The file that is being written, and its length so far.
    current: Option<(DiskFile, u64)>,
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
        let (file, length) = match self.current.take_if(|(file, _)| file.path() == path) {
            Some(current) => current,
            None => {
                self.close_file()?;
                (DiskFile::create_new(&path).map_err(io_error(&path))?, 0)
            }
        };
        file.write_all_at(data, length).map_err(io_error(&path))?;
        self.current = Some((file, length + data.len() as u64));
        Ok(())
    }

    /// Syncs the last file, and adds the log and the state file that make the folder a complete
    /// shard. Fails if any file is damaged, so that such a folder never replaces another copy.
    pub fn complete(&mut self, primary_term: u64) -> Result<()> {
        self.close_file()?;
        index_files::open_and_verify_index(&ShardDirectory::open(
            &self.folder.join(SEGMENTS_FOLDER),
        )?)?;
        Engine::complete_folder(&self.folder, primary_term)
    }

    fn close_file(&mut self) -> Result<()> {
        match self.current.take() {
            Some((file, _)) => file.sync().map_err(io_error(file.path())),
            None => Ok(()),
        }
    }
}

impl Drop for Incoming {
    fn drop(&mut self) {
        if let Err(error) = files::remove_folder(&self.folder) {
            tracing::warn!(%error, "cannot delete an unfinished shard copy; the next start will");
        }
    }
}
