//! Converts tantivy's errors to Reckon's error type.

use std::io;

use reckon_base::{Error, ErrorKind};
use tantivy::TantivyError;
use tantivy::directory::error::OpenReadError;

use crate::files::corrupt;

/// Converts an error, and distinguishes damaged data from a failing disk, because only damage marks
/// a shard copy for replacement.
pub(crate) fn storage_error(error: impl Into<TantivyError>) -> Error {
    let error = error.into();
    if let TantivyError::OpenReadError(OpenReadError::IoError { io_error, filepath }) = &error
        && io_error.kind() == io::ErrorKind::InvalidData
    {
        return corrupt(filepath, io_error);
    }
    let kind = match error {
        TantivyError::DataCorruption(_)
        | TantivyError::IncompatibleIndex(_)
        | TantivyError::DeserializeError(_) => ErrorKind::Corrupt,
        TantivyError::IoError(_)
        | TantivyError::OpenDirectoryError(_)
        | TantivyError::OpenReadError(_)
        | TantivyError::OpenWriteError(_) => ErrorKind::Io,
        _ => ErrorKind::Internal,
    };
    Error::new(kind, error.to_string())
}
