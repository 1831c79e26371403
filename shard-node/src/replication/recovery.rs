//! Builds a new replica from the primary: first the files of a commit, then the changes that were
//! written while those files were being sent.

use prost::Message;
use reckon_base::Result;
use reckon_proto::shard::copy_piece::{End, Piece, Start};
use reckon_proto::shard::{CopyPiece, RecoverRequest};
use reckon_store::Outgoing;
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;

use super::chunks::{CHUNKS_READ_AHEAD, read_chunks};
use super::peers::Peers;
use super::queue::Destination;
use super::replica_set::RecoveryStage;
use super::shard_copy::ShardCopy;
use crate::message::required;
use crate::offload::blocking;

/// Replaces the target node's copy of the shard. Once this has succeeded, the target has every
/// change, and every later write waits for the target.
pub(crate) async fn recover(
    primary: ShardCopy,
    peers: Peers,
    request: RecoverRequest,
) -> Result<()> {
    let term = request.primary_term;
    let target = Destination {
        peers,
        shard: required(request.shard, "shard")?,
        peer: required(request.target, "target")?,
    };
    let (outgoing, worker) = {
        let (primary, target) = (primary.clone(), target.clone());
        blocking(move || primary.export_commit(term, |replicas| replicas.begin_recovery(&target)))
            .await?
    };
    send_files(&target, term, outgoing).await?;
    worker.start();
    // The target first works through the long backlog while writes carry on without it. Only then do
    // writes start to wait for the target, so that they are not delayed by that backlog.
    catch_up(&primary, &target, term, RecoveryStage::CatchingUp).await?;
    catch_up(&primary, &target, term, RecoveryStage::Awaited).await
}

/// Moves the recovery to `stage`, and waits until the target has every change written so far.
async fn catch_up(
    primary: &ShardCopy,
    target: &Destination,
    term: u64,
    stage: RecoveryStage,
) -> Result<()> {
    let (primary, node) = (primary.clone(), target.peer.node_id.clone());
    let enqueue = move || {
        primary.write(term, &[], |replicas, empty| {
            replicas.advance_recovery(&node, empty, stage)
        })
    };
    let (_, pending) = blocking(enqueue).await?;
    pending?.wait().await.into_result()
}

async fn send_files(target: &Destination, term: u64, outgoing: Outgoing) -> Result<()> {
    let (pieces, stream) = mpsc::channel(CHUNKS_READ_AHEAD);
    let copy = target.copy_address(term);
    let read = blocking(move || {
        // A send fails only if the call has ended. The call's own result then reports the reason.
        let send = |piece| {
            pieces
                .blocking_send(CopyPiece { piece: Some(piece) })
                .is_ok()
        };
        let tombstones = outgoing.tombstones.iter();
        send(Piece::Start(Start {
            copy: Some(copy),
            definition: Some(outgoing.definition.to_message()),
            tombstones: tombstones
                .map(|delete| delete.encode_to_vec().into())
                .collect(),
        }));
        read_chunks(outgoing.files, |chunk| send(Piece::Chunk(chunk)))?;
        send(Piece::End(End {}));
        Ok(())
    });
    let install = target
        .peers
        .install(&target.peer.address, ReceiverStream::new(stream));
    tokio::try_join!(read, install).map(drop)
}
