//! Which indices exist, where their shards live, and how to reach the nodes that hold them.
//!
//! Every change is stored first and told to the nodes afterwards. Whatever a crash or an absent
//! node leaves undone is written in the state, and `reconcile` finishes it.

mod active_copies;
mod aliases;
mod allocation;
mod blueprint;
mod choice;
mod copies;
pub mod date_names;
mod expression;
mod failed_copies;
mod freshness;
mod health;
mod indices;
mod links;
mod maintenance;
mod membership;
pub(crate) mod names;
mod node;
mod reads;
mod reconcile;
mod routing;
mod serving;
mod staging;
mod state;
pub mod store;
pub mod templates;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Instant;

use parking_lot::RwLock;
use reckon_common::Result;
use reckon_proto::transport::Transport;
use tokio::sync::Mutex;

pub use self::active_copies::ActiveCopies;
pub use self::aliases::{Alias, Aliases, Destination};
use self::allocation::placement;
pub use self::blueprint::Blueprint;
pub use self::choice::CopyChoice;
pub use self::copies::ShardState;
pub use self::expression::{IndexOptions, Reached};
use self::freshness::Freshness;
pub use self::health::{Health, ShardCounts, Status};
use self::links::Links;
pub use self::maintenance::{Maintained, ShardFailure};
pub use self::membership::Survey;
use self::node::Link;
pub use self::node::{Node, NodeId, WriteFailure};
pub use self::reads::DocumentName;
pub use self::serving::{Phase, Serving};
pub(crate) use self::state::index_not_found;
pub use self::state::{ClusterState, IndexState, SettingsLayers};
use self::store::{Revision, StateStore};
use crate::offload;

pub struct Cluster {
    store: Box<dyn StateStore>,
    /// The latest state that this coordinator has seen.
    known: RwLock<(Revision, Arc<ClusterState>)>,
    /// Held by whoever changes the state.
    changing: Arc<Mutex<()>>,
    freshness: Freshness,
    links: Links,
    /// The nodes that answered when they were last asked.
    connected: RwLock<BTreeMap<NodeId, Arc<Node>>>,
    started: Instant,
}

impl Cluster {
    /// Reads the state and greets the nodes at `addresses`, which need not be running yet.
    pub async fn open(
        store: Box<dyn StateStore>,
        addresses: &[String],
        transport: Transport,
    ) -> Result<Arc<Self>> {
        let cluster = Arc::new(Self {
            store,
            known: RwLock::new((Revision::NONE, Arc::new(ClusterState::new()))),
            changing: Arc::default(),
            freshness: Freshness::default(),
            links: Links::new(addresses, transport)?,
            connected: RwLock::default(),
            started: Instant::now(),
        });
        cluster.fetch().await?;
        cluster.survey().await;
        Ok(cluster)
    }

    pub fn state(&self) -> Arc<ClusterState> {
        self.known.read().1.clone()
    }

    /// Whether this is the coordinator that places shards. Two may think so for a moment, which is
    /// safe because every change is a compare-and-swap.
    pub fn is_leader(&self) -> bool {
        self.store.shared().is_none_or(|store| store.is_leader())
    }

    /// The `number_of_replicas` of an index that does not set it.
    pub fn default_replicas(&self) -> u32 {
        u32::from(self.store.shared().is_some())
    }

    /// Applies `change` to the latest state and stores the result. `change` runs again if another
    /// coordinator got there first. If it fails, nothing changes.
    pub async fn update<T>(
        self: &Arc<Self>,
        mut change: impl FnMut(&mut ClusterState) -> Result<T>,
    ) -> Result<T> {
        loop {
            self.check_store_answers().await?;
            let turn = self.changing.clone().lock_owned().await;
            let (revision, current) = self.known.read().clone();
            let mut next = ClusterState::clone(&current);
            let outcome = change(&mut next)?;
            if next.is_unchanged_from(&current) {
                return Ok(outcome);
            }
            let cluster = self.clone();
            let commit = async move {
                let _turn = turn;
                cluster.commit(revision, Arc::new(next)).await
            };
            if offload::detached(commit).await? {
                return Ok(outcome);
            }
        }
    }

    /// Stores and publishes `next`, or on a conflict publishes what the store holds instead.
    async fn commit(&self, expected: Revision, next: Arc<ClusterState>) -> Result<bool> {
        let encoded = next.clone();
        let bytes = offload::blocking(move || encoded.encode()).await?;
        let swapped = self.store.compare_and_swap(expected, bytes).await?;
        match swapped {
            Some(revision) => self.adopt(revision, next),
            None => self.fetch().await?,
        }
        Ok(swapped.is_some())
    }
}
