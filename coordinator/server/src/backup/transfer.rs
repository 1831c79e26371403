//! Moves the files of one shard between a node and a repository.

use std::sync::Arc;
use std::time::Duration;

use reckon_base::{Error, ErrorKind, Result};
use reckon_proto::shard::copy_piece::{Chunk, End, Piece, Start};
use reckon_proto::shard::shard_replication_client::ShardReplicationClient;
use reckon_proto::shard::{CopyAddress, CopyPiece, ExportPiece};
use tokio::sync::{Notify, mpsc};
use tokio::time::timeout;
use tokio_stream::StreamExt;
use tokio_stream::wrappers::ReceiverStream;
use tonic::Status;

use super::manifest::SavedFile;
use super::open_repository::{Draft, OpenRepository};
use crate::cluster::{IndexState, Node, Nodes};
use crate::offload;

const QUEUED_PIECES: usize = 2;
/// A transfer fails if no piece moves for this long. A node with a hung disk still answers pings,
/// and would otherwise keep the repository locked for ever. The limit is generous, because a node
/// verifies a whole shard before the first piece or after the last piece.
const STALL_LIMIT: Duration = Duration::from_secs(30 * 60);

/// Copies the primary's files to the repository. They contain every write that has been
/// acknowledged so far.
pub async fn save(
    nodes: &Nodes,
    repository: &OpenRepository,
    index: &IndexState,
    number: u32,
) -> Result<Vec<SavedFile>> {
    let (node, copy) = primary(nodes, index, number)?;
    let mut client = ShardReplicationClient::new(node.channel());
    let mut pieces = answer_of(&node, client.export(copy)).await?.into_inner();
    let mut writer = FileWriter {
        repository: repository.clone(),
        current: None,
        saved: Vec::new(),
    };
    while let Some(ExportPiece { chunk, failure }) = answer_of(&node, pieces.message()).await? {
        if let Some(failure) = failure {
            return Err(failure.into());
        }
        let Some(chunk) = chunk else {
            return offload::blocking(move || writer.end_file().map(|()| writer.saved)).await;
        };
        writer = offload::blocking(move || writer.take(chunk).map(|()| writer)).await?;
    }
    let reason = format!("node [{}] did not send all files of a shard", node.id());
    Err(Error::new(ErrorKind::NodeUnavailable, reason))
}

/// Sends `files` to the node that will hold the shard's primary. The node keeps all of the files,
/// or none.
pub async fn install(
    nodes: &Nodes,
    repository: &OpenRepository,
    index: &IndexState,
    number: u32,
    files: &[SavedFile],
) -> Result<()> {
    let (node, copy) = primary(nodes, index, number)?;
    let start = Start {
        copy: Some(copy),
        definition: Some(index.serialize_definition().await?),
        ..Start::default()
    };
    let (sender, receiver) = mpsc::channel(QUEUED_PIECES);
    let (repository, files) = (repository.clone(), files.to_vec());
    let reading = offload::blocking(move || {
        let sent = send_files(&repository, start, &files, &sender);
        // `Cancelled` means that the node has stopped reading. The node's answer then has the real
        // error, so `Cancelled` is ignored.
        sent.or_else(|error| match error.kind() {
            ErrorKind::Cancelled => Ok(()),
            _ => Err(error),
        })
    });
    let mut client = ShardReplicationClient::new(node.channel());
    let progress = Arc::new(Notify::new());
    let pieces = ReceiverStream::new(receiver).map({
        let progress = progress.clone();
        move |piece| {
            progress.notify_one();
            piece
        }
    });
    let stall = async { while timeout(STALL_LIMIT, progress.notified()).await.is_ok() {} };
    let transfer = async {
        tokio::select! {
            ended = async { tokio::join!(reading, client.install(pieces)) } => Ok(ended),
            () = stall => Err(stalled(&node)),
        }
    };
    let (read, answer) = node.while_present(transfer).await?;
    read?;
    let outcome = answer.map_err(|status| node.failure(&status))?.into_inner();
    outcome.failure.map_or(Ok(()), |why| Err(why.into()))
}

fn send_files(
    repository: &OpenRepository,
    start: Start,
    files: &[SavedFile],
    sender: &mpsc::Sender<CopyPiece>,
) -> Result<()> {
    let send = |piece| {
        let sent = sender.blocking_send(CopyPiece { piece: Some(piece) });
        sent.map_err(|_| Error::new(ErrorKind::Cancelled, "the node takes no more files"))
    };
    send(Piece::Start(start))?;
    for file in files {
        repository.read_file(&file.sha256, |data| {
            send(Piece::Chunk(Chunk {
                file: file.name.clone(),
                checksum: crc32fast::hash(&data),
                data,
            }))
        })?;
    }
    send(Piece::End(End::default()))
}

/// Waits for one message from a node, unless the node stalls or stops answering.
async fn answer_of<T>(node: &Node, call: impl Future<Output = Result<T, Status>>) -> Result<T> {
    let answer = async {
        let answer = timeout(STALL_LIMIT, call)
            .await
            .map_err(|_| stalled(node))?;
        answer.map_err(|status| node.failure(&status))
    };
    node.while_present(answer).await
}

fn stalled(node: &Node) -> Error {
    let minutes = STALL_LIMIT.as_secs() / 60;
    let reason = format!(
        "no file moved to or from node [{}] for {minutes} minutes",
        node.id()
    );
    Error::new(ErrorKind::Timeout, reason)
}

fn primary(nodes: &Nodes, index: &IndexState, number: u32) -> Result<(Arc<Node>, CopyAddress)> {
    let shard = index.shard(number)?;
    shard.check_running(&index.name, number)?;
    let copy = CopyAddress {
        node_id: shard.primary.to_string(),
        shard: Some(index.shard_id(number)),
        primary_term: shard.primary_term,
    };
    Ok((nodes.get(&shard.primary)?, copy))
}

/// Writes the chunks that a node sends, one file after another, into the repository.
struct FileWriter {
    repository: OpenRepository,
    current: Option<(String, Draft)>,
    saved: Vec<SavedFile>,
}

impl FileWriter {
    fn take(&mut self, chunk: Chunk) -> Result<()> {
        if crc32fast::hash(&chunk.data) != chunk.checksum {
            let reason = format!("the file [{}] was damaged on its way", chunk.file);
            return Err(Error::new(ErrorKind::Corrupt, reason));
        }
        let mut rest = &chunk.data[..];
        loop {
            let draft = self.draft_with_room(&chunk.file)?;
            let (taken, later) = rest.split_at(rest.len().min(draft.room()));
            draft.append(taken)?;
            if later.is_empty() {
                return Ok(());
            }
            rest = later;
        }
    }

    fn draft_with_room(&mut self, file: &str) -> Result<&mut Draft> {
        let goes_on = |(name, draft): &mut (String, Draft)| name == file && draft.room() > 0;
        let current = match self.current.take_if(goes_on) {
            Some(current) => current,
            None => {
                self.end_file()?;
                (file.to_owned(), self.repository.draft()?)
            }
        };
        Ok(&mut self.current.insert(current).1)
    }

    fn end_file(&mut self) -> Result<()> {
        if let Some((name, draft)) = self.current.take() {
            let sha256 = self.repository.keep(draft)?;
            self.saved.push(SavedFile { name, sha256 });
        }
        Ok(())
    }
}
