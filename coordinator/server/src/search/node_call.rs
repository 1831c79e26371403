//! Makes one call to a node's search service, outside the rounds of a search.

use std::time::Duration;

use reckon_base::Result;
use reckon_proto::shard::shard_search_client::ShardSearchClient;
use tonic::transport::Channel;
use tonic::{Response, Status};

use crate::cluster::{NodeId, Nodes};

/// How long a node may take to answer. Pinning a snapshot may have to wait for a refresh.
const DEADLINE: Duration = Duration::from_secs(60);
/// The record of a scroll contains its request, which can be as large as a request body.
const MAX_ANSWER_BYTES: usize = 256 << 20;

/// Runs `call`, and gives up at the deadline or as soon as the node is found to be down.
pub async fn node_call<T, F: Future<Output = Result<Response<T>, Status>>>(
    nodes: &Nodes,
    id: &NodeId,
    call: impl FnOnce(ShardSearchClient<Channel>) -> F,
) -> Result<T> {
    let node = nodes.get(id)?;
    let client = ShardSearchClient::new(node.channel()).max_decoding_message_size(MAX_ANSWER_BYTES);
    node.call(DEADLINE, call(client)).await
}
