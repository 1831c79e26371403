//! What a node does with the changes and the files that a primary sends.

use std::{sync::Arc, time::Duration};

use bytes::Bytes;
use prost::Message;
use reckon_common::{Error, ErrorKind, Result};
use reckon_proto::shard::{
    self as proto, CopyAddress, CopyPiece, ReplicateRequest, ShardId,
    copy_piece::{Chunk, Piece},
};
use reckon_store::{Change, IndexDefinition, Shard};
use tokio::{runtime::Handle, time::timeout};
use tonic::Streaming;

use crate::{node::Node, required};

/// How long an unfinished copy is kept for a primary that sends nothing.
const PIECE_DEADLINE: Duration = Duration::from_secs(60);

pub fn follow(node: &Node, request: ReplicateRequest) -> Result<()> {
    let (id, term) = addressed(node, request.copy)?;
    let shard = node.shard(&id)?;
    if let Some(definition) = &request.definition {
        node.configure(definition, &[])?;
    }
    let definition = definition_at(&shard, request.definition_version, request.definition)?;
    let after = required(request.after, "after")?;
    shard.follow(term, after, &definition, &decode(request.changes)?)?;
    if request.refresh {
        shard.refresh()?;
    }
    Ok(())
}

/// A later mapping might index a document otherwise than the primary did, or refuse it.
fn definition_at(
    shard: &Shard,
    version: u64,
    sent: Option<proto::IndexDefinition>,
) -> Result<Arc<IndexDefinition>> {
    let own = shard.definition();
    if own.version == version {
        return Ok(own);
    }
    let sent = sent.ok_or_else(|| {
        let reason = format!("the copy lacks version [{version}] of [{}]", own.name);
        Error::new(ErrorKind::StaleDefinition, reason)
    })?;
    Ok(Arc::new(IndexDefinition::parse(&sent)?))
}

/// Blocks until the stream has ended.
pub fn install(node: &Node, mut pieces: Streaming<CopyPiece>) -> Result<()> {
    let Piece::Start(start) = next_piece(&mut pieces)? else {
        return Err(Error::internal("the files of a copy came before its start"));
    };
    let (id, term) = addressed(node, start.copy)?;
    let tombstones = decode(start.tombstones)?;
    let mut incoming = node.begin_copy(&id, term, &required(start.definition, "definition")?)?;
    loop {
        match next_piece(&mut pieces)? {
            Piece::Chunk(chunk) => incoming.append(&chunk.file, verified(&chunk)?)?,
            Piece::End(_) => return node.install_copy(&id, term, incoming, &tombstones),
            Piece::Start(_) => return Err(Error::internal("a copy was started twice")),
        }
    }
}

fn next_piece(pieces: &mut Streaming<CopyPiece>) -> Result<Piece> {
    let next = Handle::current().block_on(timeout(PIECE_DEADLINE, pieces.message()));
    let Ok(Ok(Some(CopyPiece { piece: Some(piece) }))) = next else {
        let reason = "the files of a copy stopped coming before their end";
        return Err(Error::new(ErrorKind::NodeUnavailable, reason));
    };
    Ok(piece)
}

fn verified(chunk: &Chunk) -> Result<&[u8]> {
    if crc32fast::hash(&chunk.data) != chunk.checksum {
        let reason = format!("[{}] was damaged on its way", chunk.file);
        return Err(Error::new(ErrorKind::Io, reason));
    }
    Ok(&chunk.data)
}

/// The shard and the term, if the message is meant for this node.
pub(super) fn addressed(node: &Node, copy: Option<CopyAddress>) -> Result<(ShardId, u64)> {
    let copy = required(copy, "copy")?;
    if copy.node_id != node.id() {
        let reason = format!("this is node [{}], not [{}]", node.id(), copy.node_id);
        return Err(Error::new(ErrorKind::NodeUnavailable, reason));
    }
    Ok((required(copy.shard, "shard")?, copy.primary_term))
}

fn decode(changes: Vec<Bytes>) -> Result<Vec<Change>> {
    let decoded: Result<_, _> = changes.into_iter().map(Change::decode).collect();
    decoded.map_err(|error| Error::internal(format!("a change cannot be read: {error}")))
}
