//! Which indices exist, where their shards live, and how to reach the nodes that hold them.
//!
//! Every change is stored first and sent to the nodes afterwards. The stored state therefore
//! records whatever a crash or an absent node has left undone, and [`Reconciler`] finishes it.
//!
//! Read `state.rs` first for the data, and then the services of [`Cluster`] in the order of its
//! fields.

mod active_copies;
mod aliases;
mod allocation;
mod choice;
mod connections;
mod copies;
pub mod date_names;
mod definitions;
mod encoding;
mod expression;
mod health;
mod heartbeat;
mod histories;
mod indices;
mod lineage;
mod maintenance;
pub(crate) mod names;
mod node;
mod nodes;
mod readiness;
mod reads;
mod reconcile;
mod repair;
mod reports;
mod repository;
mod routing;
mod spec;
mod staging;
mod state;
mod state_service;
pub mod store;
pub mod templates;

use std::sync::Arc;

use reckon_base::Result;
use reckon_proto::transport::Transport;

pub use self::active_copies::ActiveCopies;
pub use self::aliases::{Alias, Aliases, Destination};
pub use self::choice::CopyChoice;
pub use self::copies::{ShardState, StopReason};
pub use self::expression::{IndexOptions, ResolvedIndex};
pub use self::health::{Health, ShardCounts, Status};
pub use self::indices::IndexAdmin;
pub use self::maintenance::{MaintenanceOutcome, ShardFailure, ShardMaintenance};
pub use self::node::{Node, NodeId, WriteFailure};
pub use self::nodes::{NodeReports, Nodes};
pub use self::reads::{DocumentName, DocumentReader};
pub use self::reconcile::Reconciler;
pub use self::repair::Repairs;
pub use self::reports::{Phase, ShardReports};
pub(crate) use self::repository::{Identity, Repository};
pub use self::spec::IndexSpec;
pub use self::staging::Staging;
pub(crate) use self::state::index_not_found;
pub use self::state::{ClusterState, IndexState, SettingsLayers};
pub use self::state_service::{Freshness, StateService};
use self::store::StateStore;

/// This coordinator's view of the cluster, split into one service for each job. A service uses only
/// the services that are listed before it.
pub struct Cluster {
    pub state_service: Arc<StateService>,
    pub nodes: Arc<Nodes>,
    pub reconciler: Reconciler,
    pub indices: IndexAdmin,
    pub staging: Staging,
    pub maintenance: ShardMaintenance,
    pub documents: DocumentReader,
    pub repairs: Repairs,
}

impl Cluster {
    /// Loads the state and connects to the nodes at `addresses`, which need not be running yet.
    pub async fn open(
        store: Box<dyn StateStore>,
        addresses: &[String],
        transport: Transport,
    ) -> Result<Arc<Self>> {
        let state = StateService::open(store).await?;
        let nodes = Nodes::open(state.clone(), addresses, transport).await?;
        let reconciler = Reconciler::new(state.clone(), nodes.clone());
        Ok(Arc::new(Self {
            indices: IndexAdmin::new(state.clone(), nodes.clone(), reconciler.clone()),
            staging: Staging::new(state.clone(), nodes.clone()),
            maintenance: ShardMaintenance::new(nodes.clone()),
            documents: DocumentReader::new(state.clone(), nodes.clone()),
            repairs: Repairs::new(state.clone(), nodes.clone()),
            reconciler,
            nodes,
            state_service: state,
        }))
    }

    /// Returns the latest state that this coordinator has seen.
    pub fn state(&self) -> Arc<ClusterState> {
        self.state_service.current()
    }

    /// Follows the store and keeps the nodes in step with the state, until the future is dropped.
    pub async fn watch(self: Arc<Self>) {
        tokio::join!(
            heartbeat::run(&self.nodes, &self.reconciler),
            self.state_service.follow_store(),
            self.staging.discard_abandoned(),
            readiness::run(&self.state_service, &self.nodes),
        );
    }

    /// Repairs and balances shard copies whenever this coordinator is the leader, until the future
    /// is dropped.
    pub async fn allocate(self: Arc<Self>) {
        allocation::run(&self.state_service, &self.nodes).await;
    }
}

#[cfg(test)]
pub(crate) mod tests {
    use std::path::Path;

    use super::store::EmbeddedStore;
    use super::*;

    /// Returns an index with one shard and one field.
    pub fn index_named(name: &str) -> IndexState {
        IndexState::clone(&state::tests::state_with(&[name]).indices[name])
    }

    /// Starts a shard node in this process, and returns a cluster that is connected to it.
    pub async fn cluster_with_one_node(folder: &Path) -> Arc<Cluster> {
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let address = listener.local_addr().unwrap().to_string();
        tokio::spawn(reckon_shard_node::serve(
            listener,
            None,
            Transport::plain(),
            folder.join("node"),
            reckon_shard_node::DEFAULT_FIELDDATA_BYTES,
            std::future::pending(),
        ));
        let store = EmbeddedStore::open(folder.join("state")).await.unwrap();
        Cluster::open(Box::new(store), &[address], Transport::plain())
            .await
            .unwrap()
    }
}
