//! Keeps one connection for each address at which a node is expected. These are the seed addresses
//! that the coordinator was started with, and the addresses in the cluster state.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use parking_lot::Mutex;
use reckon_base::Result;
use reckon_proto::transport::Transport;

use super::node::{Connection, NodeId};
use super::state::ClusterState;

pub(super) struct ConnectionPool {
    seeds: Vec<String>,
    transport: Transport,
    open: Mutex<BTreeMap<String, Arc<Connection>>>,
}

impl ConnectionPool {
    /// Fails if a seed address is malformed.
    pub fn new(seeds: &[String], transport: Transport) -> Result<Self> {
        let pool = Self {
            seeds: seeds.to_vec(),
            transport,
            open: Mutex::default(),
        };
        for address in seeds {
            pool.get_or_open(address)?;
        }
        Ok(pool)
    }

    pub fn seeds(&self) -> &[String] {
        &self.seeds
    }

    /// Returns a connection to each address where a node is expected, and drops all others.
    pub fn all(&self, state: &ClusterState) -> Vec<Arc<Connection>> {
        let addresses: BTreeSet<&String> = self.seeds.iter().chain(state.nodes.values()).collect();
        self.open
            .lock()
            .retain(|address, _| addresses.contains(address));
        let connections = addresses
            .into_iter()
            .map(|address| self.get_or_open(address));
        connections.filter_map(Result::ok).collect()
    }

    /// Opens a connection that the pool does not keep.
    pub fn open_unpooled(&self, address: &str) -> Result<Connection> {
        Connection::new(address, &self.transport)
    }

    pub fn expects_node_at(&self, address: &str, state: &ClusterState) -> bool {
        self.is_seed(address) || state.nodes.values().any(|known| known == address)
    }

    /// True if the node `id`, which answers at `address`, belongs to this cluster. Any node at a
    /// seed address does. Other addresses may since have passed to a node of another cluster.
    pub fn admits(&self, id: &NodeId, address: &str, state: &ClusterState) -> bool {
        self.is_seed(address) || state.nodes.contains_key(id)
    }

    fn get_or_open(&self, address: &str) -> Result<Arc<Connection>> {
        let mut open = self.open.lock();
        if let Some(connection) = open.get(address) {
            return Ok(connection.clone());
        }
        let connection = Arc::new(self.open_unpooled(address)?);
        open.insert(address.to_owned(), connection.clone());
        Ok(connection)
    }

    fn is_seed(&self, address: &str) -> bool {
        self.seeds.iter().any(|seed| seed == address)
    }
}
