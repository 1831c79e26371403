//! Elects the leader, which is the coordinator that allocates shards. The leader is whoever holds
//! the lease on the leader's key.

use std::time::{Duration, Instant};

use parking_lot::Mutex;
use reckon_base::Result;
use reckon_proto::etcd::{LeaseId, Put};
use tokio::time::sleep;

use super::client::Client;
use crate::cluster::store::Revision;

/// If the leader dies, another coordinator can take over after this many seconds. A new leader must
/// restart every running recovery, so the lease outlasts a stall of a few seconds.
const LEASE_SECONDS: u64 = 7;
const INTERVAL: Duration = Duration::from_millis(250);

pub struct Election {
    key: String,
    /// The value to store under the key, which shows operators which coordinator leads.
    name: String,
    /// The lease from this coordinator's latest attempt to take the key.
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
            if let Err(error) = self.take_or_renew(etcd).await {
                tracing::debug!(%error, "cannot take part in the leader election");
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

    /// Tries to take the key if nobody holds it, or renews the lease if this coordinator holds it.
    async fn take_or_renew(&self, etcd: &Client) -> Result<()> {
        let holder = etcd.get(&self.key).await?;
        let ours = *self.lease.lock();
        let won = match holder {
            Some(holder) => ours.filter(|ours| ours.id == holder.lease),
            None => self.try_take_key(etcd).await?,
        };
        let until = match won {
            Some(lease) => renew(etcd, lease).await?,
            None => None,
        };
        *self.leads_until.lock() = until;
        Ok(())
    }

    async fn try_take_key(&self, etcd: &Client) -> Result<Option<LeaseId>> {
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

/// Renews the lease, and returns the time until which it is certain to last. The time is counted
/// from before the request was sent, so it is never too late.
async fn renew(etcd: &Client, lease: LeaseId) -> Result<Option<Instant>> {
    let asked = Instant::now();
    let seconds = etcd.renew_lease(lease).await?.seconds;
    let term = Duration::from_secs(u64::try_from(seconds).unwrap_or(0));
    Ok(asked.checked_add(term))
}
