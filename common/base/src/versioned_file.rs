//! What all of Reckon's stored files have in common: each states its format version, and a small
//! file is replaced in one step that survives a power cut.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

/// The version of one stored format that this build writes. A build reads no other version.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FormatVersion(pub u32);

impl FormatVersion {
    /// Fails unless `found`, the version that a file states, is this version.
    pub fn check(self, found: impl Into<u64>) -> Result<(), VersionError> {
        let (found, expected) = (found.into(), self.0);
        if found == u64::from(expected) {
            return Ok(());
        }
        Err(VersionError::Unsupported { found, expected })
    }

    /// Returns the four little-endian bytes with which a binary format states its version.
    pub fn header(self) -> [u8; 4] {
        self.0.to_le_bytes()
    }

    /// Checks that `bytes` start with [`FormatVersion::header`], and returns the remaining bytes.
    pub fn strip_header(self, bytes: &[u8]) -> Result<&[u8], VersionError> {
        let (header, rest) = bytes.split_first_chunk().ok_or(VersionError::Truncated)?;
        self.check(u32::from_le_bytes(*header)).map(|()| rest)
    }
}

/// The reason why stored data failed its version check. The caller puts the name of the file before
/// the message, and chooses the [`ErrorKind`](crate::ErrorKind).
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum VersionError {
    #[error("it is cut short")]
    Truncated,
    #[error("it has format version {found}, but this build reads version {expected}")]
    Unsupported { found: u64, expected: u32 },
}

/// Replaces the file at `path` with `bytes`. After a crash, the file has either all of its old
/// contents or all of the new contents.
///
/// The bytes are first written to `draft`, which must be in the same folder as `path`.
pub fn replace(path: &Path, draft: &Path, bytes: &[u8]) -> io::Result<()> {
    let mut file = File::create(draft)?;
    file.write_all(bytes)?;
    file.sync_all()?;
    rename(draft, path)
}

/// Renames a file or a folder within its parent folder, and waits until the new name is on disk.
pub fn rename(from: &Path, to: &Path) -> io::Result<()> {
    fs::rename(from, to)?;
    sync_folder(folder_of(to))
}

/// Waits until the folder's list of names is on disk. Syncing a new file saves only its contents,
/// so a power cut could still lose the file's name.
pub fn sync_folder(folder: &Path) -> io::Result<()> {
    File::open(folder)?.sync_all()
}

/// Returns the folder that contains `path`. For a bare file name, this is the current folder.
pub fn folder_of(path: &Path) -> &Path {
    let folder = path.parent().filter(|folder| *folder != Path::new(""));
    folder.unwrap_or(Path::new("."))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_complete_header_of_the_same_version_is_accepted() {
        let version = FormatVersion(1);
        assert_eq!(version.header(), [1, 0, 0, 0]);
        assert_eq!(version.strip_header(&[1, 0, 0, 0, 7]), Ok(&[7][..]));
        assert_eq!(version.strip_header(&[1, 0]), Err(VersionError::Truncated));
        assert_eq!(
            version.strip_header(&[2, 0, 0, 0]).unwrap_err().to_string(),
            "it has format version 2, but this build reads version 1"
        );
        assert!(version.check(1_u64 << 32 | 1).is_err());
    }

    #[test]
    fn a_file_is_replaced_completely_or_not_at_all() {
        let folder = tempfile::tempdir().unwrap();
        let (path, draft) = (folder.path().join("a"), folder.path().join("a.draft"));
        fs::write(&draft, "left by a crash").unwrap();
        replace(&path, &draft, b"one").unwrap();
        assert!(!draft.exists());

        // The write fails, because a folder already exists at the draft's path.
        fs::create_dir(&draft).unwrap();
        assert!(replace(&path, &draft, b"two").is_err());
        assert_eq!(fs::read(&path).unwrap(), b"one");
    }
}
