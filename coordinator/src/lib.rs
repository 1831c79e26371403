//! The `coordinator` program: its commands, and a whole cluster in one process.
//!
//! The server itself is the crate `reckon-server`, whose public modules are re-exported here.
//! Read `cli/mod.rs` first.

pub mod cli;
pub mod local;

pub use reckon_server::{cluster, offload, rest, security, server};
