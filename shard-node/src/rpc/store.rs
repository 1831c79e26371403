//! The `ShardStore` service. Errors are returned inside the replies, and not as gRPC statuses.

use std::sync::Arc;

use reckon_base::Result;
use reckon_proto::shard::{
    AnalyzeRequest, AnalyzeResponse, ConfigureRequest, DescribeRequest, GetRequest, GetResponse,
    MaintainRequest, MaintainResponse, NodeDescription, Outcome, ReadDefinitionRequest,
    ReadDefinitionResponse, RecoverRequest, RemoveRequest, RemoveShardRequest, ResyncRequest,
    ResyncResponse, ShardId, WriteRequest, WriteResponse,
    maintain_request::{ForceMerge, Task},
    shard_store_server::ShardStore,
};
use reckon_shard_search::contexts::Contexts;
use reckon_store::{MergeGoal, Written};
use tonic::{Request, Response, Status};

use super::writes;
use crate::analysis::describe::describe;
use crate::message::required;
use crate::node::{Node, maintenance::MergeSlots};
use crate::offload::blocking;
use crate::replication::{self, Peers, ShardCopy};

pub(super) type Reply<T> = Result<Response<T>, Status>;

#[derive(Clone)]
pub(crate) struct StoreService {
    node: Arc<Node>,
    contexts: Arc<Contexts>,
    merge_slots: MergeSlots,
    peers: Peers,
}

impl StoreService {
    pub fn new(
        node: Arc<Node>,
        contexts: Arc<Contexts>,
        merge_slots: MergeSlots,
        peers: Peers,
    ) -> Self {
        Self {
            node,
            contexts,
            merge_slots,
            peers,
        }
    }

    async fn with_node<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Node) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let node = self.node.clone();
        blocking(move || work(&node)).await
    }

    fn copy(&self, id: Option<&ShardId>) -> Result<ShardCopy> {
        self.node.copy(required(id, "shard")?)
    }

    async fn maintain_shard(self, id: ShardId, task: Option<Task>) -> Result<()> {
        let shard = self.node.shard(&id)?;
        match required(task, "task")? {
            Task::Refresh(_) => blocking(move || shard.refresh()).await,
            Task::Flush(_) => blocking(move || shard.flush()).await,
            Task::ForceMerge(options) => {
                let merge = move || shard.force_merge(merge_goal(options));
                self.merge_slots.run(merge).await
            }
        }
    }
}

#[tonic::async_trait]
impl ShardStore for StoreService {
    async fn describe(&self, _: Request<DescribeRequest>) -> Reply<NodeDescription> {
        Ok(Response::new(NodeDescription {
            node_id: self.node.id().to_owned(),
            version: env!("CARGO_PKG_VERSION").to_owned(),
            shards: self.node.describe_shards(),
            open_contexts: self.contexts.open_count() as u64,
            peak_request_bytes: self.contexts.peak_request_bytes() as u64,
        }))
    }

    async fn configure(&self, request: Request<ConfigureRequest>) -> Reply<Outcome> {
        let ConfigureRequest { definition, shards } = request.into_inner();
        let configure = move |node: &Node| {
            let definition = required(definition, "definition")?;
            node.check_definition(&definition)?;
            node.configure(&definition, &shards)
        };
        Ok(Response::new(outcome(self.with_node(configure).await)))
    }

    async fn read_definition(
        &self,
        request: Request<ReadDefinitionRequest>,
    ) -> Reply<ReadDefinitionResponse> {
        let uuid = request.into_inner().index_uuid;
        let read = move |node: &Node| Ok(node.definition(&uuid).map(|known| known.to_message()));
        let definition = self.with_node(read).await.unwrap_or_default();
        Ok(Response::new(ReadDefinitionResponse { definition }))
    }

    async fn remove(&self, request: Request<RemoveRequest>) -> Reply<Outcome> {
        let uuid = request.into_inner().index_uuid;
        let removed = self.with_node(move |node| node.remove(&uuid)).await;
        Ok(Response::new(outcome(removed)))
    }

    async fn remove_shard(&self, request: Request<RemoveShardRequest>) -> Reply<Outcome> {
        let request = request.into_inner();
        let remove = move |node: &Node| {
            node.remove_copy(&required(request.shard, "shard")?, request.primary_term)
        };
        Ok(Response::new(outcome(self.with_node(remove).await)))
    }

    async fn recover(&self, request: Request<RecoverRequest>) -> Reply<Outcome> {
        let request = request.into_inner();
        let recovery = async {
            let primary = self.copy(request.shard.as_ref())?;
            replication::recover(primary, self.peers.clone(), request).await
        };
        Ok(Response::new(outcome(recovery.await)))
    }

    async fn resync(&self, request: Request<ResyncRequest>) -> Reply<ResyncResponse> {
        let request = request.into_inner();
        let resync = async {
            let primary = self.copy(request.shard.as_ref())?;
            replication::resync(primary, self.peers.clone(), request).await
        };
        let mut response = ResyncResponse::default();
        match resync.await {
            Ok(failed) => response.failed_copies = failed,
            Err(error) => response.failure = Some(error.into()),
        }
        Ok(Response::new(response))
    }

    async fn write(&self, request: Request<WriteRequest>) -> Reply<WriteResponse> {
        let mut response = WriteResponse::default();
        match writes::write(&self.node, &self.peers, request.into_inner()).await {
            Ok((Written::Done(results), failed)) => {
                response.results = results;
                response.failed_copies = failed;
            }
            Ok((Written::Unmapped(documents), _)) => response.unmapped = documents,
            Err(error) => response.failure = Some(error.into()),
        }
        Ok(Response::new(response))
    }

    async fn get(&self, request: Request<GetRequest>) -> Reply<GetResponse> {
        let request = request.into_inner();
        let get = move |node: &Node| {
            let shard = node.shard(&required(request.shard, "shard")?)?;
            shard.get(&request.id, request.realtime)
        };
        let mut response = GetResponse::default();
        match self.with_node(get).await {
            Ok(document) => response.document = document,
            Err(error) => response.failure = Some(error.into()),
        }
        Ok(Response::new(response))
    }

    async fn analyze(&self, request: Request<AnalyzeRequest>) -> Reply<AnalyzeResponse> {
        let described = blocking(move || describe(request.get_ref())).await;
        Ok(Response::new(described.unwrap_or_else(|error| {
            AnalyzeResponse {
                failure: Some(error.into()),
                ..AnalyzeResponse::default()
            }
        })))
    }

    async fn maintain(&self, request: Request<MaintainRequest>) -> Reply<MaintainResponse> {
        let MaintainRequest { shards, task } = request.into_inner();
        let start = |id| tokio::spawn(self.clone().maintain_shard(id, task));
        let running: Vec<_> = shards.into_iter().map(start).collect();
        let mut outcomes = Vec::new();
        for shard in running {
            let ended = shard
                .await
                .map_err(|error| Status::internal(error.to_string()));
            outcomes.push(outcome(ended?));
        }
        Ok(Response::new(MaintainResponse { outcomes }))
    }
}

fn merge_goal(options: ForceMerge) -> MergeGoal {
    match options.max_segments {
        _ if options.only_expunge_deletes => MergeGoal::ExpungeDeletes,
        Some(count) => MergeGoal::AtMost(count as usize),
        None => MergeGoal::Settle,
    }
}

pub(super) fn outcome(result: Result<()>) -> Outcome {
    Outcome {
        failure: result.err().map(Into::into),
    }
}
