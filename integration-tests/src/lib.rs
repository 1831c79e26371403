//! Runs Reckon's real binaries for tests, and checks scenario files against them.

mod cluster;
mod etcd;
mod http;
mod network;
mod process;
pub mod requirements;
pub mod scenario;
mod shared_cluster;

pub use cluster::Cluster;
pub use etcd::Etcd;
pub use http::{Body, Http, Reply};
pub use network::{Host, Network};
pub use process::{Process, command, eventually};
pub use shared_cluster::SharedCluster;
