//! The store that several coordinators share. etcd holds the state under `PREFIX/state`, and the
//! leader's name under `PREFIX/leader`.

mod client;
mod election;
mod value;

use std::time::{Duration, Instant};

use futures::future::BoxFuture;
use reckon_base::{Error, ErrorKind, Result};
use reckon_proto::etcd::Put;
use reckon_proto::transport::Transport;
use tokio::time::sleep;

use self::client::Client;
use self::election::Election;
use super::{Revision, SharedStore, StateStore, Stored};
use crate::offload;

/// How long a starting coordinator waits for etcd, which may be starting too.
const START_TIMEOUT: Duration = Duration::from_secs(30);
const RETRY_INTERVAL: Duration = Duration::from_millis(100);

pub struct EtcdOptions {
    /// The URLs of the members of one etcd cluster.
    pub urls: Vec<String>,
    /// The prefix of this cluster's keys. Reckon clusters with different prefixes can share an
    /// etcd.
    pub prefix: String,
}

pub struct EtcdStore {
    etcd: Client,
    key: String,
    election: Election,
}

impl EtcdStore {
    /// Connects, and waits until etcd answers. `name` is stored in the leader's key while this
    /// coordinator leads.
    pub async fn open(options: &EtcdOptions, transport: &Transport, name: String) -> Result<Self> {
        let prefix = options.prefix.trim_end_matches('/');
        let store = Self {
            etcd: Client::new(&options.urls, transport)?,
            key: format!("{prefix}/state"),
            election: Election::new(format!("{prefix}/leader"), name),
        };
        if let Err(error) = store.revision().await {
            tracing::warn!(%error, "waiting for etcd");
            store.await_answer().await?;
        }
        Ok(store)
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
            let Some(entry) = self.etcd.get(&self.key, true).await? else {
                return Ok(None);
            };
            let revision = Revision(entry.mod_revision);
            let state = offload::blocking(move || value::unpack(&entry.value)).await?;
            Ok(Some((revision, state)))
        })
    }

    fn compare_and_swap(
        &self,
        expected: Revision,
        state: Vec<u8>,
    ) -> BoxFuture<'_, Result<Option<Revision>>> {
        Box::pin(async move {
            let put = Put {
                key: self.key.clone().into(),
                value: offload::blocking(move || value::pack(&state)).await?,
                lease: 0,
            };
            self.etcd.put_if(expected, put).await.map_err(|error| {
                let reason = format!("the change may or may not be stored: {}", error.reason());
                Error::new(error.kind(), reason)
            })
        })
    }

    fn shared(&self) -> Option<&dyn SharedStore> {
        Some(self)
    }
}

impl SharedStore for EtcdStore {
    fn revision(&self) -> BoxFuture<'_, Result<Revision>> {
        Box::pin(async {
            let entry = self.etcd.get(&self.key, false).await?;
            Ok(entry.map_or(Revision::NONE, |entry| Revision(entry.mod_revision)))
        })
    }

    fn changed(&self, known: Revision) -> BoxFuture<'_, Result<()>> {
        Box::pin(async move {
            // A watch that started at `known` would fail once etcd had compacted its history. So
            // the watch starts at the present, and a read checks for changes before it.
            let mut changes = self.etcd.watch(&self.key).await?;
            if self.revision().await? != known || matches!(changes.message().await, Ok(Some(_))) {
                return Ok(());
            }
            let reason = "etcd has ended the watch";
            Err(Error::new(ErrorKind::StoreUnavailable, reason))
        })
    }

    fn campaign(&self) -> BoxFuture<'_, ()> {
        Box::pin(self.election.campaign(&self.etcd))
    }

    fn is_leader(&self) -> bool {
        self.election.is_leader()
    }

    fn resign(&self) -> BoxFuture<'_, Result<()>> {
        Box::pin(self.election.resign(&self.etcd))
    }
}
