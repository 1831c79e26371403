//! The test harness: runs Reckon's real binaries, and checks scenario files against them.
//!
//! It talks to the binaries only as a user would, and knows nothing of the code inside them. Read
//! `cluster.rs` first. The tests themselves are in `tests/`.

mod cluster;
mod etcd;
mod faulty_disk;
mod http;
mod network;
mod process;
pub mod requirements;
mod saved_folder;
pub mod scenario;
mod seeds;
mod shared_cluster;
mod waiting;
pub mod workspace;

pub use cluster::Cluster;
pub use etcd::Etcd;
pub use faulty_disk::{DiskError, FaultyDisk};
pub use http::{Body, Http, Reply};
pub use network::{Host, Network};
pub use process::{Process, command};
pub use saved_folder::SavedFolder;
pub use seeds::seeds_from;
pub use shared_cluster::SharedCluster;
pub use waiting::eventually;
