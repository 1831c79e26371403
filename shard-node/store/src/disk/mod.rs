//! The file operations of a shard. They all go through this module, so that unit tests can make any
//! of them fail, stop halfway or change the data. See `faults.rs`.
//!
//! The one exception is the reading of segment files by searches and merges, which map them.

#[cfg(test)]
pub(crate) mod faults;

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use reckon_base::versioned_file;

#[cfg(test)]
use self::faults::perform;

/// The `errno` of a device that cannot read or write.
pub(crate) const EIO: i32 = 5;

/// An open file.
pub(crate) struct DiskFile {
    path: PathBuf,
    file: File,
}

impl DiskFile {
    /// Creates a file that must not exist yet.
    pub fn create_new(path: &Path) -> io::Result<Self> {
        let file = perform("create", path, || File::create_new(path))?;
        Ok(Self {
            path: path.to_owned(),
            file,
        })
    }

    pub fn open_to_read(path: &Path) -> io::Result<Self> {
        Ok(Self {
            path: path.to_owned(),
            file: File::open(path)?,
        })
    }

    pub fn open_to_update(path: &Path) -> io::Result<Self> {
        let file = File::options().read(true).write(true).open(path)?;
        Ok(Self {
            path: path.to_owned(),
            file,
        })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn length(&self) -> io::Result<u64> {
        Ok(self.file.metadata()?.len())
    }

    pub fn read_exact_at(&self, bytes: &mut [u8], offset: u64) -> io::Result<()> {
        self.file.read_exact_at(bytes, offset)?;
        #[cfg(test)]
        faults::after_read(&self.path, bytes)?;
        Ok(())
    }

    pub fn read_all(&self) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; self.length()? as usize];
        self.read_exact_at(&mut bytes, 0)?;
        Ok(bytes)
    }

    pub fn write_all_at(&self, bytes: &[u8], offset: u64) -> io::Result<()> {
        #[cfg(test)]
        if let Some(outcome) = faults::instead_of_write(self, bytes, offset) {
            return outcome;
        }
        self.file.write_all_at(bytes, offset)
    }

    pub fn truncate(&self, length: u64) -> io::Result<()> {
        perform("truncate", &self.path, || self.file.set_len(length))
    }

    /// Waits until the file's contents are on disk. After an error, whatever was written since the
    /// last successful sync may be gone, even if a later sync succeeds.
    pub fn sync(&self) -> io::Result<()> {
        #[cfg(test)]
        faults::before_sync(self)?;
        self.file.sync_data()
    }
}

pub(crate) fn read(path: &Path) -> io::Result<Vec<u8>> {
    DiskFile::open_to_read(path)?.read_all()
}

/// Replaces a small file. After a crash or an error, the file has either its old contents or the
/// new contents. The new contents are durable once the folder has been synced.
///
/// The bytes are first written to `draft`, which must be in the same folder.
pub(crate) fn replace(path: &Path, draft: &Path, bytes: &[u8]) -> io::Result<()> {
    match remove_file(draft) {
        Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(error),
        _ => {}
    }
    let file = DiskFile::create_new(draft)?;
    file.write_all_at(bytes, 0)?;
    file.sync()?;
    if file.read_all()? != bytes {
        return Err(not_as_written());
    }
    perform("rename", path, || fs::rename(draft, path))
}

/// Returns the error for a new file that reads back with other contents than were written.
pub(crate) fn not_as_written() -> io::Error {
    io::Error::other("the file does not read back as it was written")
}

/// Renames a file or folder within its parent folder, and syncs the parent.
pub(crate) fn rename(from: &Path, to: &Path) -> io::Result<()> {
    perform("rename", to, || fs::rename(from, to))?;
    sync_parent(to)
}

pub(crate) fn remove_file(path: &Path) -> io::Result<()> {
    perform("remove", path, || fs::remove_file(path))
}

pub(crate) fn remove_folder(path: &Path) -> io::Result<()> {
    perform("remove", path, || fs::remove_dir_all(path))
}

pub(crate) fn create_folder(path: &Path) -> io::Result<()> {
    perform("create", path, || fs::create_dir_all(path))?;
    sync_parent(path)
}

pub(crate) fn sync_folder(path: &Path) -> io::Result<()> {
    perform("sync", path, || versioned_file::sync_folder(path))
}

/// Makes the name of a new or renamed file durable.
pub(crate) fn sync_parent(path: &Path) -> io::Result<()> {
    sync_folder(versioned_file::folder_of(path))
}

/// Runs an operation that carries no data. Its name and its path only matter in tests.
#[cfg(not(test))]
fn perform<T>(
    _name: &str,
    _path: &Path,
    operation: impl FnOnce() -> io::Result<T>,
) -> io::Result<T> {
    operation()
}
