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
    #[serde(default)]
    pub identity: Identity,
}

/// How a coordinator tells a registered repository from an empty folder or another repository.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Identity {
    /// The repository has a file with this id.
    Known(String),
    /// The repository dates from a release that wrote no ids. Only its folders show that it is
    /// there, until the next change gives it an id.
    #[default]
    BeforeIds,
    /// Nothing was found or written at registration, so the place may be empty.
    Unused,
}

impl Repository {
    pub fn missing(name: &str) -> Error {
        let reason = format!("no repository is registered as [{name:.300}]");
        Error::new(ErrorKind::RepositoryMissing, reason)
    }
}
