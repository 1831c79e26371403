//! The connection to one shard node, and the calls of its store service.

use std::fmt;
use std::sync::Arc;
use std::time::{Duration, Instant};

use futures::{FutureExt, TryFutureExt};
use reckon_base::{Error, ErrorKind, Result};
use reckon_proto::shard::shard_store_client::ShardStoreClient;
use reckon_proto::shard::{
    AnalyzeRequest, AnalyzeResponse, ConfigureRequest, DescribeRequest, Document, Failure,
    GetRequest, IndexDefinition, MaintainRequest, NodeDescription, Outcome, ReadDefinitionRequest,
    RecoverRequest, RemoveRequest, RemoveShardRequest, ResyncRequest, WriteRequest, WriteResponse,
};
use reckon_proto::transport::Transport;
use serde::{Deserialize, Serialize};
use tokio::sync::{Mutex, MutexGuard, watch};
use tonic::transport::Channel;
use tonic::{Code, Response, Status};

const CONNECT_DEADLINE: Duration = Duration::from_secs(3);
/// A node counts as unresponsive if it does not answer a heartbeat within this time.
const DESCRIBE_DEADLINE: Duration = Duration::from_secs(4);
const CALL_DEADLINE: Duration = Duration::from_secs(120);
/// This deadline is long because a forced merge rewrites entire shards, and a recovery copies an
/// entire shard.
const MAINTAIN_DEADLINE: Duration = Duration::from_secs(6 * 3600);
const KEEP_ALIVE_INTERVAL: Duration = Duration::from_secs(5);
const KEEP_ALIVE_DEADLINE: Duration = Duration::from_secs(15);
const STREAM_WINDOW_BYTES: u32 = 8 << 20;
const CONNECTION_WINDOW_BYTES: u32 = 64 << 20;
/// An answer can contain a document, which can be as large as a request body.
const MAX_ANSWER_BYTES: usize = 256 << 20;

/// Identifies a node. The node generates the id and keeps it in its data folder, so the id survives
/// a change of address.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct NodeId(Arc<str>);

impl NodeId {
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl From<&str> for NodeId {
    fn from(id: &str) -> Self {
        Self(id.into())
    }
}

impl fmt::Display for NodeId {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

/// A connection to an address where a node is expected. The channel reconnects whenever a call
/// finds it closed.
pub(super) struct Connection {
    pub address: String,
    channel: Channel,
    instruction_lock: Mutex<()>,
    /// True from the time a heartbeat times out until a heartbeat is answered.
    unresponsive: watch::Sender<bool>,
}

impl Connection {
    pub fn new(address: &str, transport: &Transport) -> Result<Self> {
        let endpoint = transport.endpoint(address).ok();
        let endpoint = endpoint
            .filter(|endpoint| endpoint.uri().port().is_some())
            .ok_or_else(|| {
                Error::illegal_argument(format!("the node address [{address}] is not HOST:PORT"))
            })?;
        let channel = endpoint
            .tcp_nodelay(true)
            .connect_timeout(CONNECT_DEADLINE)
            .initial_stream_window_size(STREAM_WINDOW_BYTES)
            .initial_connection_window_size(CONNECTION_WINDOW_BYTES)
            .http2_keep_alive_interval(KEEP_ALIVE_INTERVAL)
            .keep_alive_timeout(KEEP_ALIVE_DEADLINE)
            .connect_lazy();
        Ok(Self {
            address: address.to_owned(),
            channel,
            instruction_lock: Mutex::new(()),
            unresponsive: watch::Sender::new(false),
        })
    }

    /// Sends a heartbeat, and records whether the node is unresponsive. Calls that run under
    /// [`Node::while_present`] are cancelled if it is. A refused connection does not count, because
    /// a node that is shutting down refuses new connections but still finishes its running calls.
    pub async fn describe(&self) -> Result<NodeDescription, Status> {
        let (asked, mut client) = (Instant::now(), self.client());
        let answer = within(DESCRIBE_DEADLINE, client.describe(DescribeRequest {})).await;
        if answer.is_ok() || asked.elapsed() >= CONNECT_DEADLINE {
            let is_unresponsive = answer.is_err();
            self.unresponsive.send_if_modified(|unresponsive| {
                std::mem::replace(unresponsive, is_unresponsive) != is_unresponsive
            });
        }
        answer
    }

    pub fn is_unresponsive(&self) -> bool {
        *self.unresponsive.borrow()
    }

    async fn until_unresponsive(&self) {
        drop(
            self.unresponsive
                .subscribe()
                .wait_for(|unresponsive| *unresponsive)
                .await,
        );
    }

    fn client(&self) -> ShardStoreClient<Channel> {
        ShardStoreClient::new(self.channel.clone()).max_decoding_message_size(MAX_ANSWER_BYTES)
    }
}

/// Why a write failed as a whole. The variants differ in what is known about its effect.
pub enum WriteFailure {
    /// The node could not be reached, so nothing was sent.
    Unreached(Error),
    /// The node wrote nothing, because it is not the primary that the request expected.
    Refused(Error),
    /// The write may or may not have happened, and the primary may be about to be replaced.
    InDoubt(Error),
    /// The write failed, and a retry would fail too.
    Failed(Error),
}

impl WriteFailure {
    fn of(error: Error) -> Self {
        use ErrorKind::*;
        match error.kind() {
            StalePrimaryTerm | StaleDefinition | ShardUnavailable => Self::Refused(error),
            NodeUnavailable | Timeout | Corrupt => Self::InDoubt(error),
            _ => Self::Failed(error),
        }
    }
}

/// A node that has answered on a connection.
pub struct Node {
    id: NodeId,
    connection: Arc<Connection>,
    connected_at: jiff::Timestamp,
}

impl Node {
    pub(super) fn new(id: NodeId, connection: Arc<Connection>) -> Self {
        Self {
            id,
            connection,
            connected_at: jiff::Timestamp::now(),
        }
    }

    pub fn id(&self) -> &NodeId {
        &self.id
    }

    pub fn address(&self) -> &str {
        &self.connection.address
    }

    pub fn channel(&self) -> Channel {
        self.connection.channel.clone()
    }

    pub(super) fn connected_at_millis(&self) -> i64 {
        self.connected_at.as_millisecond()
    }

    /// Runs `work`, but cancels it if this node becomes unresponsive, as a paused or cut-off node
    /// does.
    pub async fn while_present<T>(&self, work: impl Future<Output = Result<T>>) -> Result<T> {
        tokio::select! {
            biased;
            outcome = work => outcome,
            () = self.connection.until_unresponsive() => {
                Err(self.failure(&Status::unavailable("it has stopped answering")))
            }
        }
    }

    /// Converts the status of a failed gRPC call into an error that names this node.
    pub fn failure(&self, status: &Status) -> Error {
        let broke_in_transit = std::error::Error::source(status).is_some();
        let (kind, what) = match status.code() {
            Code::DeadlineExceeded => (ErrorKind::Timeout, "did not answer in time"),
            Code::Unavailable | Code::Cancelled => {
                (ErrorKind::NodeUnavailable, "cannot be reached")
            }
            _ if broke_in_transit => (ErrorKind::NodeUnavailable, "cannot be reached"),
            _ => (ErrorKind::Internal, "failed"),
        };
        let (id, address) = (&self.id, self.address());
        Error::new(
            kind,
            format!("node [{id}] at {address} {what}: {}", status.message()),
        )
    }

    pub async fn write(&self, request: WriteRequest) -> Result<WriteResponse, WriteFailure> {
        let mut client = self.connection.client();
        let answer = self.while_present(within(CALL_DEADLINE, client.write(request)).map(Ok));
        let answer = answer.await.map_err(WriteFailure::InDoubt)?;
        let mut answer = answer.map_err(|status| match never_connected(&status) {
            true => WriteFailure::Unreached(self.failure(&status)),
            false => WriteFailure::of(self.failure(&status)),
        })?;
        succeeded(answer.failure.take()).map_err(WriteFailure::of)?;
        Ok(answer)
    }

    pub async fn get(&self, request: GetRequest) -> Result<Option<Document>> {
        let answer = self
            .call(CALL_DEADLINE, self.connection.client().get(request))
            .await?;
        succeeded(answer.failure).map(|()| answer.document)
    }

    pub async fn analyze(&self, request: AnalyzeRequest) -> Result<AnalyzeResponse> {
        let mut answer = self
            .call(CALL_DEADLINE, self.connection.client().analyze(request))
            .await?;
        succeeded(answer.failure.take()).map(|()| answer)
    }

    pub(super) async fn configure(&self, request: ConfigureRequest) -> Result<()> {
        let answer = self
            .call(CALL_DEADLINE, self.connection.client().configure(request))
            .await?;
        succeeded(answer.failure)
    }

    pub(super) async fn read_definition(&self, uuid: &str) -> Result<IndexDefinition> {
        let (mut client, index_uuid) = (self.connection.client(), uuid.to_owned());
        let call = client.read_definition(ReadDefinitionRequest { index_uuid });
        self.call(CALL_DEADLINE, call)
            .await?
            .definition
            .ok_or_else(|| {
                let reason = format!("node [{}] has no readable definition of [{uuid}]", self.id);
                Error::new(ErrorKind::ShardUnavailable, reason)
            })
    }

    pub(super) async fn remove(&self, request: RemoveRequest) -> Result<()> {
        let answer = self
            .call(CALL_DEADLINE, self.connection.client().remove(request))
            .await?;
        succeeded(answer.failure)
    }

    /// Fails with `StalePrimaryTerm` if the copy has seen a higher term.
    pub async fn remove_shard(&self, request: RemoveShardRequest) -> Result<()> {
        let answer = self
            .call(
                CALL_DEADLINE,
                self.connection.client().remove_shard(request),
            )
            .await?;
        succeeded(answer.failure)
    }

    /// Tells the primary on this node to copy its shard to the target. Dropping the future cancels
    /// the recovery.
    pub async fn recover(&self, request: RecoverRequest) -> Result<()> {
        let answer = self
            .call(MAINTAIN_DEADLINE, self.connection.client().recover(request))
            .await?;
        succeeded(answer.failure)
    }

    /// Tells the primary on this node to compare itself with its replicas. Returns the replicas
    /// that differ from the primary or cannot be reached.
    pub async fn resync(&self, request: ResyncRequest) -> Result<Vec<NodeId>> {
        let answer = self
            .call(CALL_DEADLINE, self.connection.client().resync(request))
            .await?;
        succeeded(answer.failure)?;
        let failed = answer.failed_copies.iter();
        Ok(failed.map(|copy| copy.node_id.as_str().into()).collect())
    }

    pub(super) async fn maintain(&self, request: MaintainRequest) -> Result<Vec<Outcome>> {
        let answer = self
            .call(
                MAINTAIN_DEADLINE,
                self.connection.client().maintain(request),
            )
            .await?;
        Ok(answer.outcomes)
    }

    /// Takes the lock that orders instructions to this node. Callers hold it from reading the state
    /// until the node has answered, so that a delayed instruction to create a shard cannot arrive
    /// after the instruction to remove it.
    pub(super) async fn lock_instructions(&self) -> MutexGuard<'_, ()> {
        self.connection.instruction_lock.lock().await
    }

    /// Waits for a call to this node. Fails after `deadline`, or once the node is unresponsive.
    pub(crate) async fn call<T>(
        &self,
        deadline: Duration,
        call: impl Future<Output = Result<Response<T>, Status>>,
    ) -> Result<T> {
        let answer = within(deadline, call).map_err(|status| self.failure(&status));
        self.while_present(answer).await
    }
}

async fn within<T>(
    deadline: Duration,
    call: impl Future<Output = Result<Response<T>, Status>>,
) -> Result<T, Status> {
    match tokio::time::timeout(deadline, call).await {
        Ok(answer) => answer.map(Response::into_inner),
        Err(_) => Err(Status::deadline_exceeded(format!("waited {deadline:?}"))),
    }
}

fn never_connected(status: &Status) -> bool {
    let first = std::error::Error::source(status);
    let mut causes = std::iter::successors(first, |cause| cause.source());
    causes.any(|cause| cause.is::<tonic::ConnectError>())
}

pub(super) fn succeeded(failure: Option<Failure>) -> Result<()> {
    failure.map_or(Ok(()), |failure| Err(failure.into()))
}
