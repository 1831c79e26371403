//! The typed search request, the partial results that shards answer it with, and the cluster
//! settings that limit it.
//!
//! This crate knows nothing of tantivy, HTTP or sockets. Read `request/mod.rs` first, and then
//! `partial/mod.rs`.

mod deprecated;
pub mod partial;
pub mod ranking;
pub mod request;
pub mod settings;
