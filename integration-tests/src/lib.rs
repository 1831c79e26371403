//! The test harness: runs Reckon's real binaries, and checks scenario files against them.
//!
//! It talks to the binaries only as a user would, and knows nothing of the code inside them. Read
//! `cluster.rs` first. The tests themselves are in `tests/`.

mod cluster;
mod etcd;
mod http;
mod network;
mod process;
pub mod requirements;
pub mod scenario;
mod shared_cluster;
mod waiting;
pub mod workspace;

pub use cluster::Cluster;
pub use etcd::Etcd;
pub use http::{Body, Http, Reply};
pub use network::{Host, Network};
pub use process::{Process, command};
pub use shared_cluster::SharedCluster;
pub use waiting::eventually;
