//! What an index is told about its data: mappings, analysis settings and index settings. It also
//! parses a document into the values of its fields.
//!
//! This crate knows nothing of search requests. Read `mapping/mod.rs` first.

pub mod analysis;
pub mod document;
pub mod field_pattern;
pub mod mapping;
pub mod settings;
pub mod source_filter;
