//! The registration of a snapshot repository, as the cluster state stores it.

use reckon_base::{Error, ErrorKind};
use serde::{Deserialize, Serialize};

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Repository {
    /// The path as the client wrote it. Each coordinator resolves it under its own `--repositories`
    /// folder.
    pub location: String,
    pub readonly: bool,
    /// True if manifests are compressed with gzip.
    #[serde(default)]
    pub compress: bool,
    /// A shard's file that is longer than this is stored in several parts.
    #[serde(default)]
    pub chunk_bytes: Option<u64>,
}

impl Repository {
    pub fn missing(name: &str) -> Error {
        let reason = format!("no repository is registered as [{name:.300}]");
        Error::new(ErrorKind::RepositoryMissing, reason)
    }
}
