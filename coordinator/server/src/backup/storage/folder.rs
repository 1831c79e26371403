//! A repository in a folder, which uses the file system's locks. It has these further entries:
//!
//! ```text
//! lock              locked in shared mode by snapshots and restores, and exclusively by a delete
//! running/NAME      the summary of a snapshot under way, locked by the coordinator that takes it
//! drafts/           files that are being written
//! ```

use std::collections::BTreeSet;
use std::fs::{self, File, Permissions, TryLockError};
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use reckon_base::Result;
use reckon_base::versioned_file::{folder_of, sync_folder};
use tempfile::NamedTempFile;

use super::{FILES, Lock, NewFile, Purpose, SNAPSHOTS, Storage, StoredFile, failed, in_use};

const LOCK: &str = "lock";
const RUNNING: &str = "running";
const DRAFTS: &str = "drafts";

/// The mode that new files ask for. The system clears the bits of the umask, as for any other file.
const FILE_MODE: u32 = 0o666;

pub struct Folder {
    root: PathBuf,
}

impl Folder {
    pub fn new(root: PathBuf) -> Self {
        Self { root }
    }

    fn draft(&self) -> Result<Draft> {
        let drafts = self.root.join(DRAFTS);
        let file = tempfile::Builder::new()
            .permissions(Permissions::from_mode(FILE_MODE))
            .tempfile_in(&drafts);
        Ok(Draft {
            file: file.map_err(failed(drafts.display()))?,
            root: self.root.clone(),
        })
    }

    /// Waits for a running delete to end. A folder without a lock file has never been written to,
    /// and needs no lock.
    fn lock_shared(&self) -> Result<Option<File>> {
        let path = self.root.join(LOCK);
        let lock = unless_absent(&path, File::open(&path))?;
        if let Some(lock) = &lock {
            lock.lock_shared().map_err(failed(path.display()))?;
        }
        Ok(lock)
    }

    fn lock_exclusive(&self) -> Result<File> {
        let path = self.root.join(LOCK);
        // NFS grants an exclusive lock only on a file that is open for writing.
        let lock = File::options().append(true).open(&path);
        let lock = lock.map_err(failed(path.display()))?;
        match lock.try_lock() {
            Ok(()) => Ok(lock),
            Err(TryLockError::Error(error)) => Err(failed(path.display())(error)),
            Err(TryLockError::WouldBlock) => Err(in_use()),
        }
    }

    fn mark_running(&self, name: &str, summary: &[u8]) -> Result<Marker> {
        let path = self.root.join(RUNNING).join(name);
        let mut draft = self.draft()?;
        draft.append(summary)?;
        let file = draft.synced()?;
        file.as_file().lock().map_err(failed(path.display()))?;
        let _locked = file.persist(&path).map_err(failed(path.display()))?;
        Ok(Marker { path, _locked })
    }

    fn remove_leftovers(&self) -> Result<()> {
        for folder in [RUNNING, DRAFTS] {
            for name in self.names_in(folder)? {
                self.remove(&format!("{folder}/{name}"))?;
            }
        }
        Ok(())
    }
}

impl Storage for Folder {
    fn describe(&self, path: &str) -> String {
        self.root.join(path).display().to_string()
    }

    fn largest_file(&self) -> u64 {
        u64::MAX
    }

    fn prepare(&self) -> Result<()> {
        for folder in [FILES, SNAPSHOTS, RUNNING, DRAFTS] {
            let path = self.root.join(folder);
            fs::create_dir_all(&path).map_err(failed(path.display()))?;
        }
        let path = self.root.join(LOCK);
        let lock = File::options().create(true).append(true).open(&path);
        lock.map_err(failed(path.display()))?;
        self.sync("")
    }

    fn was_prepared(&self) -> Result<bool> {
        let path = self.root.join(SNAPSHOTS);
        path.try_exists().map_err(failed(path.display()))
    }

    fn check_readable(&self) -> Result<()> {
        let listed = fs::read_dir(&self.root);
        listed.map(drop).map_err(failed(self.root.display()))
    }

    fn open(&self, path: &str) -> Result<Option<StoredFile>> {
        let path = self.root.join(path);
        let file = unless_absent(&path, File::open(&path))?;
        file.map(|file| stored_file(&path, file)).transpose()
    }

    fn names_in(&self, folder: &str) -> Result<BTreeSet<String>> {
        let path = self.root.join(folder);
        let entries = unless_absent(&path, fs::read_dir(&path))?;
        let mut names = BTreeSet::new();
        for entry in entries.into_iter().flatten() {
            let entry = entry.map_err(failed(path.display()))?;
            // An error must not hide a manifest, because a delete would then remove its files.
            let path = entry.path();
            if unless_absent(&path, fs::metadata(&path))?.is_some_and(|found| found.is_file()) {
                names.extend(entry.file_name().into_string());
            }
        }
        Ok(names)
    }

    fn new_file(&self) -> Result<Box<dyn NewFile>> {
        Ok(Box::new(self.draft()?))
    }

    fn remove(&self, path: &str) -> Result<()> {
        let path = self.root.join(path);
        fs::remove_file(&path).map_err(failed(path.display()))
    }

    fn sync(&self, folder: &str) -> Result<()> {
        let path = self.root.join(folder);
        sync_folder(&path).map_err(failed(path.display()))
    }

    fn lock(&self, purpose: Purpose<'_>) -> Result<Box<dyn Lock>> {
        let (_lock, _marker) = match purpose {
            Purpose::Snapshot { name, summary } => {
                (self.lock_shared()?, Some(self.mark_running(name, summary)?))
            }
            Purpose::Restore => (self.lock_shared()?, None),
            Purpose::Delete => {
                let lock = self.lock_exclusive()?;
                self.remove_leftovers()?;
                (Some(lock), None)
            }
        };
        Ok(Box::new(FolderLock { _marker, _lock }))
    }

    fn running_snapshots(&self) -> Result<Vec<StoredFile>> {
        let mut summaries = Vec::new();
        for name in self.names_in(RUNNING)? {
            let path = self.root.join(RUNNING).join(name);
            let Some(marker) = unless_absent(&path, File::open(&path))? else {
                continue;
            };
            match marker.try_lock_shared() {
                // Nobody holds the marker's lock, so its coordinator has crashed.
                Ok(()) => {}
                Err(TryLockError::WouldBlock) => summaries.push(stored_file(&path, marker)?),
                Err(TryLockError::Error(error)) => return Err(failed(path.display())(error)),
            }
        }
        Ok(summaries)
    }
}

/// A temporary file in `drafts/`, which is moved to its place when it is complete.
struct Draft {
    file: NamedTempFile,
    root: PathBuf,
}

impl Draft {
    fn synced(self) -> Result<NamedTempFile> {
        let synced = self.file.as_file().sync_data();
        synced.map_err(failed(self.file.path().display()))?;
        Ok(self.file)
    }
}

impl NewFile for Draft {
    fn append(&mut self, bytes: &[u8]) -> Result<()> {
        let written = self.file.as_file().write_all(bytes);
        written.map_err(failed(self.file.path().display()))
    }

    fn replace(self: Box<Self>, path: &str) -> Result<()> {
        let path = self.root.join(path);
        let moved = self.synced()?.persist(&path);
        moved.map(drop).map_err(failed(path.display()))
    }

    fn create(self: Box<Self>, path: &str) -> Result<bool> {
        let path = self.root.join(path);
        let outcome = match self.synced()?.persist_noclobber(&path) {
            Ok(_) => sync_folder(folder_of(&path)).map(|()| true),
            Err(failure) if failure.error.kind() == io::ErrorKind::AlreadyExists => Ok(false),
            Err(failure) => Err(failure.error),
        };
        outcome.map_err(failed(path.display()))
    }
}

/// The fields are dropped in this order, so the marker is gone before a delete can start.
struct FolderLock {
    _marker: Option<Marker>,
    _lock: Option<File>,
}

impl Lock for FolderLock {
    /// The file system keeps a lock for as long as its file is open.
    fn check(&self) -> Result<()> {
        Ok(())
    }
}

/// A file in `running/`.
struct Marker {
    path: PathBuf,
    _locked: File,
}

impl Drop for Marker {
    fn drop(&mut self) {
        // If the removal fails, the marker is left unlocked, and an unlocked marker is ignored.
        let _ = fs::remove_file(&self.path);
    }
}

fn stored_file(path: &Path, file: File) -> Result<StoredFile> {
    Ok(StoredFile {
        name: path.display().to_string(),
        size: file.metadata().map_err(failed(path.display()))?.len(),
        reader: Box::new(file),
    })
}

fn unless_absent<T>(path: &Path, outcome: io::Result<T>) -> Result<Option<T>> {
    match outcome {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        outcome => outcome.map(Some).map_err(failed(path.display())),
    }
}
