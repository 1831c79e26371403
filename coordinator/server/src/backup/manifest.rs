//! What a repository records of one snapshot, and its stored form.

use std::collections::BTreeMap;
use std::io::{self, Read};
use std::sync::Arc;

use flate2::Compression;
use flate2::read::{GzDecoder, GzEncoder};
use reckon_base::budget::Charge;
use reckon_base::json_shape::Shape;
use reckon_base::versioned_file::FormatVersion;
use reckon_base::{Error, ErrorKind, Result};
use reckon_script::ScriptSource;
use serde::{Deserialize, Serialize};
use serde_json::value::{RawValue, to_raw_value};
use serde_json::{Map, Value};

use super::storage::{StoredFile, failed};
use crate::cluster::IndexState;
use crate::cluster::templates::Templates;

const FORMAT_VERSION: FormatVersion = FormatVersion(1);
const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];
/// The most JSON in one manifest, which is enough for two million files. A few hundred kilobytes of
/// gzip can expand to this size.
pub(super) const MAX_MANIFEST_BYTES: u64 = 256 << 20;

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
struct Envelope<'a> {
    format_version: u32,
    /// The checksum of the JSON text of `content`.
    crc32: u32,
    #[serde(borrow)]
    content: &'a RawValue,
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
                content: &content,
            })
        });
        let encoded = encoded
            .map_err(|error| Error::internal(format!("cannot encode a manifest: {error}")))?;
        if encoded.len() as u64 > MAX_MANIFEST_BYTES {
            return Err(Error::illegal_argument(format!(
                "the snapshot's manifest would have more than {} MiB; raise the repository's \
                 [chunk_size], or save fewer indices in one snapshot",
                MAX_MANIFEST_BYTES >> 20
            )));
        }
        if !compress {
            return Ok(encoded);
        }
        let mut compressed = Vec::new();
        GzEncoder::new(&encoded[..], Compression::default()).read_to_end(&mut compressed)?;
        Ok(compressed)
    }

    /// Reads a manifest. The memory for its text and for parsing is charged before it is allocated.
    pub(super) fn read(file: StoredFile) -> Result<Self> {
        let (name, mut memory) = (&file.name, Charge::on_process());
        let mut bytes = allocate(name, file.size, &mut memory)?;
        let read = file.reader.take(file.size).read_to_end(&mut bytes);
        read.map_err(failed(name))?;
        if bytes.starts_with(&GZIP_MAGIC) {
            bytes = decompress(name, &bytes, &mut memory)?;
        }
        let envelope: Envelope<'_> =
            serde_json::from_slice(&bytes).map_err(|error| damaged(name, error))?;
        FORMAT_VERSION
            .check(envelope.format_version)
            .map_err(|error| {
                Error::new(
                    ErrorKind::Repository,
                    format!("cannot read [{name}]: {error}"),
                )
            })?;
        let content = envelope.content.get();
        if crc32fast::hash(content.as_bytes()) != envelope.crc32 {
            return Err(damaged(name, "its checksum is wrong"));
        }
        memory.grow(content.len() + Shape::of(content.as_bytes()).tree_bytes())?;
        serde_json::from_str(content).map_err(|error| damaged(name, error))
    }
}

/// Decompresses twice. The first pass only measures, so a file that expands too far costs no memory.
fn decompress(name: &str, gzip: &[u8], memory: &mut Charge) -> Result<Vec<u8>> {
    let decoder = || GzDecoder::new(gzip).take(MAX_MANIFEST_BYTES + 1);
    let size = io::copy(&mut decoder(), &mut io::sink()).map_err(|error| damaged(name, error))?;
    let mut bytes = allocate(name, size, memory)?;
    decoder().read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn allocate(name: &str, size: u64, memory: &mut Charge) -> Result<Vec<u8>> {
    if size > MAX_MANIFEST_BYTES {
        return Err(damaged(
            name,
            format!("it has more than {} MiB", MAX_MANIFEST_BYTES >> 20),
        ));
    }
    memory.grow(size as usize)?;
    Ok(Vec::with_capacity(size as usize))
}

pub(super) fn damaged(name: &str, why: impl std::fmt::Display) -> Error {
    let reason = format!("[{name}] in the repository is damaged: {why}");
    Error::new(ErrorKind::Corrupt, reason)
}
