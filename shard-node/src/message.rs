//! Reads the fields of protobuf messages.

use reckon_base::{Error, Result};

/// Unwraps a field that protobuf treats as optional, but that every sender must set.
pub(crate) fn required<T>(field: Option<T>, name: &str) -> Result<T> {
    field.ok_or_else(|| Error::internal(format!("the request has no [{name}]")))
}
