//! Converts tantivy's errors to Reckon's error type.

use reckon_base::{Error, ErrorKind};
use tantivy::TantivyError;

/// Converts an error, and distinguishes damaged data from a failing disk, because only damage marks
/// a shard copy for replacement.
pub(crate) fn storage_error(error: impl Into<TantivyError>) -> Error {
    let error = error.into();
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
