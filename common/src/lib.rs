//! What Reckon's processes share: mappings, values, typed requests and errors.
//!
//! Nothing here knows of tantivy, HTTP or sockets.

pub mod document;
pub mod error;
pub mod format;
pub mod json;
pub mod mapping;
pub mod pool;
pub mod settings;
pub mod source_filter;
pub mod value;
pub mod wildcard;

pub use error::{Error, ErrorKind, Result};
