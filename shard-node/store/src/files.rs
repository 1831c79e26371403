//! File operations that survive a power cut, and small versioned JSON files.

use std::{fs, io, path::Path};

use reckon_base::versioned_file::FormatVersion;
use reckon_base::{Error, ErrorKind, Result};
use serde::{Deserialize, Serialize, de::DeserializeOwned};

use crate::{checksum, disk};

/// The version of the data folder's layout, and of the files in it.
pub(crate) const FORMAT_VERSION: FormatVersion = FormatVersion(1);

#[derive(Serialize, Deserialize)]
struct Versioned<T> {
    format_version: u32,
    content: T,
}

/// Replaces a file atomically and durably with `content`, the format version and a checksum.
pub fn write_json(path: &Path, content: &impl Serialize) -> Result<()> {
    let versioned = Versioned {
        format_version: FORMAT_VERSION.0,
        content,
    };
    let replace = || {
        let bytes = checksum::add_to_json(&serde_json::to_vec_pretty(&versioned)?);
        disk::replace(path, &path.with_extension("draft"), &bytes)?;
        disk::sync_parent(path)
    };
    replace().map_err(io_error(path))
}

/// Reads a file that [`write_json`] wrote.
pub fn read_json<T: DeserializeOwned>(path: &Path) -> Result<T> {
    let bytes = disk::read(path).map_err(io_error(path))?;
    let versioned: Versioned<serde_json::Value> =
        serde_json::from_slice(&bytes).map_err(|error| corrupt(path, error))?;
    check_version(path, versioned.format_version)?;
    checksum::check_json(&bytes).map_err(|error| corrupt(path, error))?;
    serde_json::from_value(versioned.content).map_err(|error| corrupt(path, error))
}

pub(crate) fn check_version(path: &Path, found: u32) -> Result<()> {
    FORMAT_VERSION.check(found).map_err(|error| {
        Error::new(
            ErrorKind::Corrupt,
            format!("[{}] cannot be read: {error}", path.display()),
        )
    })
}

/// Renames a file or folder within its parent folder, and syncs the parent.
pub fn rename(from: &Path, to: &Path) -> Result<()> {
    disk::rename(from, to).map_err(io_error(to))
}

/// Creates a folder unless it exists, and syncs its parent.
pub fn create_folder(path: &Path) -> Result<()> {
    disk::create_folder(path).map_err(io_error(path))
}

/// Deletes a folder and its contents. A missing folder is not an error.
pub fn remove_folder(path: &Path) -> Result<()> {
    match disk::remove_folder(path) {
        Err(error) if error.kind() != io::ErrorKind::NotFound => Err(io_error(path)(error)),
        _ => Ok(()),
    }
}

pub fn names_in(folder: &Path) -> Result<Vec<String>> {
    let entries = fs::read_dir(folder).map_err(io_error(folder))?;
    entries
        .map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned()))
        .collect::<io::Result<_>>()
        .map_err(io_error(folder))
}

pub(crate) fn sync_folder(path: &Path) -> Result<()> {
    disk::sync_folder(path).map_err(io_error(path))
}

/// Returns a function that adds the path to an I/O error, because the operating system's message
/// lacks it.
pub fn io_error(path: &Path) -> impl Fn(io::Error) -> Error {
    move |error| Error::new(ErrorKind::Io, format!("[{}]: {error}", path.display()))
}

pub(crate) fn corrupt(path: &Path, why: impl std::fmt::Display) -> Error {
    let reason = format!("[{}] is damaged: {why}", path.display());
    Error::new(ErrorKind::Corrupt, reason)
}
