//! What Reckon's processes share: mappings, values, typed requests and errors.
//!
//! Nothing here knows of tantivy, HTTP or sockets.

pub mod analysis;
pub mod budget;
pub mod document;
pub mod error;
pub mod format;
pub mod geo;
pub mod headed;
pub mod histogram;
pub mod interval;
pub mod json;
pub mod json_shape;
pub mod mapping;
pub mod memory;
pub mod open_files;
pub mod partial;
pub mod pool;
pub mod quota;
pub mod regexp;
pub mod request;
pub mod rounding;
pub mod script;
pub mod settings;
pub mod sketch;
pub mod source_filter;
pub mod tuple;
pub mod value;
pub mod wildcard;

pub use error::{Error, ErrorKind, Result};
