//! Counts a batch of writes against the node's limits, and notes how it went.

use prost::Message;
use reckon_common::Result;
use reckon_proto::shard::WriteRequest;
use tracing::Instrument;

use crate::node::Node;

/// Parsed and analysed, a batch takes about this many times its encoded size.
const EXPANSION: usize = 4;

/// Runs `write`, unless the node has too much to do. A refused batch has changed nothing.
pub async fn supervised<T, F: Future<Output = Result<T>>>(
    node: &Node,
    mut request: WriteRequest,
    write: impl FnOnce(WriteRequest) -> F,
) -> Result<T> {
    let call = node.workload.call("write", request.handling.take());
    let shard = request.shard.clone().unwrap_or_default();
    let written = match call.admit(request.encoded_len() * EXPANSION) {
        Ok(_admission) => write(request).instrument(call.span.clone()).await,
        Err(refusal) => Err(refusal),
    };
    call.record(written.as_ref().err(), || node.shard_name(&shard));
    written
}
