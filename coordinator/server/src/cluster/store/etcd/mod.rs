//! The store that several coordinators share. `tree.rs` keeps the state in etcd, and `election.rs`
//! keeps the leader's name under `PREFIX/leader`.

mod client;
mod election;
mod tree;
mod value;

use std::sync::Arc;
use std::time::{Duration, Instant};

use futures::future::BoxFuture;
use reckon_base::{Error, ErrorKind, Result};
use reckon_proto::etcd::Put;
use reckon_proto::transport::Transport;
use tokio::time::sleep;

use self::client::Client;
use self::election::Election;
use self::tree::{Tree, in_doubt};
use super::{Contents, Part, Revision, SharedStore, StateStore, Stored};
use crate::offload;

/// How long a starting coordinator waits for etcd, which may be starting too.
const START_TIMEOUT: Duration = Duration::from_secs(30);
const RETRY_INTERVAL: Duration = Duration::from_millis(100);
/// How often the leader looks for parts that the state no longer needs.
const SWEEP_INTERVAL: Duration = Duration::from_secs(60);

pub struct EtcdOptions {
    /// The URLs of the members of one etcd cluster.
    pub urls: Vec<String>,
    /// The prefix of this cluster's keys. Reckon clusters with different prefixes can share an
    /// etcd.
    pub prefix: String,
}

pub struct EtcdStore {
    etcd: Arc<Client>,
    tree: Tree,
    election: Election,
}

impl EtcdStore {
    /// Connects, and waits until etcd answers. `name` is stored in the leader's key while this
    /// coordinator leads.
    pub async fn open(options: &EtcdOptions, transport: &Transport, name: String) -> Result<Self> {
        let prefix = options.prefix.trim_end_matches('/');
        let etcd = Arc::new(Client::new(&options.urls, transport)?);
        let store = Self {
            tree: Tree::new(etcd.clone(), prefix),
            etcd,
            election: Election::new(format!("{prefix}/leader"), name),
        };
        if let Err(error) = store.revision().await {
            tracing::warn!(%error, "waiting for etcd");
            store.await_answer().await?;
        }
        Ok(store)
    }

    /// Sweeps as soon as this coordinator leads, and then regularly, until the future is dropped.
    async fn keep_sweeping(&self) {
        loop {
            while !self.election.is_leader() {
                sleep(RETRY_INTERVAL).await;
            }
            if let Err(error) = self.tree.sweep().await {
                tracing::warn!(%error, "cannot delete unused parts of the cluster state");
            }
            sleep(SWEEP_INTERVAL).await;
        }
    }

    async fn await_answer(&self) -> Result<()> {
        let started = Instant::now();
        loop {
            match self.revision().await {
                Err(_) if started.elapsed() < START_TIMEOUT => sleep(RETRY_INTERVAL).await,
                outcome => return outcome.map(drop),
            }
        }
    }
}

impl StateStore for EtcdStore {
    fn load(&self) -> BoxFuture<'_, Result<Option<Stored>>> {
        Box::pin(async {
            let stored = self.tree.load().await?;
            Ok(stored.map(|(revision, contents)| match contents {
                Contents::Bytes(bytes) => (revision, bytes),
                Contents::Parts(root) => (revision, root.bundle()),
            }))
        })
    }

    fn compare_and_swap(
        &self,
        expected: Revision,
        state: Vec<u8>,
    ) -> BoxFuture<'_, Result<Option<Revision>>> {
        Box::pin(async move {
            let put = Put {
                key: self.tree.root_key.clone().into(),
                value: offload::blocking(move || value::of_bytes(&state)).await?,
                lease: 0,
            };
            self.etcd.put_if(expected, put).await.map_err(in_doubt)
        })
    }

    fn load_parts(&self) -> BoxFuture<'_, Result<Option<(Revision, Contents)>>> {
        Box::pin(self.tree.load())
    }

    fn swap_parts(
        &self,
        expected: Revision,
        root: Arc<Part>,
    ) -> BoxFuture<'_, Result<Option<Revision>>> {
        Box::pin(self.tree.swap(expected, root))
    }

    fn shared(&self) -> Option<&dyn SharedStore> {
        Some(self)
    }
}

impl SharedStore for EtcdStore {
    fn revision(&self) -> BoxFuture<'_, Result<Revision>> {
        Box::pin(self.tree.revision())
    }

    fn changed(&self, known: Revision) -> BoxFuture<'_, Result<()>> {
        Box::pin(async move {
            // A watch that started at `known` would fail once etcd had compacted its history. So
            // the watch starts at the present, and a read checks for changes before it.
            let mut changes = self.etcd.watch(&self.tree.root_key).await?;
            if self.revision().await? != known || matches!(changes.message().await, Ok(Some(_))) {
                return Ok(());
            }
            let reason = "etcd has ended the watch";
            Err(Error::new(ErrorKind::StoreUnavailable, reason))
        })
    }

    fn campaign(&self) -> BoxFuture<'_, ()> {
        Box::pin(async {
            tokio::join!(self.election.campaign(&self.etcd), self.keep_sweeping());
        })
    }

    fn is_leader(&self) -> bool {
        self.election.is_leader()
    }

    fn resign(&self) -> BoxFuture<'_, Result<()>> {
        Box::pin(self.election.resign(&self.etcd))
    }
}
