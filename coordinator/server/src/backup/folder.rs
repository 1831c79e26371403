//! The files of a repository. Every function here blocks on the disk.
//!
//! ```text
//! lock              locked in shared mode by snapshots and restores, and exclusively by a delete
//! files/SHA256      the files of shards, named by their content, so that snapshots share them
//! snapshots/NAME    a manifest, which is written once all of its files are safely on disk
//! running/NAME      the summary of a snapshot under way, locked by the coordinator that takes it
//! drafts/           files that are being written
//! ```

use std::collections::{BTreeSet, HashSet};
use std::fs::{self, File, TryLockError};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use bytes::Bytes;
use reckon_base::versioned_file::sync_folder;
use reckon_base::{Error, ErrorKind, Result};
use ring::digest::{Context, SHA256};
use tempfile::NamedTempFile;

use super::manifest::{Manifest, Summary, damaged};
use super::{check_snapshot_name, select, snapshot_missing};
use crate::cluster::Repository;

const LOCK: &str = "lock";
const FILES: &str = "files";
const SNAPSHOTS: &str = "snapshots";
const RUNNING: &str = "running";
const DRAFTS: &str = "drafts";

const CHUNK_BYTES: u64 = 1 << 20;

#[derive(Clone)]
pub struct Folder {
    path: Arc<Path>,
    readonly: bool,
    compress: bool,
    largest_file: u64,
}

/// A shared lock on the repository, which stops snapshots from being deleted until it is dropped.
pub struct Lease {
    _lock: Option<File>,
}

/// Reserves a snapshot's name, and lists the snapshot as running, until this value is dropped.
pub struct Claim {
    marker: PathBuf,
    _lock: File,
    _lease: Lease,
}

impl Drop for Claim {
    fn drop(&mut self) {
        // If the removal fails, the marker is left unlocked, and an unlocked marker is ignored.
        let _ = fs::remove_file(&self.marker);
    }
}

/// A temporary file that is receiving one of a shard's files.
pub struct Draft {
    file: NamedTempFile,
    digest: Context,
    room: u64,
}

impl Draft {
    /// Returns how many more bytes fit in this file under the repository's `chunk_size`.
    pub fn room(&self) -> usize {
        self.room.try_into().unwrap_or(usize::MAX)
    }

    pub fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.room = self.room.saturating_sub(bytes.len() as u64);
        self.digest.update(bytes);
        let written = self.file.as_file().write_all(bytes);
        written.map_err(failed(self.file.path()))
    }
}

impl Folder {
    pub(super) fn new(path: PathBuf, repository: &Repository) -> Self {
        Self {
            path: path.into(),
            readonly: repository.readonly,
            compress: repository.compress,
            largest_file: repository.chunk_bytes.unwrap_or(u64::MAX),
        }
    }

    pub(super) fn verify(&self) -> Result<()> {
        if self.readonly {
            let listed = fs::read_dir(&self.path);
            return listed.map(drop).map_err(failed(&self.path));
        }
        self.prepare_for_writing()?;
        self.draft()?.append(b"probe")
    }

    pub(super) fn lease(&self) -> Result<Lease> {
        let path = self.path.join(LOCK);
        let lock = unless_absent(&path, File::open(&path))?;
        if let Some(lock) = &lock {
            lock.lock_shared().map_err(failed(&path))?;
        }
        Ok(Lease { _lock: lock })
    }

    /// Reserves the name of a new snapshot. Fails if a finished or running snapshot has that name.
    pub(super) fn claim(&self, summary: &Summary) -> Result<Claim> {
        let name = &summary.name;
        let marker = self.path_of(RUNNING, name)?;
        self.prepare_for_writing()?;
        let lease = self.lease()?;
        if self.running(name)?.is_some() || self.path_of(SNAPSHOTS, name)?.exists() {
            let reason = format!("the repository already has a snapshot [{name}]");
            return Err(Error::new(ErrorKind::SnapshotNameInUse, reason));
        }
        let draft = self.draft_of(&Manifest::without_content(summary.clone()))?;
        draft.as_file().lock().map_err(failed(&marker))?;
        let lock = draft.persist(&marker).map_err(failed(&marker))?;
        Ok(Claim {
            marker,
            _lock: lock,
            _lease: lease,
        })
    }

    pub(super) fn draft(&self) -> Result<Draft> {
        let drafts = self.path.join(DRAFTS);
        Ok(Draft {
            file: NamedTempFile::new_in(&drafts).map_err(failed(&drafts))?,
            digest: Context::new(&SHA256),
            room: self.largest_file,
        })
    }

    /// Stores a finished draft under its checksum, and returns the checksum. If the repository
    /// already has an intact file with that content, the file is reused. A damaged file is
    /// replaced.
    pub(super) fn keep(&self, draft: Draft) -> Result<String> {
        let sha256 = hexadecimal(draft.digest);
        if self.read_file(&sha256, |_| Ok(())).is_err() {
            let path = self.path.join(FILES).join(&sha256);
            draft.file.as_file().sync_data().map_err(failed(&path))?;
            draft.file.persist(&path).map_err(failed(&path))?;
        }
        Ok(sha256)
    }

    /// Passes the file to `take` in one or more chunks. The checksum is verified at the end, so the
    /// chunks can be trusted only if this function succeeds.
    pub(super) fn read_file(
        &self,
        sha256: &str,
        mut take: impl FnMut(Bytes) -> Result<()>,
    ) -> Result<()> {
        if !is_checksum(sha256) {
            return Err(damaged(&self.path, "a manifest has a malformed checksum"));
        }
        let path = self.path.join(FILES).join(sha256);
        let file = File::open(&path).map_err(failed(&path))?;
        let mut digest = Context::new(&SHA256);
        let mut length = CHUNK_BYTES;
        while length == CHUNK_BYTES {
            let mut chunk = Vec::new();
            let read = (&file).take(CHUNK_BYTES).read_to_end(&mut chunk);
            length = read.map_err(failed(&path))? as u64;
            digest.update(&chunk);
            take(chunk.into())?;
        }
        if hexadecimal(digest) != sha256 {
            return Err(damaged(&path, "its checksum is wrong"));
        }
        Ok(())
    }

    /// Writes the manifest. The snapshot exists from this moment on.
    pub(super) fn publish(&self, manifest: &Manifest) -> Result<()> {
        self.sync(FILES)?;
        let path = self.path_of(SNAPSHOTS, &manifest.summary.name)?;
        let published = self.draft_of(manifest)?.persist_noclobber(&path);
        published.map_err(failed(&path))?;
        self.sync(SNAPSHOTS)
    }

    pub(super) fn manifest(&self, name: &str) -> Result<Manifest> {
        let path = self.path_of(SNAPSHOTS, name)?;
        let bytes = unless_absent(&path, fs::read(&path))?;
        Manifest::decode(&path, &bytes.ok_or_else(|| snapshot_missing(name))?)
    }

    /// Returns the snapshots that `expression` matches, oldest first. If `lenient` is true, missing
    /// and unreadable snapshots are skipped.
    pub fn list(&self, expression: &str, lenient: bool) -> Result<Vec<Summary>> {
        // Running snapshots are listed first. A snapshot writes its manifest before it removes its
        // marker, so one that finishes during this call appears in at least one list.
        let mut running = Vec::new();
        for name in self.names_in(RUNNING)? {
            running.extend(self.running(&name)?);
        }
        if expression == "_current" {
            return Ok(running);
        }
        let finished = self.names_in(SNAPSHOTS)?;
        running.retain(|summary| !finished.contains(&summary.name));
        let mut known = finished.clone();
        known.extend(running.iter().map(|summary| summary.name.clone()));
        let chosen = select(expression, &known, |name| {
            lenient.then_some(()).ok_or_else(|| snapshot_missing(name))
        })?;

        let mut summaries = running;
        summaries.retain(|summary| chosen.contains(&summary.name));
        for name in chosen.intersection(&finished) {
            match self.manifest(name) {
                Ok(manifest) => summaries.push(manifest.summary),
                Err(error) if lenient => tracing::warn!(%error, "skipping a snapshot"),
                Err(error) => return Err(error),
            }
        }
        summaries.sort_by_key(|summary| summary.start_millis);
        Ok(summaries)
    }

    /// Deletes the snapshots that `expression` matches, and then every file that no other snapshot
    /// needs.
    pub fn delete(&self, expression: &str) -> Result<()> {
        let lock = self.prepare_for_writing()?;
        lock.try_lock().map_err(|error| match error {
            TryLockError::Error(error) => failed(&self.path)(error),
            TryLockError::WouldBlock => Error::new(
                ErrorKind::ConcurrentSnapshot,
                "a snapshot, a restore or a delete is using the repository; try again after it",
            ),
        })?;
        let known = self.names_in(SNAPSHOTS)?;
        let deleted = select(expression, &known, |name| Err(snapshot_missing(name)))?;
        let mut needed = HashSet::new();
        for name in known.difference(&deleted) {
            let manifest = self.manifest(name)?;
            needed.extend(manifest.files().map(|file| file.sha256.clone()));
        }
        self.remove_from(SNAPSHOTS, |name| deleted.contains(name))?;
        self.remove_from(FILES, |name| is_checksum(name) && !needed.contains(name))?;
        self.remove_from(RUNNING, |_| true)?;
        self.remove_from(DRAFTS, |_| true)
    }

    /// Creates the repository's folders, and must be called before every change. Fails for a
    /// read-only repository. Returns the lock file, which is not yet locked.
    fn prepare_for_writing(&self) -> Result<File> {
        if self.readonly {
            let reason = "the repository is registered as [readonly]";
            return Err(Error::new(ErrorKind::Repository, reason));
        }
        for part in [FILES, SNAPSHOTS, RUNNING, DRAFTS] {
            let path = self.path.join(part);
            fs::create_dir_all(&path).map_err(failed(&path))?;
        }
        self.sync(".")?;
        let path = self.path.join(LOCK);
        let lock = File::options().create(true).append(true).open(&path);
        lock.map_err(failed(&path))
    }

    fn running(&self, name: &str) -> Result<Option<Summary>> {
        let path = self.path_of(RUNNING, name)?;
        let Some(mut marker) = unless_absent(&path, File::open(&path))? else {
            return Ok(None);
        };
        match marker.try_lock_shared() {
            Ok(()) => Ok(None),
            Err(TryLockError::Error(error)) => Err(failed(&path)(error)),
            Err(TryLockError::WouldBlock) => {
                let mut bytes = Vec::new();
                marker.read_to_end(&mut bytes).map_err(failed(&path))?;
                Ok(Some(Manifest::decode(&path, &bytes)?.summary))
            }
        }
    }

    /// Returns the path of a snapshot's manifest or marker. All such paths are built here, so that
    /// the name is always checked.
    fn path_of(&self, part: &str, name: &str) -> Result<PathBuf> {
        check_snapshot_name(name).map(|()| self.path.join(part).join(name))
    }

    fn draft_of(&self, manifest: &Manifest) -> Result<NamedTempFile> {
        let mut draft = self.draft()?;
        draft.append(&manifest.encode(self.compress)?)?;
        let synced = draft.file.as_file().sync_data();
        synced.map_err(failed(draft.file.path()))?;
        Ok(draft.file)
    }

    /// Returns the names of the regular files in one folder of the repository.
    fn names_in(&self, part: &str) -> Result<BTreeSet<String>> {
        let path = self.path.join(part);
        let entries = unless_absent(&path, fs::read_dir(&path))?;
        let mut names = BTreeSet::new();
        for entry in entries.into_iter().flatten() {
            let entry = entry.map_err(failed(&path))?;
            if entry.path().is_file() {
                names.extend(entry.file_name().into_string());
            }
        }
        Ok(names)
    }

    fn remove_from(&self, part: &str, should_remove: impl Fn(&str) -> bool) -> Result<()> {
        for name in self
            .names_in(part)?
            .iter()
            .filter(|name| should_remove(name))
        {
            let path = self.path.join(part).join(name);
            fs::remove_file(&path).map_err(failed(&path))?;
        }
        self.sync(part)
    }

    fn sync(&self, part: &str) -> Result<()> {
        let path = self.path.join(part);
        sync_folder(&path).map_err(failed(&path))
    }
}

fn hexadecimal(digest: Context) -> String {
    let digest = digest.finish();
    let bytes = digest.as_ref().iter();
    bytes.map(|byte| format!("{byte:02x}")).collect()
}

fn is_checksum(text: &str) -> bool {
    text.len() == 2 * SHA256.output_len() && text.bytes().all(|byte| byte.is_ascii_hexdigit())
}

fn unless_absent<T>(path: &Path, outcome: io::Result<T>) -> Result<Option<T>> {
    match outcome {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        outcome => outcome.map(Some).map_err(failed(path)),
    }
}

pub(super) fn failed<E: Into<io::Error>>(path: &Path) -> impl Fn(E) -> Error {
    move |error| {
        let reason = format!("cannot use [{}]: {}", path.display(), error.into());
        Error::new(ErrorKind::Repository, reason)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::backup::Progress;

    #[test]
    fn a_running_snapshot_is_listed_and_protected_only_while_its_marker_is_locked() {
        let root = tempfile::tempdir().unwrap();
        let folder = Folder::new(root.path().to_owned(), &Repository::default());
        let summary = Summary {
            name: "nightly".into(),
            uuid: "u".into(),
            indices: Vec::new(),
            shards: 0,
            include_global_state: false,
            metadata: None,
            start_millis: 0,
            progress: Progress::Running,
        };
        let claim = folder.claim(&summary).unwrap();
        assert_eq!(folder.list("_current", false).unwrap().len(), 1);
        let duplicate = folder.claim(&summary).map(drop).unwrap_err();
        assert_eq!(duplicate.kind(), ErrorKind::SnapshotNameInUse);
        let refusal = folder.delete("*").unwrap_err();
        assert_eq!(refusal.kind(), ErrorKind::ConcurrentSnapshot);

        let marker = claim.marker.clone();
        let left_by_a_crash = fs::read(&marker).unwrap();
        drop(claim);
        fs::write(&marker, left_by_a_crash).unwrap();
        assert!(folder.list("_all", false).unwrap().is_empty());
        assert!(folder.claim(&summary).is_ok());
    }
}
