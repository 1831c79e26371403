//! The snapshots in one repository, whatever storage holds them. Every function here blocks.
//!
//! ```text
//! id                a random id, by which a coordinator recognises the repository it registered
//! files/SHA256      the files of shards, named by their content, so that snapshots share them
//! snapshots/NAME    a manifest, which is written once all of its files are safely stored
//! ```

use std::collections::HashSet;
use std::io::Read;
use std::sync::Arc;

use bytes::Bytes;
use reckon_base::{Error, ErrorKind, Result};
use ring::digest::{Context, SHA256};

use super::manifest::{Manifest, Summary, damaged};
use super::storage::{FILES, Lock, NewFile, Purpose, SNAPSHOTS, Storage, failed};
use super::{check_snapshot_name, select, snapshot_missing};
use crate::cluster::{Identity, Repository};
use crate::{ids, offload};

const ID: &str = "id";
const MAX_ID_BYTES: u64 = 64;
const CHUNK_BYTES: u64 = 1 << 20;

#[derive(Clone)]
pub struct OpenRepository {
    storage: Arc<dyn Storage>,
    identity: Identity,
    readonly: bool,
    compress: bool,
    largest_file: u64,
}

/// One of a shard's files, or a part of one, that is being written to the repository.
pub(super) struct Draft {
    file: Box<dyn NewFile>,
    digest: Context,
    room: u64,
}

impl Draft {
    /// Returns how many more bytes fit in this file under the repository's `chunk_size`.
    pub(super) fn room(&self) -> usize {
        self.room.try_into().unwrap_or(usize::MAX)
    }

    pub(super) fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.room = self.room.saturating_sub(bytes.len() as u64);
        self.digest.update(bytes);
        self.file.append(bytes)
    }
}

/// Recognising the repository.
///
/// When a mount disappears, its path still leads to a folder, which is empty and writable. So every
/// operation first checks that the storage has the id that was recorded at registration.
impl OpenRepository {
    pub(super) fn new(storage: Arc<dyn Storage>, repository: &Repository) -> Self {
        let chunk_bytes = repository.chunk_bytes.unwrap_or(u64::MAX);
        Self {
            largest_file: chunk_bytes.min(storage.largest_file()),
            storage,
            identity: repository.identity.clone(),
            readonly: repository.readonly,
            compress: repository.compress,
        }
    }

    pub(super) fn identity(&self) -> &Identity {
        &self.identity
    }

    /// Tests that the repository can be used, and learns its id.
    pub(super) fn verify(&mut self) -> Result<()> {
        if !self.readonly {
            self.prepare_for_writing()?;
            let (mut probe, path) = (self.storage.new_file()?, format!("probe-{}", ids::one()));
            probe.append(b"probe")?;
            probe.replace(&path)?;
            return self.storage.remove(&path);
        }
        self.storage.check_readable()?;
        self.check_identity()?;
        if let Some(id) = self.stored_id()? {
            self.identity = Identity::Known(id);
        } else if self.storage.was_prepared()? {
            self.identity = Identity::BeforeIds;
        }
        Ok(())
    }

    /// Must be called before any change. It gives a new repository an id, which the caller records.
    pub(super) fn prepare_for_writing(&mut self) -> Result<()> {
        if self.readonly {
            let reason = "the repository is registered as [readonly]";
            return Err(Error::new(ErrorKind::Repository, reason));
        }
        self.check_identity()?;
        self.storage.prepare()?;
        if let Identity::Known(_) = self.identity {
            return Ok(());
        }
        // If the repository has an id, or another coordinator is faster, that id stays.
        if self.stored_id()?.is_none() {
            self.create(ID, ids::one().as_bytes())?;
        }
        let id = self.stored_id()?.ok_or_else(|| self.not_found())?;
        self.identity = Identity::Known(id);
        Ok(())
    }

    fn check_identity(&self) -> Result<()> {
        let is_present = match &self.identity {
            Identity::Known(id) => self.stored_id()?.as_ref() == Some(id),
            Identity::BeforeIds => self.storage.was_prepared()?,
            Identity::Unused => true,
        };
        is_present.then_some(()).ok_or_else(|| self.not_found())
    }

    fn stored_id(&self) -> Result<Option<String>> {
        let Some(file) = self.storage.open(ID)? else {
            return Ok(None);
        };
        let mut id = String::new();
        let read = file.reader.take(MAX_ID_BYTES).read_to_string(&mut id);
        read.map_err(failed(&file.name))?;
        Ok(Some(id))
    }

    fn not_found(&self) -> Error {
        let reason = format!(
            "[{}] does not hold the repository that was registered there; if it is a mount, mount \
             it again; to use the place as it is, unregister the repository and register it again",
            self.storage.describe("")
        );
        Error::new(ErrorKind::Repository, reason)
    }
}

/// Taking and restoring snapshots.
impl OpenRepository {
    /// Reserves the name of a new snapshot, and lists the snapshot as running, until the lock is
    /// dropped. Fails if a finished or running snapshot has that name.
    pub(super) fn lock_for_snapshot(&self, summary: &Summary) -> Result<Box<dyn Lock>> {
        let name = &summary.name;
        let path = manifest_path(name)?;
        let is_running = self.running()?.iter().any(|other| other.name == *name);
        if is_running || self.storage.open(&path)?.is_some() {
            return Err(name_in_use(name));
        }
        let summary = &Manifest::without_content(summary.clone()).encode(self.compress)?;
        self.storage.lock(Purpose::Snapshot { name, summary })
    }

    /// Stops snapshots from being deleted until the lock is dropped.
    pub(super) fn lock_for_restore(&self) -> Result<Box<dyn Lock>> {
        self.check_identity()?;
        self.storage.lock(Purpose::Restore)
    }

    pub(super) fn draft(&self) -> Result<Draft> {
        Ok(Draft {
            file: self.storage.new_file()?,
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
            draft.file.replace(&format!("{FILES}/{sha256}"))?;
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
            let name = self.storage.describe(SNAPSHOTS);
            return Err(damaged(&name, "a manifest has a malformed checksum"));
        }
        let path = format!("{FILES}/{sha256}");
        let missing = || failed(self.storage.describe(&path))("the file is missing");
        let mut file = self.storage.open(&path)?.ok_or_else(missing)?;
        let mut digest = Context::new(&SHA256);
        let mut length = CHUNK_BYTES;
        while length == CHUNK_BYTES {
            let mut chunk = Vec::new();
            let read = (&mut file.reader).take(CHUNK_BYTES).read_to_end(&mut chunk);
            length = read.map_err(failed(&file.name))? as u64;
            digest.update(&chunk);
            take(chunk.into())?;
        }
        if hexadecimal(digest) != sha256 {
            return Err(damaged(&file.name, "its checksum is wrong"));
        }
        Ok(())
    }

    /// Writes the manifest. The snapshot exists from this moment on.
    pub(super) fn publish(&self, manifest: &Manifest, lock: &dyn Lock) -> Result<()> {
        let name = &manifest.summary.name;
        let (path, bytes) = (manifest_path(name)?, manifest.encode(self.compress)?);
        self.storage.sync(FILES)?;
        self.check_identity()?;
        // A manifest that lists no files cannot be harmed by a delete.
        let check_lock = || manifest.files().next().map_or(Ok(()), |_| lock.check());
        check_lock()?;
        if !self.create(&path, &bytes)? {
            return Err(name_in_use(name));
        }
        // If the lock was lost during the write, a delete may have removed the snapshot's files.
        check_lock().or_else(|lost| self.storage.remove(&path).and(Err(lost)))
    }

    pub(super) fn manifest(&self, name: &str) -> Result<Manifest> {
        let file = self.storage.open(&manifest_path(name)?)?;
        Manifest::read(file.ok_or_else(|| snapshot_missing(name))?)
    }

    fn create(&self, path: &str, bytes: &[u8]) -> Result<bool> {
        let mut file = self.storage.new_file()?;
        file.append(bytes)?;
        file.create(path)
    }
}

/// Listing and deleting snapshots.
impl OpenRepository {
    /// Returns the snapshots that `expression` matches, oldest first. If `lenient` is true, missing
    /// and damaged snapshots are skipped.
    pub fn list(&self, expression: &str, lenient: bool) -> Result<Vec<Summary>> {
        self.check_identity()?;
        // Running snapshots are listed first. A snapshot writes its manifest before it releases its
        // lock, so one that finishes during this call appears in at least one list.
        let mut running = self.running()?;
        if expression == "_current" {
            return Ok(running);
        }
        let finished = self.storage.names_in(SNAPSHOTS)?;
        running.retain(|summary| !finished.contains(&summary.name));
        let mut known = finished.clone();
        known.extend(running.iter().map(|summary| summary.name.clone()));
        let chosen = select(expression, &known, |name| {
            lenient.then_some(()).ok_or_else(|| snapshot_missing(name))
        })?;

        // A storage that fails says nothing about a snapshot, so its errors are never skipped.
        let skippable = [
            ErrorKind::Corrupt,
            ErrorKind::SnapshotMissing,
            ErrorKind::InvalidSnapshotName,
        ];
        let mut summaries = running;
        summaries.retain(|summary| chosen.contains(&summary.name));
        for name in chosen.intersection(&finished) {
            match self.manifest(name) {
                Ok(manifest) => summaries.push(manifest.summary),
                Err(error) if lenient && skippable.contains(&error.kind()) => {
                    tracing::warn!(%error, "skipping a snapshot");
                }
                Err(error) => return Err(error),
            }
        }
        summaries.sort_by_key(|summary| summary.start_millis);
        Ok(summaries)
    }

    /// Deletes the snapshots that `expression` matches, and then every file that no other snapshot
    /// needs.
    pub fn delete(&self, expression: &str) -> Result<()> {
        let lock = self.storage.lock(Purpose::Delete)?;
        let known = self.storage.names_in(SNAPSHOTS)?;
        let deleted = select(expression, &known, |name| Err(snapshot_missing(name)))?;
        let mut needed = HashSet::new();
        for name in known.difference(&deleted) {
            let manifest = self.manifest(name)?;
            needed.extend(manifest.files().map(|file| file.sha256.clone()));
        }
        let mut unneeded = self.storage.names_in(FILES)?;
        unneeded.retain(|name| is_checksum(name) && !needed.contains(name));
        self.check_identity()?;
        for (folder, names) in [(SNAPSHOTS, deleted), (FILES, unneeded)] {
            for name in names {
                lock.check()?;
                self.storage.remove(&format!("{folder}/{name}"))?;
            }
            self.storage.sync(folder)?;
        }
        Ok(())
    }

    fn running(&self) -> Result<Vec<Summary>> {
        let files = self.storage.running_snapshots()?.into_iter();
        files
            .map(|file| Ok(Manifest::read(file)?.summary))
            .collect()
    }
}

/// Holds a lock on behalf of async code, which must not block when it drops the lock.
pub(super) struct Lease(Option<Box<dyn Lock>>);

impl Lease {
    pub(super) fn new(lock: Box<dyn Lock>) -> Self {
        Self(Some(lock))
    }

    /// Runs `work` on a thread that may block, and releases the lock before returning.
    pub(super) async fn finish<T: Send + 'static>(
        mut self,
        work: impl FnOnce(&dyn Lock) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let lock = self
            .0
            .take()
            .ok_or_else(|| Error::internal("a lease has no lock"))?;
        offload::blocking(move || work(&*lock)).await
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        if let (Some(lock), Ok(runtime)) = (self.0.take(), tokio::runtime::Handle::try_current()) {
            runtime.spawn_blocking(move || drop(lock));
        }
    }
}

/// Returns the path of a snapshot's manifest, after checking that the name is safe in a path.
fn manifest_path(name: &str) -> Result<String> {
    check_snapshot_name(name).map(|()| format!("{SNAPSHOTS}/{name}"))
}

fn name_in_use(name: &str) -> Error {
    let reason = format!("the repository already has a snapshot [{name}]");
    Error::new(ErrorKind::SnapshotNameInUse, reason)
}

fn hexadecimal(digest: Context) -> String {
    let digest = digest.finish();
    let bytes = digest.as_ref().iter();
    bytes.map(|byte| format!("{byte:02x}")).collect()
}

fn is_checksum(text: &str) -> bool {
    text.len() == 2 * SHA256.output_len() && text.bytes().all(|byte| byte.is_ascii_hexdigit())
}
