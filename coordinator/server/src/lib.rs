//! The server inside a coordinator: REST and gRPC, cluster state, writes, backup and the console.
//!
//! It reaches shard nodes over gRPC only, and knows nothing of tantivy or the command line.
//! Read `server.rs` first.

mod admission;
mod backup;
pub mod cluster;
mod deprecated;
mod grpc;
mod ids;
mod observe;
pub mod offload;
mod request_id;
pub mod rest;
mod search;
pub mod security;
pub mod server;
mod services;
pub mod spreadsheet;
mod write;
