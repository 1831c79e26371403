//! The `ShardReplication` service. Primaries call it to send changes and files to this node, and
//! coordinators call it to read a shard's files for a backup.

use std::sync::Arc;
use std::time::Duration;

use reckon_base::{Error, ErrorKind, Result};
use reckon_proto::shard::copy_piece::Piece;
use reckon_proto::shard::shard_replication_server::ShardReplication;
use reckon_proto::shard::{
    CopyAddress, CopyPiece, ExportPiece, Outcome, ReplicateRequest, ShardId,
};
use tokio::runtime::Handle;
use tokio::sync::mpsc;
use tokio::time::timeout;
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Request, Response, Status, Streaming};

use super::store::{Reply, outcome};
use crate::message::required;
use crate::node::Node;
use crate::offload::blocking;
use crate::replication::{self, CHUNKS_READ_AHEAD, ReplicaOutcome};

/// An unfinished shard copy is discarded if its primary sends nothing for this long.
const PIECE_DEADLINE: Duration = Duration::from_secs(60);

pub(crate) struct ReplicationService {
    pub node: Arc<Node>,
}

#[tonic::async_trait]
impl ShardReplication for ReplicationService {
    type ExportStream = ReceiverStream<Result<ExportPiece, Status>>;

    async fn replicate(&self, request: Request<ReplicateRequest>) -> Reply<Outcome> {
        let node = self.node.clone();
        let outcome = blocking(move || replicate(&node, request.into_inner())).await;
        Ok(Response::new(
            outcome.unwrap_or_else(ReplicaOutcome::Failed).into(),
        ))
    }

    async fn install(&self, request: Request<Streaming<CopyPiece>>) -> Reply<Outcome> {
        let (node, pieces) = (self.node.clone(), request.into_inner());
        let installed = blocking(move || install(&node, pieces)).await;
        Ok(Response::new(outcome(installed)))
    }

    async fn export(&self, request: Request<CopyAddress>) -> Reply<Self::ExportStream> {
        let (sender, receiver) = mpsc::channel(CHUNKS_READ_AHEAD);
        let (node, chunks) = (self.node.clone(), sender.clone());
        let exported = blocking(move || export(&node, request.into_inner(), &chunks));
        tokio::spawn(async move {
            let last = ExportPiece {
                chunk: None,
                failure: exported.await.err().map(Into::into),
            };
            // The send fails if the coordinator has already closed the stream.
            let _ = sender.send(Ok(last)).await;
        });
        Ok(Response::new(ReceiverStream::new(receiver)))
    }
}

fn replicate(node: &Node, mut request: ReplicateRequest) -> Result<ReplicaOutcome> {
    let (id, term) = resolve_address(node, request.copy.take())?;
    let copy = node.copy(&id)?;
    if let Some(definition) = &request.definition {
        node.configure(definition, &[])?;
    }
    Ok(copy.apply_as_replica(term, request))
}

/// Receives the files of a commit, and replaces the node's copy of the shard with them. Blocks until
/// the stream has ended.
fn install(node: &Node, mut pieces: Streaming<CopyPiece>) -> Result<()> {
    let Piece::Start(start) = next_piece(&mut pieces)? else {
        return Err(Error::internal(
            "the files of a shard copy arrived before the start message",
        ));
    };
    let (id, term) = resolve_address(node, start.copy)?;
    let tombstones = replication::decode_changes(start.tombstones)?;
    let mut incoming = node.begin_copy(&id, term, &required(start.definition, "definition")?)?;
    loop {
        match next_piece(&mut pieces)? {
            Piece::Chunk(chunk) => {
                incoming.append(&chunk.file, replication::verified_data(&chunk)?)?
            }
            Piece::End(_) => return node.install_copy(&id, term, incoming, &tombstones),
            Piece::Start(_) => return Err(Error::internal("a shard copy has two start messages")),
        }
    }
}

fn next_piece(pieces: &mut Streaming<CopyPiece>) -> Result<Piece> {
    let next = Handle::current().block_on(timeout(PIECE_DEADLINE, pieces.message()));
    let Ok(Ok(Some(CopyPiece { piece: Some(piece) }))) = next else {
        let reason = "the transfer of a shard copy stopped before its end";
        return Err(Error::new(ErrorKind::NodeUnavailable, reason));
    };
    Ok(piece)
}

/// Commits a shard, and sends the files of that commit to `pieces`.
fn export(
    node: &Node,
    copy: CopyAddress,
    pieces: &mpsc::Sender<Result<ExportPiece, Status>>,
) -> Result<()> {
    let (id, term) = resolve_address(node, Some(copy))?;
    let (outgoing, ()) = node.shard(&id)?.export_commit(term, || Ok(()))?;
    replication::read_chunks(outgoing.files, |chunk| {
        let piece = ExportPiece {
            chunk: Some(chunk),
            failure: None,
        };
        pieces.blocking_send(Ok(piece)).is_ok()
    })
}

/// Returns the shard and the primary term that a message names. Fails if the message is meant for
/// another node, which happens when this node has taken over that node's network address.
fn resolve_address(node: &Node, copy: Option<CopyAddress>) -> Result<(ShardId, u64)> {
    let copy = required(copy, "copy")?;
    if copy.node_id != node.id() {
        let reason = format!("this is node [{}], not [{}]", node.id(), copy.node_id);
        return Err(Error::new(ErrorKind::NodeUnavailable, reason));
    }
    Ok((required(copy.shard, "shard")?, copy.primary_term))
}
