//! The places where a repository can keep its files. Every function here blocks.
//!
//! A [`Storage`] holds named files and hands out locks. It knows nothing of what the files contain.
//! Paths are relative to the repository, such as `snapshots/monday`.

mod folder;

use std::collections::BTreeSet;
use std::fmt::Display;
use std::io::Read;

use reckon_base::{Error, ErrorKind, Result};

pub(super) use self::folder::Folder;

/// The folder of the shards' files.
pub(super) const FILES: &str = "files";
/// The folder of the snapshots' manifests.
pub(super) const SNAPSHOTS: &str = "snapshots";

pub(super) trait Storage: Send + Sync {
    /// Returns the full name of a file, for error messages.
    fn describe(&self, path: &str) -> String;

    /// Returns the size of the largest shard file that can be stored in one piece.
    fn largest_file(&self) -> u64;

    /// Creates whatever must exist before files can be written.
    fn prepare(&self) -> Result<()>;

    /// True if [`Storage::prepare`] has been called on this place, by any version of Reckon.
    fn was_prepared(&self) -> Result<bool>;

    /// Fails if the place cannot be read.
    fn check_readable(&self) -> Result<()>;

    /// Opens a file for reading. Returns `None` if the file does not exist.
    fn open(&self, path: &str) -> Result<Option<StoredFile>>;

    /// Returns the names of the files in a folder. A missing folder has none.
    fn names_in(&self, folder: &str) -> Result<BTreeSet<String>>;

    fn new_file(&self) -> Result<Box<dyn NewFile>>;

    fn remove(&self, path: &str) -> Result<()>;

    /// Waits until the files that were added to a folder or removed from it would survive a crash.
    fn sync(&self, folder: &str) -> Result<()>;

    /// Takes a lock that holds among all coordinators that use this place.
    fn lock(&self, purpose: Purpose<'_>) -> Result<Box<dyn Lock>>;

    /// Returns the `summary` of each [`Purpose::Snapshot`] lock that is held.
    fn running_snapshots(&self) -> Result<Vec<StoredFile>>;
}

pub(super) struct StoredFile {
    /// The full name of the file, for error messages.
    pub name: String,
    pub size: u64,
    pub reader: Box<dyn Read>,
}

/// A file that is being written. It appears in the repository completely or not at all.
pub(super) trait NewFile: Send {
    fn append(&mut self, bytes: &[u8]) -> Result<()>;

    /// Stores the file at `path`, in place of any file that is there.
    fn replace(self: Box<Self>, path: &str) -> Result<()>;

    /// Stores the file at `path`. Returns false, and changes nothing, if a file is already there.
    fn create(self: Box<Self>, path: &str) -> Result<bool>;
}

/// What a lock is for. Snapshots and restores can run together, but a delete runs alone, because it
/// removes every file that no finished snapshot needs.
#[derive(Clone, Copy)]
pub(super) enum Purpose<'a> {
    Snapshot {
        name: &'a str,
        summary: &'a [u8],
    },
    Restore,
    /// Taking this lock also removes whatever crashed coordinators have left behind.
    Delete,
}

/// A lock on a repository. Dropping the value releases the lock, and may block.
pub(super) trait Lock: Send + Sync {
    /// Fails if the lock may have been lost, so that another operation may be running.
    fn check(&self) -> Result<()>;
}

/// Returns a function that turns a failure to use the file `name` into an error.
pub(super) fn failed<E: Display>(name: impl Display) -> impl Fn(E) -> Error {
    move |error| {
        Error::new(
            ErrorKind::Repository,
            format!("cannot use [{name}]: {error}"),
        )
    }
}

fn in_use() -> Error {
    let reason = "a snapshot, a restore or a delete is using the repository; try again after it";
    Error::new(ErrorKind::ConcurrentSnapshot, reason)
}
