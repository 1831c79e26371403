//! Splits the files of a commit into checksummed chunks for sending.

use std::io::Read;

use reckon_base::{Error, ErrorKind, Result};
use reckon_proto::shard::copy_piece::Chunk;
use reckon_store::OutgoingFile;

const CHUNK_BYTES: u64 = 1 << 20;
/// The number of chunks that may be read from disk before the network has taken them.
pub(crate) const CHUNKS_READ_AHEAD: usize = 2;

/// Passes each file to `send` as one or more chunks. Stops early if `send` returns false, which
/// means that the receiver is gone.
pub(crate) fn read_chunks(files: Vec<OutgoingFile>, send: impl Fn(Chunk) -> bool) -> Result<()> {
    for mut file in files {
        let mut has_more = true;
        while has_more {
            let mut data = Vec::new();
            let mut part = file.content.by_ref().take(CHUNK_BYTES);
            has_more = part.read_to_end(&mut data)? as u64 == CHUNK_BYTES;
            let chunk = Chunk {
                file: file.name.clone(),
                checksum: crc32fast::hash(&data),
                data: data.into(),
            };
            if !send(chunk) {
                return Ok(());
            }
        }
    }
    Ok(())
}

/// Returns the data of a received chunk, or an error if its checksum is wrong.
pub(crate) fn verified_data(chunk: &Chunk) -> Result<&[u8]> {
    if crc32fast::hash(&chunk.data) != chunk.checksum {
        let reason = format!("[{}] was damaged in transit", chunk.file);
        return Err(Error::new(ErrorKind::Io, reason));
    }
    Ok(&chunk.data)
}
