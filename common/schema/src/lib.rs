//! The definition of an index: its mapping, its analyzers and its settings. This crate also parses
//! a document into the values of its fields.
//!
//! It knows nothing of search requests. Read `mapping/mod.rs` first, and then `document/mod.rs`.

#![warn(unreachable_pub)]

pub mod analysis;
mod deprecated;
pub mod document;
pub mod field_pattern;
pub mod mapping;
pub mod settings;
mod source;
pub mod source_filter;
