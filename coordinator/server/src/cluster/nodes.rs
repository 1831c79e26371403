//! The shard nodes of the cluster: which have joined, and which answer at the moment.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use futures::future::join_all;
use parking_lot::RwLock;
use reckon_base::{Error, ErrorKind, Result};
use reckon_proto::shard::NodeDescription;
use reckon_proto::transport::Transport;
use tokio::time::sleep;

use super::connections::ConnectionPool;
use super::node::{Connection, Node, NodeId};
use super::state::ClusterState;
use super::state_service::StateService;

/// How soon a node that does not answer is asked again.
pub(super) const RETRY_INTERVAL: Duration = Duration::from_millis(50);
/// For this long after the coordinator starts, creating an index waits for nodes that have not
/// connected yet. Otherwise all shards would land on the first node.
const GRACE_FOR_LATE_NODES: Duration = Duration::from_secs(10);

/// The latest description of each node that answered, including the shard copies that it holds.
pub type NodeReports = BTreeMap<NodeId, NodeDescription>;

/// Finds the connection to a node by its id, and adds and removes nodes.
pub struct Nodes {
    state: Arc<StateService>,
    pool: ConnectionPool,
    /// The nodes that answered when they were last asked.
    connected: RwLock<BTreeMap<NodeId, Arc<Node>>>,
    /// When each node last answered a heartbeat.
    last_answers: RwLock<BTreeMap<NodeId, Instant>>,
    started: Instant,
}

impl Nodes {
    pub(super) async fn open(
        state: Arc<StateService>,
        seeds: &[String],
        transport: Transport,
    ) -> Result<Arc<Self>> {
        let nodes = Arc::new(Self {
            state,
            pool: ConnectionPool::new(seeds, transport)?,
            connected: RwLock::default(),
            last_answers: RwLock::default(),
            started: Instant::now(),
        });
        nodes.reports().await;
        Ok(nodes)
    }

    /// Returns the latest cluster state, which says what each node should hold.
    pub(super) fn state(&self) -> Arc<ClusterState> {
        self.state.current()
    }

    pub fn is_connected(&self, id: &NodeId) -> bool {
        self.connected.read().contains_key(id)
    }

    /// Returns when the node last answered this coordinator, if it ever has.
    pub(super) fn last_answer(&self, id: &NodeId) -> Option<Instant> {
        self.last_answers.read().get(id).copied()
    }

    /// Returns any connected node, for work that needs no particular shard.
    pub fn any(&self) -> Result<Arc<Node>> {
        let node = self.connected.read().values().next().cloned();
        node.ok_or_else(|| Error::new(ErrorKind::NodeUnavailable, "no shard node is connected"))
    }

    /// Returns the node with this id, or an error if it is not connected.
    pub fn get(&self, id: &NodeId) -> Result<Arc<Node>> {
        let node = self.connected.read().get(id).cloned();
        node.ok_or_else(|| {
            let state = self.state();
            let address = state.nodes.get(id).map_or("no address", String::as_str);
            let reason = format!("node [{id}], last seen at {address}, is not connected");
            Error::new(ErrorKind::NodeUnavailable, reason)
        })
    }

    /// Asks every node to describe itself. Unresponsive nodes are skipped, to avoid waiting for a
    /// timeout. The heartbeat notices when they answer again.
    pub async fn reports(&self) -> NodeReports {
        let mut connections = self.connections();
        connections.retain(|connection| !connection.is_unresponsive());
        let answers = join_all(connections.iter().map(|connection| self.ping(connection))).await;
        let answers = answers.into_iter().flatten();
        answers
            .map(|(node, description)| (node.id().clone(), description))
            .collect()
    }

    /// Returns the seed addresses at which no node has ever answered.
    pub fn awaited_addresses(&self) -> Vec<String> {
        let state = self.state();
        let addresses = self.pool.seeds().iter();
        let awaited =
            addresses.filter(|address| !state.nodes.values().any(|known| known == *address));
        awaited.cloned().collect()
    }

    /// Adds the node that answers at `address` to the cluster, for every coordinator.
    pub async fn join(&self, address: &str) -> Result<NodeId> {
        let answer = self.pool.open_unpooled(address)?.describe().await;
        let description = answer.map_err(|status| {
            let reason = format!("no shard node answers at {address}: {}", status.message());
            Error::new(ErrorKind::NodeUnavailable, reason)
        })?;
        let id = NodeId::from(description.node_id.as_str());
        self.record_address(&id, address).await?;
        self.reports().await;
        Ok(id)
    }

    /// Removes a node from the cluster. Fails if the node still holds a shard copy.
    pub async fn forget(&self, id: &NodeId) -> Result<()> {
        self.state
            .update(|state| {
                let mut indices = state.indices.values();
                if let Some(index) = indices.find(|index| index.nodes().contains(id)) {
                    return Err(Error::illegal_argument(format!(
                        "node [{id}] still holds shards of [{}]; drain it first",
                        index.name
                    )));
                }
                if state.nodes.remove(id).is_none() {
                    let reason = format!("no node has the id [{id}]");
                    return Err(Error::new(ErrorKind::NotFound, reason));
                }
                state.draining.remove(id);
                state.tombstones.retain(|_, nodes| {
                    nodes.remove(id);
                    !nodes.is_empty()
                });
                Ok(())
            })
            .await?;
        self.connected.write().remove(id);
        self.last_answers.write().remove(id);
        Ok(())
    }

    async fn record_address(&self, id: &NodeId, address: &str) -> Result<()> {
        let recorded = self
            .state
            .update(|state| Ok(state.nodes.insert(id.clone(), address.to_owned())));
        recorded.await.map(drop)
    }

    /// Returns the connected nodes, on which new shards can be placed. Just after the coordinator
    /// has started, this waits for the seed nodes.
    pub(super) async fn for_placement(&self) -> Result<Vec<NodeId>> {
        loop {
            let nodes: Vec<NodeId> = self.reports().await.into_keys().collect();
            let forming = nodes.is_empty() || !self.awaited_addresses().is_empty();
            if forming && self.started.elapsed() < GRACE_FOR_LATE_NODES {
                sleep(RETRY_INTERVAL).await;
            } else if nodes.is_empty() {
                let reason = "no shard node is connected, so there is nowhere to put an index";
                return Err(Error::new(ErrorKind::NodeUnavailable, reason));
            } else {
                return Ok(nodes);
            }
        }
    }

    pub(super) fn connections(&self) -> Vec<Arc<Connection>> {
        self.pool.all(&self.state())
    }

    pub(super) fn expects_node_at(&self, address: &str) -> bool {
        self.pool.expects_node_at(address, &self.state())
    }

    /// Asks the node at `connection` to describe itself, and marks it as connected or disconnected.
    pub(super) async fn ping(
        &self,
        connection: &Arc<Connection>,
    ) -> Option<(Arc<Node>, NodeDescription)> {
        let description = match connection.describe().await {
            Ok(description) => description,
            Err(status) => {
                self.disconnect(connection, status.message());
                return None;
            }
        };
        let id = NodeId::from(description.node_id.as_str());
        if !self.pool.admits(&id, &connection.address, &self.state()) {
            self.disconnect(
                connection,
                "a node that has not joined answers at its address",
            );
            return None;
        }
        self.last_answers.write().insert(id.clone(), Instant::now());
        let node = match self.get(&id) {
            Ok(node) => node,
            Err(_) => self.connect(id, connection).await,
        };
        Some((node, description))
    }

    async fn connect(&self, id: NodeId, connection: &Arc<Connection>) -> Arc<Node> {
        if self.state().nodes.get(&id) != Some(&connection.address)
            && let Err(error) = self.record_address(&id, &connection.address).await
        {
            tracing::warn!(node = %id, %error, "cannot record the node's address");
        }
        let node = Arc::new(Node::new(id.clone(), connection.clone()));
        let mut connected = self.connected.write();
        // Any other node that was connected at this address has been replaced.
        connected.retain(|other, node| *other == id || node.address() != connection.address);
        if connected.insert(id.clone(), node.clone()).is_none() {
            tracing::info!(node = %id, address = connection.address, "node connected");
        }
        node
    }

    pub(super) fn disconnect(&self, connection: &Connection, reason: &str) {
        let mut connected = self.connected.write();
        for (id, _) in connected.extract_if(.., |_, node| node.address() == connection.address) {
            tracing::warn!(node = %id, address = connection.address, reason, "node disconnected");
        }
    }
}
