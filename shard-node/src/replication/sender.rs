//! Delivers a primary's changes to one replica, in order.

use std::sync::{
    Arc, OnceLock,
    atomic::{AtomicU64, AtomicUsize, Ordering::SeqCst},
};

use bytes::Bytes;
use prost::Message;
use reckon_common::{Error, ErrorKind, Result};
use reckon_proto::shard::{CopyAddress, Peer, ReplicateRequest, ShardId};
use reckon_store::Appended;
use tokio::sync::{mpsc, oneshot};

use super::Peers;
use crate::blocking;

/// Writes that have queued up share a message, and so a sync, up to this size.
const MESSAGE_BYTES: usize = 4 << 20;
/// What a write and each of its changes are counted as, besides their content.
const OVERHEAD_BYTES: usize = 128;

/// The way to one replica.
#[derive(Clone)]
pub struct Route {
    pub peers: Peers,
    pub shard: ShardId,
    pub peer: Peer,
}

impl Route {
    pub fn copy_address(&self, primary_term: u64) -> CopyAddress {
        CopyAddress {
            node_id: self.peer.node_id.clone(),
            shard: Some(self.shard.clone()),
            primary_term,
        }
    }
}

struct Parcel {
    appended: Appended,
    refresh: bool,
    bytes: usize,
    delivered: oneshot::Sender<Result<()>>,
}

/// Tells when the replica has synced a write, and all before it.
pub struct Receipt(oneshot::Receiver<Result<()>>);

impl Receipt {
    pub async fn wait(self) -> Result<()> {
        let stopped = |_| Error::new(ErrorKind::ShardUnavailable, "the copy was given up");
        self.0.await.map_err(stopped)?
    }
}

#[derive(Default)]
struct Progress {
    queued_bytes: AtomicUsize,
    /// After one failure nothing more is sent, so that an absent replica delays writes only once.
    failure: OnceLock<Error>,
}

pub struct Sender {
    address: String,
    queue: mpsc::UnboundedSender<Parcel>,
    progress: Arc<Progress>,
}

impl Sender {
    /// Nothing is delivered until the courier runs. `primary_term` is read for each message, so
    /// that changes which were queued before the term rose are not taken for a deposed primary's.
    pub fn new(route: Route, primary_term: Arc<AtomicU64>) -> (Self, Courier) {
        let (queue, parcels) = mpsc::unbounded_channel();
        let sender = Self {
            address: route.peer.address.clone(),
            queue,
            progress: Arc::default(),
        };
        let courier = Courier {
            route,
            primary_term,
            parcels,
            progress: sender.progress.clone(),
        };
        (sender, courier)
    }

    pub fn send(&self, appended: &Appended, refresh: bool) -> Receipt {
        let sizes = appended.changes.iter().map(Message::encoded_len);
        let bytes = sizes.map(|size| size + OVERHEAD_BYTES).sum::<usize>() + OVERHEAD_BYTES;
        self.progress.queued_bytes.fetch_add(bytes, SeqCst);
        let (delivered, receipt) = oneshot::channel();
        // Without a courier the parcel is dropped, which its receipt reports.
        let _ = self.queue.send(Parcel {
            appended: appended.clone(),
            refresh,
            bytes,
            delivered,
        });
        Receipt(receipt)
    }

    pub fn address(&self) -> &str {
        &self.address
    }

    pub fn queued_bytes(&self) -> usize {
        self.progress.queued_bytes.load(SeqCst)
    }

    pub fn has_failed(&self) -> bool {
        self.progress.failure.get().is_some() || self.queue.is_closed()
    }
}

pub struct Courier {
    route: Route,
    primary_term: Arc<AtomicU64>,
    parcels: mpsc::UnboundedReceiver<Parcel>,
    progress: Arc<Progress>,
}

impl Courier {
    /// Runs until the sender is dropped and its queue is empty.
    pub fn start(self) {
        tokio::spawn(self.run());
    }

    async fn run(mut self) {
        let mut next = self.parcels.recv().await;
        while let Some(first) = next {
            let (load, left_over) = self.gather(first);
            let outcome = match self.progress.failure.get() {
                Some(failure) => Err(failure.clone()),
                None => self
                    .deliver(&load)
                    .await
                    .inspect_err(|error| self.fail(error)),
            };
            for parcel in load {
                self.progress.queued_bytes.fetch_sub(parcel.bytes, SeqCst);
                let _ = parcel.delivered.send(outcome.clone());
            }
            next = match left_over {
                Some(parcel) => Some(parcel),
                None => self.parcels.recv().await,
            };
        }
    }

    /// The parcels of one message, and the first that does not belong in it.
    fn gather(&mut self, first: Parcel) -> (Vec<Parcel>, Option<Parcel>) {
        let version = first.appended.definition.version;
        let (mut bytes, mut end) = (first.bytes, first.appended.end);
        let mut load = vec![first];
        while let Ok(parcel) = self.parcels.try_recv() {
            let appended = &parcel.appended;
            bytes += parcel.bytes;
            let continues = appended.after == end && appended.definition.version == version;
            if !continues || bytes > MESSAGE_BYTES {
                return (load, Some(parcel));
            }
            end = appended.end;
            load.push(parcel);
        }
        (load, None)
    }

    async fn deliver(&self, load: &[Parcel]) -> Result<()> {
        let writes = load.iter().map(|parcel| parcel.appended.clone());
        let writes: Vec<_> = writes.collect();
        let changes = blocking(move || encode_once_durable(&writes)).await?;
        let first = &load[0].appended;
        let mut request = ReplicateRequest {
            copy: Some(self.route.copy_address(self.primary_term.load(SeqCst))),
            after: Some(first.after),
            definition: None,
            definition_version: first.definition.version,
            changes,
            refresh: load.iter().any(|parcel| parcel.refresh),
        };
        let Route { peers, peer, .. } = &self.route;
        match peers.replicate(&peer.address, request.clone()).await {
            Err(error) if error.kind() == ErrorKind::StaleDefinition => {
                request.definition = Some(first.definition.to_message());
                peers.replicate(&peer.address, request).await
            }
            outcome => outcome,
        }
    }

    fn fail(&self, error: &Error) {
        let Route { shard, peer, .. } = &self.route;
        let (index, number, node) = (&shard.index_uuid, shard.number, &peer.node_id);
        tracing::warn!(index, shard = number, node, %error, "a replica has failed");
        self.progress.failure.get_or_init(|| error.clone());
    }
}

/// A primary that lost changes in a power cut would use their numbers again in the same term, and
/// positions would no longer tell histories apart. So a change leaves only after its sync.
fn encode_once_durable(writes: &[Appended]) -> Result<Vec<Bytes>> {
    writes.iter().try_for_each(Appended::wait_until_durable)?;
    let changes = writes.iter().flat_map(|write| write.changes.iter());
    Ok(changes
        .map(|change| change.encode_to_vec().into())
        .collect())
}
