//! The coordinator: Elasticsearch's API in front of Reckon's shard nodes.

mod admission;
mod backup;
pub mod cli;
pub mod cluster;
mod grpc;
mod ids;
pub mod local;
mod observe;
pub mod offload;
pub mod rest;
mod search;
pub mod security;
pub mod server;
mod spreadsheet;
mod write;
