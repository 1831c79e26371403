//! The connections to other shard nodes.

use std::{sync::Arc, time::Duration};

use hashbrown::HashMap;
use parking_lot::Mutex;
use reckon_base::{Error, ErrorKind, Result};
use reckon_proto::{
    shard::{
        CopyPiece, Outcome, ReplicateRequest, shard_replication_client::ShardReplicationClient,
    },
    transport::Transport,
};
use tokio::time::{sleep, timeout};
use tokio_stream::Stream;
use tonic::{Response, Status, transport::Channel};
use tonic_health::pb::{HealthCheckRequest, health_client::HealthClient};

use super::outcome::ReplicaOutcome;

/// While a call is in progress, the peer gets a health check this often. A busy peer still answers
/// the check, and an unreachable peer does not.
const PROBE_INTERVAL: Duration = Duration::from_millis(500);
const PROBE_DEADLINE: Duration = Duration::from_millis(2500);
/// The limit for a whole call. It catches a peer that answers health checks while its disk hangs.
const REPLICATE_DEADLINE: Duration = Duration::from_secs(60);
/// The next three limits only serve to close dead connections. The health checks detect an
/// unreachable peer sooner.
const CONNECT_DEADLINE: Duration = Duration::from_secs(3);
const KEEP_ALIVE_INTERVAL: Duration = Duration::from_secs(2);
const KEEP_ALIVE_DEADLINE: Duration = Duration::from_secs(5);

/// Keeps one connection to each peer. Clones share the connections.
#[derive(Clone)]
pub(crate) struct Peers {
    transport: Transport,
    channels: Arc<Mutex<HashMap<String, Channel>>>,
}

impl Peers {
    pub fn new(transport: Transport) -> Self {
        Self {
            transport,
            channels: Arc::default(),
        }
    }

    /// Sends changes to a replica. An error means that no answer arrived.
    pub(super) async fn replicate(
        &self,
        address: &str,
        request: ReplicateRequest,
    ) -> Result<ReplicaOutcome> {
        let channel = self.channel(address)?;
        let mut client = ShardReplicationClient::new(channel.clone());
        let call = await_while_reachable(address, channel, client.replicate(request));
        let answer = timeout(REPLICATE_DEADLINE, call).await;
        answer
            .map_err(|_| unavailable(address, "it did not sync in time"))?
            .map(ReplicaOutcome::from)
    }

    /// Sends the files of a commit, with which the peer replaces its copy of the shard.
    pub(super) async fn install(
        &self,
        address: &str,
        pieces: impl Stream<Item = CopyPiece> + Send + 'static,
    ) -> Result<()> {
        let channel = self.channel(address)?;
        let mut client = ShardReplicationClient::new(channel.clone());
        let answer = await_while_reachable(address, channel, client.install(pieces)).await?;
        answer.failure.map_or(Ok(()), |failure| Err(failure.into()))
    }

    fn channel(&self, address: &str) -> Result<Channel> {
        let mut channels = self.channels.lock();
        if let Some(channel) = channels.get(address) {
            return Ok(channel.clone());
        }
        let endpoint = self.transport.endpoint(address);
        let channel = endpoint
            .map_err(|error| unavailable(address, &error.to_string()))?
            .tcp_nodelay(true)
            .connect_timeout(CONNECT_DEADLINE)
            .http2_keep_alive_interval(KEEP_ALIVE_INTERVAL)
            .keep_alive_timeout(KEEP_ALIVE_DEADLINE)
            .keep_alive_while_idle(true)
            .connect_lazy();
        channels.insert(address.to_owned(), channel.clone());
        Ok(channel)
    }
}

/// Waits for the answer to `call`, but gives up if the peer stops answering health checks.
async fn await_while_reachable(
    address: &str,
    channel: Channel,
    call: impl Future<Output = Result<Response<Outcome>, Status>>,
) -> Result<Outcome> {
    let answer = tokio::select! {
        biased;
        answer = call => answer.map_err(|status| unavailable(address, status.message()))?,
        () = until_unreachable(channel) => return Err(unavailable(address, "it does not answer health checks")),
    };
    Ok(answer.into_inner())
}

/// Completes when the peer fails to answer a health check in time.
async fn until_unreachable(channel: Channel) {
    let mut client = HealthClient::new(channel);
    loop {
        sleep(PROBE_INTERVAL).await;
        let probe = client.check(HealthCheckRequest::default());
        if timeout(PROBE_DEADLINE, probe).await.is_err() {
            return;
        }
    }
}

fn unavailable(address: &str, why: &str) -> Error {
    let reason = format!("the node at {address} cannot be reached: {why}");
    Error::new(ErrorKind::NodeUnavailable, reason)
}
