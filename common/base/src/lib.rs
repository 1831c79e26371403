//! The foundations of every other crate: errors, JSON reading, memory budgets, the CPU pool and
//! versioned files.
//!
//! This crate knows nothing of searching. Read `error.rs` first, and then `json.rs`.

#![warn(unreachable_pub)]

pub mod abbreviated_key;
pub mod budget;
pub mod error;
pub mod json;
pub mod json_shape;
pub mod memory;
pub mod open_files;
pub mod pool;
pub mod quota;
pub mod units;
pub mod versioned_file;
pub mod wildcard;

pub use error::{Error, ErrorKind, Result};
