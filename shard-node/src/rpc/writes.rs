//! Applies the node's limits to a batch of writes, and records the outcome.

use prost::Message;
use reckon_base::Result;
use reckon_proto::shard::WriteRequest;
use tracing::Instrument;

use crate::node::Node;

/// After parsing and analysis, a batch uses about this many times its encoded size in memory.
const EXPANSION: usize = 4;

/// Runs `write`, unless the node has too many tasks or too little memory. A refused batch changes
/// nothing.
pub(crate) async fn with_admission<T, F: Future<Output = Result<T>>>(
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
