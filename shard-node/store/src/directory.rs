//! The tantivy [`Directory`] of a shard. It keeps a writer that has failed from doing any harm.
//!
//! tantivy updates its list of segments in memory before it saves a commit. If the save fails, a
//! merge that ends a moment later saves that list under the previous commit's sequence number, and
//! replaying the log then adds the same documents again. A writer that has been dropped can also
//! still finish a merge, and overwrite the commits of its successor or delete files that they need.
//!
//! So each writer gets its own [`Fence`]. The fence closes at the writer's first failed operation,
//! or when the writer is dropped. After that, nothing that the writer does changes the folder.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use std::{fmt, fs};

use parking_lot::RwLock;
use reckon_base::{Error, ErrorKind, Result};
use tantivy::Directory;
use tantivy::directory::error::{DeleteError, LockError, OpenReadError, OpenWriteError};
use tantivy::directory::{
    AntiCallToken, DirectoryLock, FileHandle, Lock, MmapDirectory, TerminatingWrite, WatchCallback,
    WatchHandle, WritePtr,
};

use crate::checksum::{self, CheckedFile};
use crate::disk::{self, DiskFile};
use crate::error::storage_error;
use crate::files::io_error;

/// Lists the segments of the last commit.
pub(crate) const COMMIT_FILE: &str = "meta.json";
/// Lists the files that tantivy may delete once no commit uses them.
pub(crate) const MANAGED_FILE: &str = ".managed.json";
/// The start of the name of every temporary file.
pub(crate) const TEMPORARY_PREFIX: &str = ".tmp";

/// The name of a segment file starts with the segment's id, which has this many hexadecimal digits.
const SEGMENT_ID_DIGITS: usize = 32;

/// Stops the file operations of one writer.
#[derive(Default)]
pub(crate) struct Fence {
    /// The reason why the fence is closed.
    closed_by: OnceLock<Error>,
    /// Every operation holds this lock for reading, so that [`Fence::close`] can wait for them.
    running: RwLock<()>,
}

impl Fence {
    /// Returns the reason why the fence is closed, or `None` while it is open.
    pub fn closed_by(&self) -> Option<&Error> {
        self.closed_by.get()
    }

    /// Closes the fence, and waits for the operations that have already passed it.
    pub fn close(&self) {
        self.closed_by
            .get_or_init(|| Error::new(ErrorKind::Io, "the shard's writer has been closed"));
        drop(self.running.write());
    }

    /// Runs `operation` unless the fence is closed.
    fn pass<T>(&self, operation: impl FnOnce() -> io::Result<T>) -> io::Result<T> {
        let _running = self.running.read();
        match self.closed_by() {
            Some(reason) => Err(io::Error::other(reason.clone())),
            None => operation(),
        }
    }

    /// Like [`Fence::pass`], but closes the fence if `operation` fails.
    fn pass_or_close<T>(
        &self,
        path: &Path,
        operation: impl FnOnce() -> io::Result<T>,
    ) -> io::Result<T> {
        self.pass(|| {
            operation().map_err(|error| {
                let reason = self.closed_by.get_or_init(|| io_error(path)(error));
                io::Error::other(reason.clone())
            })
        })
    }
}

/// The folder that holds a shard's segments. Clones share one fence.
#[derive(Clone)]
pub(crate) struct ShardDirectory {
    folder: PathBuf,
    /// Maps files for reading, and takes locks.
    mapped: MmapDirectory,
    fence: Arc<Fence>,
}

impl ShardDirectory {
    pub fn open(folder: &Path) -> Result<Self> {
        Ok(Self {
            folder: folder.to_owned(),
            mapped: MmapDirectory::open(folder).map_err(storage_error)?,
            fence: Arc::default(),
        })
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// Returns the same folder behind a new fence, and that fence.
    pub fn with_new_fence(&self) -> (Self, Arc<Fence>) {
        let fence = Arc::<Fence>::default();
        (
            Self {
                fence: fence.clone(),
                ..self.clone()
            },
            fence,
        )
    }

    /// Returns what [`MANAGED_FILE`] should contain. The stored file is never read: the folder's
    /// own listing cannot be out of date or damaged, and it includes what a failed writer left
    /// behind.
    fn list_managed_files(&self) -> io::Result<Vec<u8>> {
        let mut names = vec![COMMIT_FILE.to_owned()];
        for entry in fs::read_dir(&self.folder)? {
            let name = entry?.file_name().to_string_lossy().into_owned();
            let id = name.split('.').next().unwrap_or_default();
            if id.len() == SEGMENT_ID_DIGITS && id.bytes().all(|digit| digit.is_ascii_hexdigit()) {
                names.push(name);
            }
        }
        Ok(serde_json::to_vec(&names)?)
    }
}

impl Directory for ShardDirectory {
    fn get_file_handle(&self, name: &Path) -> Result<Arc<dyn FileHandle>, OpenReadError> {
        let handle = self.mapped.get_file_handle(name)?;
        // A commit copies a segment's list of deletes into a new file with a new checksum, which
        // would hide any damage to the old file.
        if name.extension().is_some_and(|extension| extension == "del") {
            let path = self.folder.join(name);
            let verified = CheckedFile::open(&path).and_then(|mut file| file.verify());
            verified.map_err(|error| OpenReadError::wrap_io_error(error, path))?;
        }
        Ok(handle)
    }

    fn atomic_read(&self, name: &Path) -> Result<Vec<u8>, OpenReadError> {
        let path = self.folder.join(name);
        if name == Path::new(MANAGED_FILE) {
            return self
                .list_managed_files()
                .map_err(|error| OpenReadError::wrap_io_error(error, path));
        }
        // A failed read is repeated once, so that a single bad read does not condemn a sound file.
        let read =
            || disk::read(&path).and_then(|bytes| checksum::check_json(&bytes).map(|()| bytes));
        read()
            .or_else(|_| read())
            .map_err(|error| match error.kind() {
                io::ErrorKind::NotFound => OpenReadError::FileDoesNotExist(path.clone()),
                _ => OpenReadError::wrap_io_error(error, path.clone()),
            })
    }

    fn exists(&self, name: &Path) -> Result<bool, OpenReadError> {
        self.mapped.exists(name)
    }

    fn open_write(&self, name: &Path) -> Result<WritePtr, OpenWriteError> {
        let path = self.folder.join(name);
        let created = self
            .fence
            .pass_or_close(&path, || DiskFile::create_new(&path));
        Ok(BufWriter::new(Box::new(SegmentFileWriter {
            file: created.map_err(|error| OpenWriteError::wrap_io_error(error, path))?,
            length: 0,
            fence: self.fence.clone(),
        })))
    }

    fn atomic_write(&self, name: &Path, data: &[u8]) -> io::Result<()> {
        let path = self.folder.join(name);
        let draft = self
            .folder
            .join(format!("{TEMPORARY_PREFIX}-{}", name.display()));
        self.fence.pass_or_close(&path, || {
            if name != Path::new(COMMIT_FILE) {
                return disk::replace(&path, &draft, data);
            }
            disk::replace(&path, &draft, &checksum::add_to_json(data))?;
            // The commit must be durable before tantivy deletes the files of the previous commit,
            // and before the log is emptied.
            disk::sync_folder(&self.folder)
        })
    }

    fn delete(&self, name: &Path) -> Result<(), DeleteError> {
        // A file that cannot be deleted only wastes space, so the fence stays open.
        let deleted = self
            .fence
            .pass(|| disk::remove_file(&self.folder.join(name)));
        deleted.map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => DeleteError::FileDoesNotExist(name.to_owned()),
            _ => DeleteError::IoError {
                io_error: Arc::new(error),
                filepath: name.to_owned(),
            },
        })
    }

    fn sync_directory(&self) -> io::Result<()> {
        self.fence
            .pass_or_close(&self.folder, || disk::sync_folder(&self.folder))
    }

    fn acquire_lock(&self, lock: &Lock) -> Result<DirectoryLock, LockError> {
        self.mapped.acquire_lock(lock)
    }

    fn watch(&self, callback: WatchCallback) -> tantivy::Result<WatchHandle> {
        self.mapped.watch(callback)
    }
}

impl fmt::Debug for ShardDirectory {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.folder.fmt(out)
    }
}

struct SegmentFileWriter {
    file: DiskFile,
    length: u64,
    fence: Arc<Fence>,
}

impl Write for SegmentFileWriter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let write = || self.file.write_all_at(bytes, self.length);
        self.fence.pass_or_close(self.file.path(), write)?;
        self.length += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl TerminatingWrite for SegmentFileWriter {
    /// Syncs the file and reads it back. Damage that is found now costs nothing, because the log or
    /// the inputs of the merge still have the data.
    fn terminate_ref(&mut self, _: AntiCallToken) -> io::Result<()> {
        let path = self.file.path();
        let outcome = self.file.sync().and_then(|()| {
            CheckedFile::open(path)?
                .verify()
                .map_err(|error| match error.kind() {
                    io::ErrorKind::InvalidData => disk::not_as_written(),
                    _ => error,
                })
        });
        // The sync of a large file is slow and changes nothing that another writer uses. It
        // therefore runs outside the fence, where `Fence::close` does not wait for it.
        self.fence.pass_or_close(path, || outcome)
    }
}
