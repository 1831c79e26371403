//! The store of a single coordinator: one file in its data folder, replaced atomically.
//!
//! The file holds a format version (`u32`), a CRC-32 of the rest (`u32`), the revision (`u64`) and
//! the value. Numbers are little-endian.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use futures::future::BoxFuture;
use parking_lot::Mutex;
use reckon_base::versioned_file::{self, FormatVersion};
use reckon_base::{Error, ErrorKind, Result};

use super::parts::FORMAT_VERSION;
use super::{Revision, StateStore, Stored};
use crate::offload;

/// The earlier version has the same layout, and its value is a single JSON document.
const FORMAT_1: FormatVersion = FormatVersion(1);
const STATE_FILE: &str = "cluster-state";
const DRAFT_FILE: &str = "cluster-state.new";
const LOCK_FILE: &str = "coordinator.lock";

pub struct EmbeddedStore(Arc<Mutex<Folder>>);

struct Folder {
    path: PathBuf,
    revision: Revision,
    _lock: File,
}

impl EmbeddedStore {
    /// Creates the folder if need be, and locks it against other coordinators.
    pub async fn open(path: PathBuf) -> Result<Self> {
        let folder = offload::blocking(move || Folder::open(path)).await?;
        Ok(Self(Arc::new(Mutex::new(folder))))
    }
}

impl StateStore for EmbeddedStore {
    fn load(&self) -> BoxFuture<'_, Result<Option<Stored>>> {
        let folder = self.0.clone();
        Box::pin(offload::blocking(move || read(&folder.lock().path)))
    }

    fn compare_and_swap(
        &self,
        expected: Revision,
        value: Vec<u8>,
    ) -> BoxFuture<'_, Result<Option<Revision>>> {
        let folder = self.0.clone();
        Box::pin(offload::blocking(move || {
            folder.lock().swap(expected, &value)
        }))
    }
}

impl Folder {
    fn open(path: PathBuf) -> Result<Self> {
        let lock = lock(&path).map_err(|error| failed("use the data folder", &path, &error))?;
        let revision = read(&path)?.map_or(Revision::NONE, |(revision, _)| revision);
        Ok(Self {
            path,
            revision,
            _lock: lock,
        })
    }

    fn swap(&mut self, expected: Revision, value: &[u8]) -> Result<Option<Revision>> {
        if expected != self.revision {
            return Ok(None);
        }
        let next = Revision(expected.0 + 1);
        write(&self.path, next, value)
            .map_err(|error| failed("store the cluster state in", &self.path, &error))?;
        self.revision = next;
        Ok(Some(next))
    }
}

fn lock(folder: &Path) -> io::Result<File> {
    fs::create_dir_all(folder)?;
    let file = File::create(folder.join(LOCK_FILE))?;
    match file.try_lock() {
        Ok(()) => Ok(file),
        Err(TryLockError::WouldBlock) => Err(io::Error::other("another coordinator is using it")),
        Err(TryLockError::Error(error)) => Err(error),
    }
}

fn write(folder: &Path, revision: Revision, value: &[u8]) -> io::Result<()> {
    let checked = [&revision.0.to_le_bytes(), value].concat();
    let checksum = crc32fast::hash(&checked).to_le_bytes();
    let bytes = [&FORMAT_VERSION.header()[..], &checksum, &checked].concat();
    versioned_file::replace(&folder.join(STATE_FILE), &folder.join(DRAFT_FILE), &bytes)
}

fn read(folder: &Path) -> Result<Option<Stored>> {
    let path = folder.join(STATE_FILE);
    match fs::read(&path) {
        Ok(bytes) => decode(&bytes).map(Some).map_err(|fault| {
            Error::new(
                ErrorKind::Corrupt,
                format!("cannot read {}: {fault}", path.display()),
            )
        }),
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        Err(error) => Err(failed("read", &path, &error)),
    }
}

fn decode(bytes: &[u8]) -> Result<Stored, String> {
    const SHORT: &str = "it is cut short";
    let rest = FORMAT_1
        .strip_header(bytes)
        .or_else(|_| FORMAT_VERSION.strip_header(bytes))
        .map_err(|error| error.to_string())?;
    let (checksum, checked) = rest.split_first_chunk().ok_or(SHORT)?;
    if u32::from_le_bytes(*checksum) != crc32fast::hash(checked) {
        return Err("its checksum does not match".to_owned());
    }
    let (revision, value) = checked.split_first_chunk().ok_or(SHORT)?;
    Ok((Revision(u64::from_le_bytes(*revision)), value.to_vec()))
}

fn failed(action: &str, path: &Path, error: &io::Error) -> Error {
    Error::new(
        ErrorKind::Io,
        format!("cannot {action} {}: {error}", path.display()),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn only_a_swap_from_the_latest_revision_is_kept() {
        let folder = tempfile::tempdir().unwrap();
        let store = EmbeddedStore::open(folder.path().into()).await.unwrap();
        assert_eq!(store.load().await, Ok(None));
        let won = store.compare_and_swap(Revision::NONE, b"won".into()).await;
        let lost = store.compare_and_swap(Revision::NONE, b"lost".into()).await;
        assert_eq!((won, lost), (Ok(Some(Revision(1))), Ok(None)));

        drop(store);
        let store = EmbeddedStore::open(folder.path().into()).await.unwrap();
        assert_eq!(store.load().await, Ok(Some((Revision(1), b"won".into()))));
    }

    #[test]
    fn a_folder_serves_one_coordinator() {
        let folder = tempfile::tempdir().unwrap();
        let _first = Folder::open(folder.path().into()).unwrap();
        let error = Folder::open(folder.path().into()).err().unwrap();
        assert!(error.reason().contains("another coordinator"));
    }

    #[test]
    fn any_damage_is_noticed() {
        let folder = tempfile::tempdir().unwrap();
        write(folder.path(), Revision(3), b"state").unwrap();
        let intact = fs::read(folder.path().join(STATE_FILE)).unwrap();
        for position in 0..intact.len() {
            let mut flipped = intact.clone();
            flipped[position] ^= 1;
            assert!(decode(&flipped).is_err());
            assert!(decode(&intact[..position]).is_err());
        }
    }
}
