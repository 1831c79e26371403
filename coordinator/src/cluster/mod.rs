//! Which indices exist, where their shards live, and how to reach the nodes that hold them.
//!
//! Every change is stored first and told to the nodes afterwards. Whatever a crash or an absent
//! node leaves undone is written in the state, and `reconcile` finishes it.

mod aliases;
mod blueprint;
mod copies;
pub mod date_names;
mod expression;
mod health;
mod indices;
mod maintenance;
mod membership;
mod names;
mod node;
mod placement;
mod reads;
mod reconcile;
mod routing;
mod state;
pub mod store;
pub mod templates;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Instant;

use parking_lot::RwLock;
use reckon_common::Result;
use tokio::sync::Mutex;

pub use self::aliases::{Alias, Aliases, Destination};
pub use self::blueprint::Blueprint;
pub use self::copies::ShardState;
pub use self::expression::{IndexOptions, Reached};
pub use self::health::{Health, Serving, ShardCounts, Status};
pub use self::maintenance::ShardFailure;
pub use self::membership::Survey;
use self::node::Link;
pub use self::node::{Node, NodeId};
pub use self::reads::DocumentName;
pub use self::state::{ClusterState, IndexState, SettingsLayers};
use self::store::{Revision, StateStore};
use crate::offload;

pub struct Cluster {
    store: Box<dyn StateStore>,
    state: RwLock<Arc<ClusterState>>,
    /// The revision of `state`. Whoever changes the state holds this lock.
    revision: Arc<Mutex<Revision>>,
    links: Vec<Arc<Link>>,
    /// The nodes that answered when they were last asked.
    connected: RwLock<BTreeMap<NodeId, Arc<Node>>>,
    started: Instant,
}

impl Cluster {
    /// Reads the state and greets the nodes at `addresses`, which need not be running yet.
    pub async fn open(store: Box<dyn StateStore>, addresses: &[String]) -> Result<Arc<Self>> {
        let links = addresses
            .iter()
            .map(|address| Link::new(address).map(Arc::new));
        let links = links.collect::<Result<_>>()?;
        let (revision, state) = load(store.as_ref()).await?;
        let cluster = Arc::new(Self {
            store,
            state: RwLock::new(Arc::new(state)),
            revision: Arc::new(Mutex::new(revision)),
            links,
            connected: RwLock::default(),
            started: Instant::now(),
        });
        cluster.survey().await;
        Ok(cluster)
    }

    pub fn state(&self) -> Arc<ClusterState> {
        self.state.read().clone()
    }

    /// Applies `change` to the latest state and stores the result. `change` runs again if another
    /// coordinator got there first. If it fails, nothing changes.
    pub async fn update<T>(
        self: &Arc<Self>,
        mut change: impl FnMut(&mut ClusterState) -> Result<T>,
    ) -> Result<T> {
        loop {
            let mut revision = self.revision.clone().lock_owned().await;
            let current = self.state();
            let mut next = ClusterState::clone(&current);
            let outcome = change(&mut next)?;
            if next.is_unchanged_from(&current) {
                return Ok(outcome);
            }
            let cluster = self.clone();
            let commit = async move { cluster.commit(&mut revision, Arc::new(next)).await };
            if offload::detached(commit).await? {
                return Ok(outcome);
            }
        }
    }

    /// Stores and publishes `next`, or on a conflict publishes what the store holds instead.
    async fn commit(&self, revision: &mut Revision, next: Arc<ClusterState>) -> Result<bool> {
        let encoded = next.clone();
        let bytes = offload::blocking(move || encoded.encode()).await?;
        let swapped = self.store.compare_and_swap(*revision, bytes).await?;
        let (latest, state) = match swapped {
            Some(latest) => (latest, next),
            None => {
                let (latest, state) = load(self.store.as_ref()).await?;
                (latest, Arc::new(state))
            }
        };
        *revision = latest;
        *self.state.write() = state;
        Ok(swapped.is_some())
    }
}

async fn load(store: &dyn StateStore) -> Result<(Revision, ClusterState)> {
    match store.load().await? {
        Some((revision, bytes)) => {
            let state = offload::blocking(move || ClusterState::decode(&bytes)).await?;
            Ok((revision, state))
        }
        None => Ok((Revision::NONE, ClusterState::new())),
    }
}
