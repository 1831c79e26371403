//! A primary builds a new copy: the files of a commit, then what was written meanwhile.

use std::io::Read;

use prost::Message;
use reckon_common::Result;
use reckon_proto::shard::{
    CopyPiece, RecoverRequest,
    copy_piece::{Chunk, End, Piece, Start},
};
use reckon_store::Outgoing;
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;

use super::{Peers, sender::Route};
use crate::{
    blocking,
    node::{Node, ShardCopy},
    required,
};

const CHUNK_BYTES: u64 = 1 << 20;
pub(super) const CHUNKS_READ_AHEAD: usize = 2;

/// After this succeeds, the target has every change, and each later write waits for it.
pub async fn recover(node: &Node, peers: Peers, request: RecoverRequest) -> Result<()> {
    let route = Route {
        peers,
        shard: required(request.shard, "shard")?,
        peer: required(request.target, "target")?,
    };
    let (copy, term) = (node.copy(&route.shard)?, request.primary_term);
    let (outgoing, courier) = {
        let (ShardCopy { shard, roster }, route) = (copy.clone(), route.clone());
        blocking(move || shard.hand_out(term, || roster.lock().lead(term).begin_recovery(&route)))
            .await?
    };
    send_files(&route, term, outgoing).await?;
    courier.start();
    // Writes are made to wait for the copy only once it has worked off its backlog.
    catch_up(&copy, &route, term, false).await?;
    catch_up(&copy, &route, term, true).await
}

async fn catch_up(copy: &ShardCopy, route: &Route, term: u64, last: bool) -> Result<()> {
    let (ShardCopy { shard, roster }, node) = (copy.clone(), route.peer.node_id.clone());
    let mark = move || {
        let mark = |end| roster.lock().mark(&node, &end, last);
        shard.write_and_forward(term, &[], mark)?.1
    };
    blocking(mark).await?.wait().await
}

async fn send_files(route: &Route, term: u64, outgoing: Outgoing) -> Result<()> {
    let (pieces, stream) = mpsc::channel(CHUNKS_READ_AHEAD);
    let copy = route.copy_address(term);
    let read = blocking(move || {
        let tombstones = outgoing.tombstones.iter();
        let start = Start {
            copy: Some(copy),
            definition: Some(outgoing.definition.to_message()),
            tombstones: tombstones.map(|it| it.encode_to_vec().into()).collect(),
        };
        read_pieces(start, outgoing, &pieces)
    });
    let stream = ReceiverStream::new(stream);
    let install = route.peers.install(&route.peer.address, stream);
    tokio::try_join!(read, install).map(drop)
}

/// Stops early if the call has ended, which then tells why.
fn read_pieces(start: Start, outgoing: Outgoing, pieces: &mpsc::Sender<CopyPiece>) -> Result<()> {
    let send = |piece| {
        let piece = CopyPiece { piece: Some(piece) };
        pieces.blocking_send(piece).is_ok()
    };
    send(Piece::Start(start));
    read_chunks(outgoing, |chunk| send(Piece::Chunk(chunk)))?;
    send(Piece::End(End {}));
    Ok(())
}

/// Each file gives one chunk or more. Stops once `send` says that nobody listens.
pub(super) fn read_chunks(outgoing: Outgoing, send: impl Fn(Chunk) -> bool) -> Result<()> {
    let mut is_heard = true;
    for mut file in outgoing.files {
        let mut has_more = true;
        while is_heard && has_more {
            let mut data = Vec::new();
            let mut part = file.content.by_ref().take(CHUNK_BYTES);
            has_more = part.read_to_end(&mut data)? as u64 == CHUNK_BYTES;
            is_heard = send(Chunk {
                file: file.name.clone(),
                checksum: crc32fast::hash(&data),
                data: data.into(),
            });
        }
    }
    Ok(())
}
