//! The records of the write-ahead log.
//!
//! Each record is a protobuf body behind a 12-byte frame. The frame has three little-endian `u32`
//! values: the length of the body, the checksum of that length, and the checksum of the body.

use bytes::Bytes;
use prost::Message;
use reckon_messages::shard::{Document, IndexDefinition};

use crate::versions::{History, Versions};

const FRAME_BYTES: usize = 12;

/// One record of the log. Exactly one of the two fields is set.
#[derive(Message)]
pub(crate) struct Record {
    #[prost(message, optional, tag = "1")]
    pub change: Option<Change>,
    /// The index definition that the following changes were parsed with. A replay must use it,
    /// because a later mapping might refuse those documents.
    #[prost(message, optional, boxed, tag = "2")]
    pub definition: Option<Box<IndexDefinition>>,
}

/// The effect of one successful operation: the complete new document, or a delete. Applying a
/// change needs no version check and no script.
#[derive(Clone, Message)]
pub struct Change {
    #[prost(uint64, tag = "1")]
    pub seq_no: u64,
    #[prost(uint64, tag = "2")]
    pub primary_term: u64,
    #[prost(uint64, tag = "3")]
    pub version: u64,
    #[prost(bytes = "bytes", tag = "4")]
    pub id: Bytes,
    #[prost(string, optional, tag = "5")]
    pub routing: Option<String>,
    /// The new document, or `None` for a delete.
    #[prost(bytes = "bytes", optional, tag = "6")]
    pub source: Option<Bytes>,
    /// True if a live document had this id before the change.
    #[prost(bool, tag = "7")]
    pub replaces: bool,
}

impl Change {
    pub fn versions(&self) -> Versions {
        Versions {
            version: self.version,
            seq_no: self.seq_no,
            primary_term: self.primary_term,
        }
    }

    /// Returns the document that the change wrote, or `None` for a delete.
    pub fn to_document(&self) -> Option<Document> {
        let source = self.source.clone()?;
        Some(self.versions().with_source(source, self.routing.clone()))
    }

    pub fn history(&self) -> History {
        let version = self.version;
        match self.source {
            Some(_) => History::Alive(self.versions()),
            None => History::Deleted { version },
        }
    }
}

/// Appends a [`Record`] whose field number `tag` holds `content`. Encoding the field directly
/// avoids copying `content` into a `Record` first.
fn push(buffer: &mut Vec<u8>, tag: u32, content: &impl Message) {
    let start = buffer.len();
    buffer.extend_from_slice(&[0; FRAME_BYTES]);
    prost::encoding::message::encode(tag, content, buffer);
    let (frame, body) = buffer[start..].split_at_mut(FRAME_BYTES);
    let length = (body.len() as u32).to_le_bytes();
    let checksums = [&length[..], body].map(|bytes| crc32fast::hash(bytes).to_le_bytes());
    frame.copy_from_slice([length, checksums[0], checksums[1]].as_flattened());
}

/// Estimates the length of a change's record. The estimate is too low only if the change has a long
/// routing value.
pub(crate) fn usual_length(change: &Change) -> usize {
    const SMALL_FIELDS_BYTES: usize = 48;
    let source = change.source.as_ref().map_or(0, Bytes::len);
    FRAME_BYTES + SMALL_FIELDS_BYTES + change.id.len() + source
}

pub(crate) fn push_change(buffer: &mut Vec<u8>, change: &Change) {
    push(buffer, 1, change);
}

pub(crate) fn push_definition(buffer: &mut Vec<u8>, definition: &IndexDefinition) {
    push(buffer, 2, definition);
}

/// Reads the frame at the start of `bytes`, and returns the length of the record including the
/// frame. Returns `None` if the length fails its checksum.
pub(crate) fn claimed_length(bytes: &[u8]) -> Option<usize> {
    let (length, rest) = bytes.split_first_chunk::<4>()?;
    let sound = crc32fast::hash(length).to_le_bytes() == *rest.first_chunk()?;
    sound.then(|| FRAME_BYTES + u32::from_le_bytes(*length) as usize)
}

/// Returns the record at `offset` and the offset of its end, or `None` if the record is incomplete
/// or damaged.
pub(crate) fn read(bytes: &Bytes, offset: usize) -> Option<(Record, usize)> {
    let rest = bytes.get(offset..)?;
    let length = claimed_length(rest)?;
    let (frame, body) = rest.get(..length)?.split_at(FRAME_BYTES);
    if !frame.ends_with(&crc32fast::hash(body).to_le_bytes()) {
        return None;
    }
    let record = Record::decode(bytes.slice_ref(body)).ok()?;
    Some((record, offset + length))
}
