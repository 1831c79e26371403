//! The addresses where nodes are expected: those named at start, and those in the state.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use futures::stream::{FuturesUnordered, StreamExt};
use parking_lot::Mutex;
use reckon_common::{Error, ErrorKind, Result};
use reckon_proto::transport::Transport;
use tokio::time::sleep;

use super::{Cluster, Link, NodeId};

/// How soon a node that another coordinator has admitted is watched.
const DISCOVERY_INTERVAL: Duration = Duration::from_millis(100);

pub(super) struct Links {
    named: Vec<String>,
    transport: Transport,
    open: Mutex<BTreeMap<String, Arc<Link>>>,
}

impl Links {
    pub fn new(named: &[String], transport: Transport) -> Result<Self> {
        let links = Self {
            named: named.to_vec(),
            transport,
            open: Mutex::default(),
        };
        for address in named {
            links.to(address)?;
        }
        Ok(links)
    }

    /// The addresses that this coordinator was started with.
    pub fn named(&self) -> &[String] {
        &self.named
    }

    fn to(&self, address: &str) -> Result<Arc<Link>> {
        let mut open = self.open.lock();
        if let Some(link) = open.get(address) {
            return Ok(link.clone());
        }
        let link = Arc::new(self.unlisted(address)?);
        open.insert(address.to_owned(), link.clone());
        Ok(link)
    }

    fn unlisted(&self, address: &str) -> Result<Link> {
        Link::new(address, &self.transport)
    }

    fn is_named(&self, address: &str) -> bool {
        self.named.iter().any(|named| named == address)
    }
}

impl Cluster {
    /// Adds the node that answers at `address` to the cluster, for every coordinator.
    pub async fn join(self: &Arc<Self>, address: &str) -> Result<NodeId> {
        let answer = self.links.unlisted(address)?.describe().await;
        let description = answer.map_err(|status| {
            let reason = format!("no shard node answers at {address}: {}", status.message());
            Error::new(ErrorKind::NodeUnavailable, reason)
        })?;
        let id = NodeId::from(description.node_id.as_str());
        self.record_node(&id, address).await?;
        self.survey().await;
        Ok(id)
    }

    /// Stops expecting a node, which must hold no shard.
    pub async fn forget_node(self: &Arc<Self>, id: &NodeId) -> Result<()> {
        self.update(|state| {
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
        Ok(())
    }

    pub(super) async fn record_node(self: &Arc<Self>, id: &NodeId, address: &str) -> Result<()> {
        let recorded = self.update(|state| Ok(state.nodes.insert(id.clone(), address.to_owned())));
        recorded.await.map(drop)
    }

    /// A link to each address where a node is expected.
    pub(super) fn links(&self) -> Vec<Arc<Link>> {
        let state = self.state();
        let addresses = self.links.named.iter().chain(state.nodes.values());
        let addresses: BTreeSet<&String> = addresses.collect();
        let mut open = self.links.open.lock();
        open.retain(|address, _| addresses.contains(address));
        drop(open);
        let links = addresses.into_iter().map(|address| self.links.to(address));
        links.filter_map(Result::ok).collect()
    }

    pub(super) fn expects_node_at(&self, address: &str) -> bool {
        self.links.is_named(address) || self.state().nodes.values().any(|known| known == address)
    }

    /// An address that is only remembered may have passed to a node of another cluster.
    pub(super) fn admits(&self, id: &NodeId, link: &Link) -> bool {
        self.links.is_named(&link.address) || self.state().nodes.contains_key(id)
    }

    /// Watches each link for as long as a node is expected on it.
    pub(super) async fn watch_links(self: &Arc<Self>) {
        let mut addresses = BTreeSet::new();
        let mut watchers = FuturesUnordered::new();
        loop {
            for link in self.links() {
                if addresses.insert(link.address.clone()) {
                    watchers.push(async move {
                        self.watch_link(&link).await;
                        link
                    });
                }
            }
            tokio::select! {
                Some(link) = watchers.next() => addresses.retain(|address| *address != link.address),
                () = sleep(DISCOVERY_INTERVAL) => {}
            }
        }
    }
}
