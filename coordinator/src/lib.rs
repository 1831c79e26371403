//! The coordinator: Elasticsearch's API in front of Reckon's shard nodes.

pub mod cli;
pub mod cluster;
mod ids;
pub mod local;
pub mod offload;
pub mod rest;
pub mod server;
mod write;
