//! Holds this coordinator's copy of the cluster state. Changes go through the store, and changes
//! that other coordinators make are fetched from it.

use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::RwLock;
use reckon_base::{Error, ErrorKind, Result};
use tokio::sync::{Mutex, OwnedMutexGuard};
use tokio::time::{sleep, timeout};

use super::encoding::EncodedState;
use super::state::ClusterState;
use super::store::{Revision, SharedStore, StateStore};
use crate::offload;

/// How long a request waits for a store that does not answer.
const REQUEST_TIMEOUT: Duration = Duration::from_secs(2);
/// The store is also polled this often, in case the watch misses a change.
const POLL_INTERVAL: Duration = Duration::from_secs(1);
const RETRY_INTERVAL: Duration = Duration::from_millis(100);

/// Reads and changes the cluster state. This service knows nothing of the nodes.
pub struct StateService {
    store: Box<dyn StateStore>,
    /// The latest state that this coordinator has seen.
    known: RwLock<(Revision, Arc<EncodedState>)>,
    /// Held during a change, so that this coordinator's own changes never conflict in the store.
    change_lock: Arc<Mutex<()>>,
    /// The start time and the outcome of the last reload.
    last_reload: Mutex<Option<(Instant, Result<()>)>>,
    contact: parking_lot::Mutex<Contact>,
}

/// What is known about the recent contact with a shared store.
#[derive(Default)]
struct Contact {
    /// The start of the latest successful reload. The state has every change from before this time.
    confirmed: Option<Instant>,
    /// The arrival of the latest request that went on without a successful reload.
    unconfirmed: Option<Instant>,
    /// Set when a request times out on the store, and cleared when the store next answers. While it
    /// is set, requests do not wait for the store.
    is_unresponsive: bool,
}

/// Whether a request sees every change of the state that was acknowledged before it arrived.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Freshness {
    Current,
    /// The store did not answer, so another coordinator may have changed the state.
    MaybeStale,
}

impl Freshness {
    /// Returns the warning that the reply to the request must carry, if any.
    pub fn warning(self) -> Option<&'static str> {
        match self {
            Self::Current => None,
            Self::MaybeStale => Some(
                "this coordinator cannot confirm the cluster state with etcd, so this reply may be \
                 out of date",
            ),
        }
    }
}

/// One attempt to change the state. It holds the change lock.
struct Transaction {
    revision: Revision,
    base: Arc<EncodedState>,
    _lock: OwnedMutexGuard<()>,
}

impl StateService {
    pub(super) async fn open(store: Box<dyn StateStore>) -> Result<Arc<Self>> {
        let service = Arc::new(Self {
            store,
            known: RwLock::new((
                Revision::NONE,
                Arc::new(EncodedState::without_parts(ClusterState::new())),
            )),
            change_lock: Arc::default(),
            last_reload: Mutex::default(),
            contact: parking_lot::Mutex::default(),
        });
        service.fetch().await?;
        Ok(service)
    }

    /// Returns the latest state that this coordinator has seen.
    pub fn current(&self) -> Arc<ClusterState> {
        self.known.read().1.state.clone()
    }

    /// True if this is the coordinator that allocates shards. Two coordinators may both think so
    /// for a moment, which is safe because every change is a compare-and-swap.
    pub fn is_leader(&self) -> bool {
        self.store.shared().is_none_or(|store| store.is_leader())
    }

    /// Returns the default `number_of_replicas`: 1 with a shared store, and 0 otherwise.
    pub fn default_replicas(&self) -> u32 {
        u32::from(self.store.shared().is_some())
    }

    /// Applies `change` to the latest state and stores the result. `change` runs again if another
    /// coordinator has changed the state meanwhile. If `change` fails, nothing is stored.
    ///
    /// `change` runs on one of tokio's threads. Use [`Self::update_offloaded`] if it is costly.
    pub async fn update<T>(
        self: &Arc<Self>,
        mut change: impl FnMut(&mut ClusterState) -> Result<T>,
    ) -> Result<T> {
        loop {
            let transaction = self.begin().await?;
            let mut next = ClusterState::clone(&transaction.base.state);
            let outcome = change(&mut next)?;
            if self.commit(transaction, next).await? {
                return Ok(outcome);
            }
        }
    }

    /// Works like [`Self::update`], for a change that parses, compiles or serialises. The change
    /// gets a thread of its own, because a wait for the CPU pool would hold up every other change.
    pub async fn update_offloaded<T: Send + 'static>(
        self: &Arc<Self>,
        change: impl Fn(&mut ClusterState) -> Result<T> + Send + Sync + 'static,
    ) -> Result<T> {
        let change = Arc::new(change);
        loop {
            let transaction = self.begin().await?;
            let (change, mut next) = (change.clone(), ClusterState::clone(&transaction.base.state));
            let (outcome, next) = offload::blocking(move || Ok((change(&mut next)?, next))).await?;
            if self.commit(transaction, next).await? {
                return Ok(outcome);
            }
        }
    }

    /// Fetches every change that any coordinator stored before this call. Concurrent calls share
    /// one request to the store.
    pub async fn reload(&self) -> Result<()> {
        let Some(store) = self.store.shared() else {
            return Ok(());
        };
        let asked = Instant::now();
        let mut last = self.last_reload.lock().await;
        if let Some((began, outcome)) = &*last
            && *began > asked
        {
            return outcome.clone();
        }
        let began = Instant::now();
        // The store may have been restored during an outage, so its revision alone proves nothing.
        let follows_outage = matches!(*last, Some((_, Err(_))));
        let outcome = self.fetch_if_behind(store, follows_outage).await;
        if outcome.is_ok() {
            self.contact.lock().confirmed = Some(began);
        }
        *last = Some((began, outcome.clone()));
        outcome
    }

    /// Works like [`Self::reload`], but gives up quietly if the store is down, so that the caller
    /// can go on with the last known state.
    pub async fn catch_up(&self) -> Freshness {
        if self.store.shared().is_none() {
            return Freshness::Current;
        }
        let arrived = Instant::now();
        if self.reload_briefly().await.is_ok() {
            return Freshness::Current;
        }
        let mut contact = self.contact.lock();
        contact.unconfirmed = contact.unconfirmed.max(Some(arrived));
        Freshness::MaybeStale
    }

    /// Fails unless the state has every change from before the caller's [`Self::catch_up`]. This
    /// calls the store only if some request has gone on without it since the last reload.
    pub async fn confirm(&self) -> Result<()> {
        let is_confirmed = {
            let contact = self.contact.lock();
            contact.unconfirmed.is_none() || contact.confirmed > contact.unconfirmed
        };
        if is_confirmed {
            return Ok(());
        }
        self.reload_briefly().await
    }

    /// Reloads within [`REQUEST_TIMEOUT`], and fails at once if the store is known to hang.
    async fn reload_briefly(&self) -> Result<()> {
        let is_unresponsive = self.contact.lock().is_unresponsive;
        if !is_unresponsive {
            match timeout(REQUEST_TIMEOUT, self.reload()).await {
                Ok(outcome) => return outcome,
                Err(_) => self.contact.lock().is_unresponsive = true,
            }
        }
        Err(Error::new(
            ErrorKind::StoreUnavailable,
            "etcd does not answer",
        ))
    }

    /// Gives up the leadership, so that another coordinator can take over from one that is
    /// stopping.
    pub async fn resign(&self) {
        if let Some(store) = self.store.shared()
            && let Err(error) = store.resign().await
        {
            tracing::warn!(%error, "cannot give up the leadership");
        }
    }

    async fn begin(&self) -> Result<Transaction> {
        // The reload comes before the lock. If the store is down, concurrent changes then fail
        // together, instead of each waiting for its own timeout in turn.
        self.reload().await.map_err(|error| {
            let reason = format!("cannot change the cluster state: {}", error.reason());
            Error::new(error.kind(), reason)
        })?;
        let lock = self.change_lock.clone().lock_owned().await;
        let (revision, base) = self.known.read().clone();
        Ok(Transaction {
            revision,
            base,
            _lock: lock,
        })
    }

    /// Stores `next` and makes it the current state. Returns false if another coordinator has
    /// changed the store first, in which case that coordinator's state becomes the current one.
    async fn commit(
        self: &Arc<Self>,
        transaction: Transaction,
        next: ClusterState,
    ) -> Result<bool> {
        if next.is_unchanged_from(&transaction.base.state) {
            return Ok(true);
        }
        let service = self.clone();
        offload::detached(async move {
            let base = transaction.base.clone();
            let (next, root) = offload::blocking(move || base.encode_next(next)).await?;
            let swapped = service.store.swap_parts(transaction.revision, root).await?;
            match swapped {
                Some(revision) => service.adopt(revision, Arc::new(next)),
                None => service.fetch().await?,
            }
            drop(transaction);
            Ok(swapped.is_some())
        })
        .await
    }

    /// Fetches other coordinators' changes and takes part in leader elections, until the future is
    /// dropped.
    pub(super) async fn follow_store(&self) {
        if let Some(store) = self.store.shared() {
            tokio::join!(self.follow_changes(store), store.campaign());
        }
    }

    async fn fetch(&self) -> Result<()> {
        let (known, base) = self.known.read().clone();
        let stored = self.store.load_parts().await?;
        let revision = stored.as_ref().map_or(Revision::NONE, |stored| stored.0);
        if revision < known {
            return Err(gone_back());
        }
        if let Some((revision, contents)) = stored {
            let earlier = base.clone();
            let next = offload::blocking(move || base.decode_next(contents)).await?;
            if !next.lineage.descends_from(&earlier.lineage) {
                return Err(gone_back());
            }
            self.adopt(revision, Arc::new(next));
        }
        Ok(())
    }

    /// Makes `state` the current state, unless it is older. Answers from the store can arrive out
    /// of order.
    fn adopt(&self, revision: Revision, state: Arc<EncodedState>) {
        let mut known = self.known.write();
        if revision > known.0 {
            *known = (revision, state);
        }
    }

    fn revision(&self) -> Revision {
        self.known.read().0
    }

    async fn fetch_if_behind(&self, store: &dyn SharedStore, in_any_case: bool) -> Result<()> {
        let known = self.revision();
        let latest = store.revision().await?;
        self.contact.lock().is_unresponsive = false;
        if latest == known && !in_any_case {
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

fn gone_back() -> Error {
    let reason = "the store has gone back to an older cluster state; if it was restored on \
        purpose, restart the coordinators";
    Error::new(ErrorKind::Corrupt, reason)
}
