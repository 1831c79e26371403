//! Keeps this coordinator's state as new as the store's, which other coordinators change too.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use reckon_common::{Error, ErrorKind, Result};
use tokio::sync::Mutex;
use tokio::time::{sleep, timeout};

use super::store::{Revision, SharedStore};
use super::{Cluster, ClusterState};
use crate::offload;

/// How long a request waits for a store that says nothing.
const REQUEST_PATIENCE: Duration = Duration::from_secs(2);
/// Bounds the delay of a change that the watch misses.
const POLL_INTERVAL: Duration = Duration::from_secs(1);
const RETRY_INTERVAL: Duration = Duration::from_millis(100);

#[derive(Default)]
pub(super) struct Freshness {
    /// When the last reload began, and how it ended.
    last_reload: Mutex<Option<(Instant, Result<()>)>>,
    /// Set from a wait in vain until the store's next answer.
    store_is_silent: AtomicBool,
}

impl Cluster {
    /// Fetches every change that any coordinator stored before this call. Calls that wait together
    /// share one question to the store.
    pub async fn reload(&self) -> Result<()> {
        let Some(store) = self.store.shared() else {
            return Ok(());
        };
        let asked = Instant::now();
        let mut last = self.freshness.last_reload.lock().await;
        if let Some((began, outcome)) = &*last
            && *began > asked
        {
            return outcome.clone();
        }
        let began = Instant::now();
        let outcome = self.fetch_if_behind(store).await;
        *last = Some((began, outcome.clone()));
        outcome
    }

    /// Reloads for a request that can go on with the known state if the store is down.
    pub async fn catch_up(&self) {
        let is_silent = &self.freshness.store_is_silent;
        if self.store.shared().is_some()
            && !is_silent.load(Ordering::Relaxed)
            && timeout(REQUEST_PATIENCE, self.reload()).await.is_err()
        {
            is_silent.store(true, Ordering::Relaxed);
        }
    }

    /// Hands the leadership on, for a coordinator that is stopping.
    pub async fn resign(&self) {
        if let Some(store) = self.store.shared()
            && let Err(error) = store.resign().await
        {
            tracing::warn!(%error, "cannot hand the leadership on");
        }
    }

    /// Lets changes fail together while the store is down, and not after one wait each.
    pub(super) async fn check_store_answers(&self) -> Result<()> {
        self.reload().await.map_err(|error| {
            let reason = format!("cannot change the cluster state: {}", error.reason());
            Error::new(error.kind(), reason)
        })
    }

    /// Follows the store's changes and stands for leader, until it is dropped.
    pub(super) async fn follow_store(&self) {
        if let Some(store) = self.store.shared() {
            tokio::join!(self.follow_changes(store), store.campaign());
        }
    }

    pub(super) async fn fetch(&self) -> Result<()> {
        let known = self.revision();
        let stored = self.store.load().await?;
        let revision = stored.as_ref().map_or(Revision::NONE, |stored| stored.0);
        if revision < known {
            let reason = "the store has gone back to an older cluster state; if it was restored \
                on purpose, restart the coordinators";
            return Err(Error::new(ErrorKind::Corrupt, reason));
        }
        if let Some((revision, bytes)) = stored {
            let state = offload::blocking(move || ClusterState::decode(&bytes)).await?;
            self.adopt(revision, Arc::new(state));
        }
        Ok(())
    }

    /// Answers from the store may overtake each other, so an older state is ignored.
    pub(super) fn adopt(&self, revision: Revision, state: Arc<ClusterState>) {
        let mut known = self.known.write();
        if revision > known.0 {
            *known = (revision, state);
        }
    }

    fn revision(&self) -> Revision {
        self.known.read().0
    }

    async fn fetch_if_behind(&self, store: &dyn SharedStore) -> Result<()> {
        let known = self.revision();
        let latest = store.revision().await?;
        let is_silent = &self.freshness.store_is_silent;
        is_silent.store(false, Ordering::Relaxed);
        if latest == known {
            return Ok(());
        }
        self.fetch().await
    }

    async fn follow_changes(&self, store: &dyn SharedStore) {
        let mut was_current = true;
        loop {
            let outcome = self.reload().await;
            match &outcome {
                Err(error) if was_current => tracing::warn!(%error, "the cluster state may be old"),
                Ok(()) if !was_current => tracing::info!("the cluster state is current again"),
                _ => {}
            }
            was_current = outcome.is_ok();
            let watched = timeout(POLL_INTERVAL, store.changed(self.revision())).await;
            if !was_current || matches!(watched, Ok(Err(_))) {
                sleep(RETRY_INTERVAL).await;
            }
        }
    }
}
