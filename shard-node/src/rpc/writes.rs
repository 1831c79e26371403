//! Runs a coordinator's batch of writes: applies the node's limits, and records the outcome.

use prost::Message;
use reckon_base::{Error, ErrorKind, Result};
use reckon_proto::shard::{FailedCopy, OperationResult, WriteRequest};
use reckon_store::{USUAL_EXPANSION, Written};
use tracing::Instrument;

use crate::message::required;
use crate::node::Node;
use crate::replication::{self, Peers};

/// [`write_all_parts`] stops once its results carry this many bytes of documents.
const MAX_RETURNED_BYTES: usize = 64 << 20;

/// Writes a batch, unless the node has too many tasks or too little memory. A refused batch changes
/// nothing.
pub(super) async fn write(
    node: &Node,
    peers: &Peers,
    mut request: WriteRequest,
) -> Result<(Written, Vec<FailedCopy>)> {
    let call = node.workload.call("write", request.handling.take());
    let shard = request.shard.clone().unwrap_or_default();
    let admitted = async {
        let _admission = call.admit(request.encoded_len() * USUAL_EXPANSION)?;
        if request.accepts_partial_results {
            write_first_part(node, peers, request).await
        } else {
            write_all_parts(node, peers, request).await
        }
    };
    let written = admitted.instrument(call.span.clone()).await;
    call.record(written.as_ref().err(), || node.shard_name(&shard));
    written
}

/// Writes as many of the operations as fit in one batch, which is usually all of them.
async fn write_first_part(
    node: &Node,
    peers: &Peers,
    request: WriteRequest,
) -> Result<(Written, Vec<FailedCopy>)> {
    let id = required(request.shard.as_ref(), "shard")?;
    let primary = node.copy_as_of(id, request.definition_version)?;
    if request.replicas.is_empty() {
        return replication::write(primary, peers.clone(), request).await;
    }
    // After a disk error, the coordinator is about to promote a replica. Both errors below make it
    // wait for that. Another write here could instead get the sound replica dropped, for lacking a
    // change that this copy failed to sync.
    let unavailable =
        |kind, cause: Error| Error::new(kind, format!("the primary has a disk error: {cause}"));
    if let Some(failure) = primary.shard().disk_failure() {
        return Err(unavailable(ErrorKind::ShardUnavailable, failure));
    }
    let written = replication::write(primary, peers.clone(), request).await;
    written.map_err(|error| match error.kind() {
        ErrorKind::Io => unavailable(ErrorKind::NodeUnavailable, error),
        _ => error,
    })
}

/// Writes one part after another, for a coordinator that needs a result for every operation, as
/// version 0.1.0 does.
///
/// Such a coordinator sends the whole batch again after most errors and after a mapping change. So
/// once a part has been written, a later part can only fail its operations one by one.
async fn write_all_parts(
    node: &Node,
    peers: &Peers,
    mut request: WriteRequest,
) -> Result<(Written, Vec<FailedCopy>)> {
    let operations = std::mem::take(&mut request.operations);
    let (mut results, mut failed_copies) = (Vec::new(), Vec::<FailedCopy>::new());
    let (mut part_length, mut returned_bytes) = (operations.len(), 0);
    let try_again = || {
        let reason = "the batch grew too large while it was written, so this operation was skipped; send it again";
        Error::new(ErrorKind::Rejected, reason)
    };
    let error = loop {
        let part = WriteRequest {
            operations: operations[results.len()..]
                .iter()
                .take(part_length)
                .cloned()
                .collect(),
            ..request.clone()
        };
        let (done, mut failed) = match write_first_part(node, peers, part).await {
            Ok((Written::Done(done), failed)) => (done, failed),
            first if results.is_empty() => return first,
            Ok((Written::Unmapped(_), _)) => break try_again(),
            Err(error) => break error,
        };
        // Operations that do not fit in a part are parsed for nothing, so a part stays near the
        // size that fitted last.
        part_length = 2 * done.len();
        returned_bytes += done.iter().map(|result| result.source.len()).sum::<usize>();
        results.extend(done);
        failed.retain(|copy| {
            failed_copies
                .iter()
                .all(|known| known.node_id != copy.node_id)
        });
        failed_copies.extend(failed);
        if results.len() == operations.len() {
            return Ok((Written::Done(results), failed_copies));
        }
        if returned_bytes >= MAX_RETURNED_BYTES {
            break try_again();
        }
    };
    let failure = OperationResult {
        failure: Some(error.into()),
        ..OperationResult::default()
    };
    results.resize(operations.len(), failure);
    Ok((Written::Done(results), failed_copies))
}

#[cfg(test)]
mod tests {
    use reckon_proto::shard::configure_request::Assignment;
    use reckon_proto::shard::operation::Kind;
    use reckon_proto::shard::{IndexDefinition, Operation, Peer, ShardId};
    use reckon_proto::transport::Transport;

    use super::*;

    fn shard_id() -> ShardId {
        ShardId {
            index_uuid: "uuid".to_owned(),
            number: 0,
        }
    }

    fn request(operations: &[(Kind, String)]) -> WriteRequest {
        let operation = |(kind, source): &(Kind, String)| Operation {
            kind: (*kind).into(),
            id: "a".into(),
            source: source.clone().into(),
            ..Operation::default()
        };
        WriteRequest {
            shard: Some(shard_id()),
            primary_term: 1,
            operations: operations.iter().map(operation).collect(),
            ..WriteRequest::default()
        }
    }

    fn node_with_one_shard(data: &tempfile::TempDir) -> Node {
        let node = Node::open(data.path(), 0).unwrap();
        let definition = IndexDefinition {
            uuid: "uuid".to_owned(),
            name: "things".to_owned(),
            version: 1,
            mapping_json: r#"{"properties": {"n": {"type": "long"}, "big": {"type": "object", "enabled": false}}}"#.to_owned(),
            settings_json: "{}".to_owned(),
        };
        let shard = Assignment {
            number: 0,
            primary_term: 1,
            create: true,
        };
        node.configure(&definition, &[shard]).unwrap();
        node
    }

    /// Returns the version that each operation gave the document, or the kind of its error.
    async fn versions(node: &Node, request: WriteRequest) -> Vec<Result<u64, ErrorKind>> {
        let written = write(node, &Peers::new(Transport::plain()), request).await;
        let Ok((Written::Done(results), _)) = written else {
            panic!("{written:?}");
        };
        let version = |result: OperationResult| match result.failure {
            Some(failure) => Err(Error::from(failure).kind()),
            None => Ok(result.version),
        };
        results.into_iter().map(version).collect()
    }

    #[tokio::test]
    async fn updates_of_a_large_document_are_written_in_parts_and_only_once() {
        let data = tempfile::tempdir().unwrap();
        let node = node_with_one_shard(&data);
        let large = format!(r#"{{"big": {{"text": "{}"}}}}"#, "x".repeat(4 << 20));
        assert_eq!(
            versions(&node, request(&[(Kind::Index, large)])).await,
            [Ok(1)]
        );
        let update =
            |field: &str, n: u32| (Kind::Update, format!(r#"{{"doc": {{"{field}": {n}}}}}"#));

        let mut partial = request(&[1, 2, 3].map(|n| update("n", n)));
        partial.accepts_partial_results = true;
        assert_eq!(versions(&node, partial).await, [Ok(2), Ok(3)]);
        let complete = request(&[4, 5, 6].map(|n| update("n", n)));
        assert_eq!(versions(&node, complete).await, [Ok(4), Ok(5), Ok(6)]);
        let unmapped_at_the_end = request(&[update("n", 7), update("n", 8), update("new", 9)]);
        assert_eq!(
            versions(&node, unmapped_at_the_end).await,
            [Ok(7), Ok(8), Err(ErrorKind::Rejected)]
        );
    }

    #[tokio::test]
    async fn a_primary_with_a_disk_error_takes_writes_only_if_it_has_no_replica() {
        let data = tempfile::tempdir().unwrap();
        let node = node_with_one_shard(&data);
        let shard = node.shard(&shard_id()).unwrap();
        shard.record_error(&Error::new(ErrorKind::Io, "the disk is full"));
        let report = &node.describe_shards()[0];
        assert!(report.failure.is_some() && !report.damaged);

        let alone = request(&[(Kind::Index, "{}".to_owned())]);
        let replicated = WriteRequest {
            replicas: vec![Peer::default()],
            ..alone.clone()
        };
        let refusal = write(&node, &Peers::new(Transport::plain()), replicated)
            .await
            .unwrap_err();
        assert_eq!(refusal.kind(), ErrorKind::ShardUnavailable);
        assert_eq!(versions(&node, alone).await, [Ok(1)]);
        assert!(node.describe_shards()[0].failure.is_none());
    }
}
