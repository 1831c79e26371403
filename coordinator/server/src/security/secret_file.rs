//! Writes files atomically, with permissions that let only their owner read them.

use std::fs;
use std::io::{self, Write};
use std::os::unix::fs::{MetadataExt, fchown};
use std::path::Path;

use reckon_base::versioned_file::{folder_of, sync_folder};
use tempfile::NamedTempFile;

/// Writes a new file. Fails if the file exists.
pub fn create(path: &Path, bytes: &[u8]) -> io::Result<()> {
    draft(path, bytes)?.persist_noclobber(path)?;
    sync_folder(folder_of(path))
}

/// Replaces a file and keeps its owner, so that the server can still read a file that root has
/// edited.
pub fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let draft = draft(path, bytes)?;
    if let Ok(old) = fs::metadata(path)
        && old.uid() != draft.as_file().metadata()?.uid()
    {
        fchown(draft.as_file(), Some(old.uid()), Some(old.gid()))?;
    }
    draft.persist(path)?;
    sync_folder(folder_of(path))
}

/// Writes a temporary file next to `path`. It is created with mode 0600, so others can never read
/// it.
fn draft(path: &Path, bytes: &[u8]) -> io::Result<NamedTempFile> {
    let mut draft = NamedTempFile::new_in(folder_of(path))?;
    draft.write_all(bytes)?;
    draft.as_file().sync_all()?;
    Ok(draft)
}
