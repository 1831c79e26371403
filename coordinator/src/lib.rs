//! The `coordinator` program: its commands, and a whole cluster in one process.
//!
//! The commands only parse flags, send requests and print. The server is in `reckon-server`, whose
//! public modules are re-exported here, and files are read by `reckon-loader`. This crate knows
//! nothing of how a search runs. Read `cli/mod.rs` first.

pub mod cli;
pub mod local;
mod released;

pub use self::released::cluster;
pub use reckon_server::{offload, rest, security, server};
