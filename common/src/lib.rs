//! What Reckon's processes share: mappings, values, typed requests and errors.
//!
//! Nothing here knows of tantivy, HTTP or sockets.

pub mod error;
pub mod json;
pub mod pool;
pub mod value;

pub use error::{Error, ErrorKind, Result};
