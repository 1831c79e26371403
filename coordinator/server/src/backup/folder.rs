//! The layout of a repository. Everything here waits for the disk.
//!
//! ```text
//! lock              shared by snapshots and restores; held alone by a delete
//! files/SHA256      the files of shards, named by their content, so that snapshots share them
//! snapshots/NAME    a manifest, which appears once all of its files are durable
//! running/NAME      the summary of a snapshot under way, locked for as long as its maker lives
//! drafts/           files that are being written
//! ```

use std::collections::{BTreeSet, HashSet};
use std::fs::{self, File, TryLockError};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use bytes::Bytes;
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

/// Keeps deletes away until it is dropped.
pub struct Lease {
    _lock: Option<File>,
}

/// Lists a snapshot as under way until it is dropped.
pub struct Claim {
    marker: PathBuf,
    _lock: File,
    _lease: Lease,
}

impl Drop for Claim {
    fn drop(&mut self) {
        // A marker that stays behind is unlocked, and so counts for nothing.
        let _ = fs::remove_file(&self.marker);
    }
}

/// A shard's file on its way in.
pub struct Draft {
    file: NamedTempFile,
    digest: Context,
    room: u64,
}

impl Draft {
    /// How many more bytes the repository's `chunk_size` allows.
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
        self.lay_out()?;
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

    /// Takes the name of a new snapshot.
    pub(super) fn claim(&self, summary: &Summary) -> Result<Claim> {
        let name = &summary.name;
        let marker = self.record(RUNNING, name)?;
        self.lay_out()?;
        let lease = self.lease()?;
        if self.running(name)?.is_some() || self.record(SNAPSHOTS, name)?.exists() {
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

    /// Returns the file's checksum. A sound file of the same content is shared, and a damaged one
    /// is replaced.
    pub(super) fn keep(&self, draft: Draft) -> Result<String> {
        let sha256 = hexadecimal(draft.digest);
        if self.read_file(&sha256, |_| Ok(())).is_err() {
            let path = self.path.join(FILES).join(&sha256);
            draft.file.as_file().sync_data().map_err(failed(&path))?;
            draft.file.persist(&path).map_err(failed(&path))?;
        }
        Ok(sha256)
    }

    /// Gives `take` one chunk or more. They are known to be sound only once this has succeeded.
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

    /// The step that makes a snapshot exist.
    pub(super) fn publish(&self, manifest: &Manifest) -> Result<()> {
        self.sync(FILES)?;
        let path = self.record(SNAPSHOTS, &manifest.summary.name)?;
        let published = self.draft_of(manifest)?.persist_noclobber(&path);
        published.map_err(failed(&path))?;
        self.sync(SNAPSHOTS)
    }

    pub(super) fn manifest(&self, name: &str) -> Result<Manifest> {
        let path = self.record(SNAPSHOTS, name)?;
        let bytes = unless_absent(&path, fs::read(&path))?;
        Manifest::decode(&path, &bytes.ok_or_else(|| snapshot_missing(name))?)
    }

    /// The snapshots that `expression` names, oldest first. `lenient` skips those that are missing
    /// or cannot be read.
    pub fn list(&self, expression: &str, lenient: bool) -> Result<Vec<Summary>> {
        // A snapshot that ends meanwhile is published before its marker goes, hence this order.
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

    /// Deletes the snapshots that `expression` names, and then whatever no snapshot needs.
    pub fn delete(&self, expression: &str) -> Result<()> {
        let lock = self.lay_out()?;
        lock.try_lock().map_err(|error| match error {
            TryLockError::Error(error) => failed(&self.path)(error),
            TryLockError::WouldBlock => Error::new(
                ErrorKind::ConcurrentSnapshot,
                "a snapshot, a restore or a delete is using the repository; try again after it",
            ),
        })?;
        let known = self.names_in(SNAPSHOTS)?;
        let doomed = select(expression, &known, |name| Err(snapshot_missing(name)))?;
        let mut needed = HashSet::new();
        for name in known.difference(&doomed) {
            let manifest = self.manifest(name)?;
            needed.extend(manifest.files().map(|file| file.sha256.clone()));
        }
        self.remove_from(SNAPSHOTS, |name| doomed.contains(name))?;
        self.remove_from(FILES, |name| is_checksum(name) && !needed.contains(name))?;
        self.remove_from(RUNNING, |_| true)?;
        self.remove_from(DRAFTS, |_| true)
    }

    /// Comes before every change. Returns the lock file, unlocked.
    fn lay_out(&self) -> Result<File> {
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
        let path = self.record(RUNNING, name)?;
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

    /// The only way from a snapshot's name to a path.
    fn record(&self, part: &str, name: &str) -> Result<PathBuf> {
        check_snapshot_name(name).map(|()| self.path.join(part).join(name))
    }

    fn draft_of(&self, manifest: &Manifest) -> Result<NamedTempFile> {
        let mut draft = self.draft()?;
        draft.append(&manifest.encode(self.compress)?)?;
        let synced = draft.file.as_file().sync_data();
        synced.map_err(failed(draft.file.path()))?;
        Ok(draft.file)
    }

    /// The plain files in a part of the repository.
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

    fn remove_from(&self, part: &str, is_doomed: impl Fn(&str) -> bool) -> Result<()> {
        for name in self.names_in(part)?.iter().filter(|name| is_doomed(name)) {
            let path = self.path.join(part).join(name);
            fs::remove_file(&path).map_err(failed(&path))?;
        }
        self.sync(part)
    }

    fn sync(&self, part: &str) -> Result<()> {
        let path = self.path.join(part);
        let synced = File::open(&path).and_then(|folder| folder.sync_all());
        synced.map_err(failed(&path))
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
    fn a_snapshot_is_listed_and_guarded_only_while_its_maker_lives() {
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
        let twin = folder.claim(&summary).map(drop).unwrap_err();
        assert_eq!(twin.kind(), ErrorKind::SnapshotNameInUse);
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
