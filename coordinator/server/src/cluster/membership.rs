//! Finds out which nodes are there, and keeps asking.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use futures::future::join_all;
use reckon_common::{Error, ErrorKind, Result};
use reckon_proto::shard::NodeDescription;
use tokio::time::sleep;

use super::{Cluster, Link, Node, NodeId};

const HEARTBEAT_INTERVAL: Duration = Duration::from_secs(1);
const RETRY_INTERVAL: Duration = Duration::from_millis(50);
/// How long after its own start a coordinator holds new indices back for nodes that are late.
const GRACE_FOR_LATE_NODES: Duration = Duration::from_secs(10);

/// What the nodes that answer say of themselves.
pub type Survey = BTreeMap<NodeId, NodeDescription>;

impl Cluster {
    /// For work that needs no shard.
    pub fn any_node(&self) -> Result<Arc<Node>> {
        let node = self.connected.read().values().next().cloned();
        node.ok_or_else(|| Error::new(ErrorKind::NodeUnavailable, "no shard node is connected"))
    }

    pub fn node(&self, id: &NodeId) -> Result<Arc<Node>> {
        let node = self.connected.read().get(id).cloned();
        node.ok_or_else(|| {
            let state = self.state();
            let address = state.nodes.get(id).map_or("no address", String::as_str);
            let reason = format!("node [{id}], last seen at {address}, is not connected");
            Error::new(ErrorKind::NodeUnavailable, reason)
        })
    }

    /// Asks every node now, but for those that have fallen silent: their heartbeats go on asking.
    pub async fn survey(self: &Arc<Self>) -> Survey {
        let mut links = self.links();
        links.retain(|link| !link.is_silent());
        let answers = join_all(links.iter().map(|link| self.greet(link))).await;
        let answers = answers.into_iter().flatten();
        answers
            .map(|(node, description)| (node.id().clone(), description))
            .collect()
    }

    /// The addresses where a node is expected but none has ever answered.
    pub fn awaited_addresses(&self) -> Vec<String> {
        let state = self.state();
        let addresses = self.links.named().iter();
        let awaited =
            addresses.filter(|address| !state.nodes.values().any(|known| known == *address));
        awaited.cloned().collect()
    }

    /// Watches the nodes and keeps them in step with the state, until it is dropped.
    pub async fn watch(self: Arc<Self>) {
        tokio::join!(self.watch_links(), self.follow_store(), self.sweep_staged());
    }

    /// The nodes that can take new shards.
    pub(super) async fn nodes_for_placement(self: &Arc<Self>) -> Result<Vec<NodeId>> {
        loop {
            let nodes: Vec<NodeId> = self.survey().await.into_keys().collect();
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

    /// Ends when no node is expected on `link` any more.
    pub(super) async fn watch_link(self: &Arc<Self>, link: &Arc<Link>) {
        let mut was_connected = false;
        while self.expects_node_at(&link.address) {
            let answer = self.greet(link).await;
            if let Some((node, description)) = &answer {
                tokio::select! {
                    () = self.reconcile(node, description, !was_connected) => {}
                    () = self.keep_asking(link) => {}
                }
            }
            was_connected = answer.is_some();
            sleep(if was_connected {
                HEARTBEAT_INTERVAL
            } else {
                RETRY_INTERVAL
            })
            .await;
        }
        self.disconnect(link, "its address is no longer in use");
    }

    /// Never ends. It stands in for the heartbeat, so that a call to a silent node is given up.
    async fn keep_asking(&self, link: &Link) {
        loop {
            sleep(HEARTBEAT_INTERVAL).await;
            if let Err(status) = link.describe().await {
                self.disconnect(link, status.message());
            }
        }
    }

    /// Asks who is on `link`, and notes the answer or its absence.
    async fn greet(self: &Arc<Self>, link: &Arc<Link>) -> Option<(Arc<Node>, NodeDescription)> {
        let description = match link.describe().await {
            Ok(description) => description,
            Err(status) => {
                self.disconnect(link, status.message());
                return None;
            }
        };
        let id = NodeId::from(description.node_id.as_str());
        if !self.admits(&id, link) {
            self.disconnect(link, "a node that has not joined answers at its address");
            return None;
        }
        let node = match self.node(&id) {
            Ok(node) => node,
            Err(_) => self.connect(id, link).await,
        };
        Some((node, description))
    }

    async fn connect(self: &Arc<Self>, id: NodeId, link: &Arc<Link>) -> Arc<Node> {
        if self.state().nodes.get(&id) != Some(&link.address)
            && let Err(error) = self.record_node(&id, &link.address).await
        {
            tracing::warn!(node = %id, %error, "cannot record the node's address");
        }
        let node = Arc::new(Node::new(id.clone(), link.clone()));
        let mut connected = self.connected.write();
        // Whoever had this address before has gone.
        connected.retain(|other, node| *other == id || node.address() != link.address);
        if connected.insert(id.clone(), node.clone()).is_none() {
            tracing::info!(node = %id, address = link.address, "node connected");
        }
        node
    }

    fn disconnect(&self, link: &Link, reason: &str) {
        let mut connected = self.connected.write();
        for (id, _) in connected.extract_if(.., |_, node| node.address() == link.address) {
            tracing::warn!(node = %id, address = link.address, reason, "node disconnected");
        }
    }
}
