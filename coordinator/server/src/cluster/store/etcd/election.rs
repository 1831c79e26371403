//! Chooses the coordinator that places shards: the one whose lease holds the leader's key.

use std::time::{Duration, Instant};

use parking_lot::Mutex;
use reckon_base::Result;
use reckon_proto::etcd::{LeaseId, Put};
use tokio::time::sleep;

use super::client::Client;
use crate::cluster::store::Revision;

/// How long a leader that has died keeps others from leading.
const LEASE_SECONDS: u64 = 3;
const INTERVAL: Duration = Duration::from_millis(250);

pub struct Election {
    key: String,
    /// Tells whoever reads the key which coordinator leads.
    name: String,
    /// The lease of the latest bid.
    lease: Mutex<Option<LeaseId>>,
    leads_until: Mutex<Option<Instant>>,
}

impl Election {
    pub fn new(key: String, name: String) -> Self {
        Self {
            key,
            name,
            lease: Mutex::default(),
            leads_until: Mutex::default(),
        }
    }

    pub fn is_leader(&self) -> bool {
        let until = *self.leads_until.lock();
        until.is_some_and(|until| Instant::now() < until)
    }

    pub async fn campaign(&self, etcd: &Client) {
        let mut was_leader = false;
        loop {
            if let Err(error) = self.stand(etcd).await {
                tracing::debug!(%error, "cannot stand for leader");
            }
            match (was_leader, self.is_leader()) {
                (false, true) => tracing::info!("this coordinator now leads"),
                (true, false) => tracing::warn!("this coordinator no longer leads"),
                _ => {}
            }
            was_leader = self.is_leader();
            sleep(INTERVAL).await;
        }
    }

    pub async fn resign(&self, etcd: &Client) -> Result<()> {
        let was_leader = self.is_leader();
        *self.leads_until.lock() = None;
        let lease = self.lease.lock().take();
        match lease {
            Some(lease) if was_leader => etcd.revoke_lease(lease).await,
            _ => Ok(()),
        }
    }

    /// Bids for a vacant key, or renews the lease on one that is ours.
    async fn stand(&self, etcd: &Client) -> Result<()> {
        let holder = etcd.get(&self.key, false).await?;
        let ours = *self.lease.lock();
        let won = match holder {
            Some(holder) => ours.filter(|ours| ours.id == holder.lease),
            None => self.bid(etcd).await?,
        };
        let until = match won {
            Some(lease) => renew(etcd, lease).await?,
            None => None,
        };
        *self.leads_until.lock() = until;
        Ok(())
    }

    async fn bid(&self, etcd: &Client) -> Result<Option<LeaseId>> {
        let lease = etcd.grant_lease(LEASE_SECONDS).await?;
        *self.lease.lock() = Some(lease);
        let put = Put {
            key: self.key.clone().into(),
            value: self.name.clone().into(),
            lease: lease.id,
        };
        Ok(etcd.put_if(Revision::NONE, put).await?.map(|_| lease))
    }
}

/// Until when the lease is certain to last. Counting from the question errs on the short side.
async fn renew(etcd: &Client, lease: LeaseId) -> Result<Option<Instant>> {
    let asked = Instant::now();
    let seconds = etcd.renew_lease(lease).await?.seconds;
    let term = Duration::from_secs(u64::try_from(seconds).unwrap_or(0));
    Ok(asked.checked_add(term))
}
