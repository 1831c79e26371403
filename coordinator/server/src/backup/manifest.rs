//! What a repository records of one snapshot, and its stored form.

use std::collections::BTreeMap;
use std::io::{BufReader, Read};
use std::path::Path;
use std::sync::Arc;

use flate2::Compression;
use flate2::read::{GzDecoder, GzEncoder};
use reckon_base::versioned_file::FormatVersion;
use reckon_base::{Error, ErrorKind, Result};
use reckon_script::ScriptSource;
use serde::{Deserialize, Serialize};
use serde_json::value::{RawValue, to_raw_value};
use serde_json::{Map, Value};

use crate::cluster::IndexState;
use crate::cluster::templates::Templates;

const FORMAT_VERSION: FormatVersion = FormatVersion(1);
const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];

#[derive(Serialize, Deserialize)]
pub struct Manifest {
    pub summary: Summary,
    pub indices: Vec<SavedIndex>,
    pub global_state: Option<GlobalState>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Summary {
    pub name: String,
    pub uuid: String,
    pub indices: Vec<String>,
    pub shards: usize,
    pub include_global_state: bool,
    /// The client's JSON. It is kept as a string, so that it cannot take the manifest past the JSON
    /// parser's depth limit.
    pub metadata: Option<String>,
    pub start_millis: i64,
    pub progress: Progress,
}

#[derive(Clone, Serialize, Deserialize)]
pub enum Progress {
    Running,
    Succeeded { end_millis: i64 },
    Failed { end_millis: i64, reason: String },
}

#[derive(Serialize, Deserialize)]
pub struct SavedIndex {
    pub index: Arc<IndexState>,
    /// The files of each shard. A file that was split has one entry for each part, in order and all
    /// with the same name.
    pub shards: Vec<Vec<SavedFile>>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct SavedFile {
    /// The file's name on the shard node.
    pub name: String,
    /// The checksum in hexadecimal, which is also the file's name in the repository.
    pub sha256: String,
}

#[derive(Serialize, Deserialize)]
pub struct GlobalState {
    pub templates: Arc<Templates>,
    pub scripts: Arc<BTreeMap<String, ScriptSource>>,
    pub persistent_settings: Map<String, Value>,
}

#[derive(Serialize, Deserialize)]
struct Envelope {
    format_version: u32,
    /// The checksum of the JSON text of `content`.
    crc32: u32,
    content: Box<RawValue>,
}

impl Manifest {
    /// Returns a manifest without indices, for a snapshot that is running or has failed.
    pub fn without_content(summary: Summary) -> Self {
        Self {
            summary,
            indices: Vec::new(),
            global_state: None,
        }
    }

    pub fn files(&self) -> impl Iterator<Item = &SavedFile> {
        let shards = self.indices.iter().flat_map(|index| &index.shards);
        shards.flatten()
    }

    pub fn encode(&self, compress: bool) -> Result<Vec<u8>> {
        let encoded = to_raw_value(self).and_then(|content| {
            serde_json::to_vec(&Envelope {
                format_version: FORMAT_VERSION.0,
                crc32: crc32fast::hash(content.get().as_bytes()),
                content,
            })
        });
        let encoded = encoded
            .map_err(|error| Error::internal(format!("cannot encode a manifest: {error}")))?;
        if !compress {
            return Ok(encoded);
        }
        let mut compressed = Vec::new();
        GzEncoder::new(&encoded[..], Compression::default()).read_to_end(&mut compressed)?;
        Ok(compressed)
    }

    /// Reads a manifest from `bytes`. `path` is used only in error messages.
    pub fn decode(path: &Path, bytes: &[u8]) -> Result<Self> {
        let envelope = match bytes.starts_with(&GZIP_MAGIC) {
            true => serde_json::from_reader(BufReader::new(GzDecoder::new(bytes))),
            false => serde_json::from_slice(bytes),
        };
        let envelope: Envelope = envelope.map_err(|error| damaged(path, error))?;
        FORMAT_VERSION
            .check(envelope.format_version)
            .map_err(|error| {
                let reason = format!("cannot read [{}]: {error}", path.display());
                Error::new(ErrorKind::Repository, reason)
            })?;
        let content = envelope.content.get();
        if crc32fast::hash(content.as_bytes()) != envelope.crc32 {
            return Err(damaged(path, "its checksum is wrong"));
        }
        serde_json::from_str(content).map_err(|error| damaged(path, error))
    }
}

pub fn damaged(path: &Path, why: impl std::fmt::Display) -> Error {
    let reason = format!("[{}] in the repository is damaged: {why}", path.display());
    Error::new(ErrorKind::Corrupt, reason)
}
