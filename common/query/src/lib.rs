//! The typed search request, the partial results that shards answer it with, and the cluster
//! settings that limit it.
//!
//! This crate knows nothing of tantivy, HTTP or sockets. Read `request/mod.rs` first, then
//! `partial/mod.rs`, and then `ranking/mod.rs`, which orders partial results as a request asks.

mod deprecated;
pub mod partial;
pub mod ranking;
pub mod request;
pub mod settings;
