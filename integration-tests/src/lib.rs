//! Runs Reckon's real binaries for tests, and checks scenario files against them.

mod cluster;
mod http;
mod process;
pub mod scenario;

pub use cluster::Cluster;
pub use http::{Body, Http, Reply};
pub use process::{Process, command, eventually};
