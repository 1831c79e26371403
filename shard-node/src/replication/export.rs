//! Sends the files of a commit to a coordinator that takes a snapshot.

use std::sync::Arc;

use reckon_proto::shard::{CopyAddress, ExportPiece};
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::Status;

use super::{
    recovery::{CHUNKS_READ_AHEAD, read_chunks},
    replica::addressed,
};
use crate::{blocking, node::Node};

pub type Pieces = ReceiverStream<Result<ExportPiece, Status>>;

pub fn start(node: Arc<Node>, copy: CopyAddress) -> Pieces {
    let (sender, receiver) = mpsc::channel(CHUNKS_READ_AHEAD);
    let chunks = sender.clone();
    let read = blocking(move || {
        let (id, term) = addressed(&node, Some(copy))?;
        let (outgoing, ()) = node.shard(&id)?.hand_out(term, || Ok(()))?;
        read_chunks(outgoing, |chunk| {
            let piece = ExportPiece {
                chunk: Some(chunk),
                failure: None,
            };
            chunks.blocking_send(Ok(piece)).is_ok()
        })
    });
    tokio::spawn(async move {
        let last = ExportPiece {
            chunk: None,
            failure: read.await.err().map(Into::into),
        };
        // The coordinator may have hung up.
        let _ = sender.send(Ok(last)).await;
    });
    ReceiverStream::new(receiver)
}
