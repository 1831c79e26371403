//! Writes files atomically, with permissions that let only their owner read them.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::{MetadataExt, fchown};
use std::path::Path;

use tempfile::NamedTempFile;

/// Writes a new file. Fails if the file exists.
pub fn create(path: &Path, bytes: &[u8]) -> io::Result<()> {
    draft(path, bytes)?.persist_noclobber(path)?;
    File::open(folder_of(path))?.sync_all()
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
    File::open(folder_of(path))?.sync_all()
}

pub fn folder_of(path: &Path) -> &Path {
    let folder = path.parent().filter(|folder| *folder != Path::new(""));
    folder.unwrap_or(Path::new("."))
}

/// Writes a temporary file next to `path`. It is created with mode 0600, so others can never read
/// it.
fn draft(path: &Path, bytes: &[u8]) -> io::Result<NamedTempFile> {
    let mut draft = NamedTempFile::new_in(folder_of(path))?;
    draft.write_all(bytes)?;
    draft.as_file().sync_all()?;
    Ok(draft)
}
