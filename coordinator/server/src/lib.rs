//! The server inside a coordinator: REST and gRPC, cluster state, writes, backup and the console.
//!
//! The server reaches shard nodes only over gRPC, and knows nothing of tantivy or the command line.
//!
//! Read `server.rs` first, which starts everything, and then `rest/routes.rs`, which leads to the
//! handler of each request. Handlers call `search`, `write`, `backup` and `cluster`, and
//! `services.rs` holds what they share.

mod admission;
mod backup;
pub mod cluster;
mod deprecated;
mod grpc;
mod http_server;
mod ids;
#[cfg(test)]
mod mutation;
mod observe;
pub mod offload;
mod probe;
mod request_id;
pub mod rest;
mod search;
pub mod security;
pub mod server;
mod services;
pub mod spreadsheet;
mod write;
