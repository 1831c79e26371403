//! The `ShardReplication` service, which primaries call.

use std::sync::Arc;

use reckon_proto::shard::{
    CopyAddress, CopyPiece, Outcome, ReplicateRequest, shard_replication_server::ShardReplication,
};
use tonic::{Request, Response, Streaming};

use super::store::{Reply, outcome};
use crate::{
    blocking,
    node::Node,
    replication::{export, replica},
};

pub struct ReplicationService {
    pub node: Arc<Node>,
}

#[tonic::async_trait]
impl ShardReplication for ReplicationService {
    type ExportStream = export::Pieces;

    async fn export(&self, request: Request<CopyAddress>) -> Reply<Self::ExportStream> {
        let pieces = export::start(self.node.clone(), request.into_inner());
        Ok(Response::new(pieces))
    }

    async fn replicate(&self, request: Request<ReplicateRequest>) -> Reply<Outcome> {
        let node = self.node.clone();
        let followed = blocking(move || replica::follow(&node, request.into_inner())).await;
        Ok(Response::new(outcome(followed)))
    }

    async fn install(&self, request: Request<Streaming<CopyPiece>>) -> Reply<Outcome> {
        let (node, pieces) = (self.node.clone(), request.into_inner());
        let installed = blocking(move || replica::install(&node, pieces)).await;
        Ok(Response::new(outcome(installed)))
    }
}
