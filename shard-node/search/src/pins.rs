//! Snapshots that outlive a search, for points in time and scrolls.

use std::sync::Arc;
use std::time::{Duration, Instant};

use hashbrown::HashMap;
use parking_lot::Mutex;
use reckon_common::{Error, ErrorKind, Result};
use reckon_proto::shard::{PinRequest, PinUse, ShardId};
use reckon_store::{IndexDefinition, Snapshot};

use crate::host::Host;

#[derive(Default)]
pub struct Pins {
    held: Mutex<HashMap<String, Pin>>,
}

struct Pin {
    snapshots: Vec<(ShardId, Pinned)>,
    keep_alive: Duration,
    last_used: Instant,
}

/// Enough to search a copy even after it has moved away from this node.
#[derive(Clone)]
pub struct Pinned {
    pub snapshot: Arc<Snapshot>,
    pub definition: Arc<IndexDefinition>,
}

impl Pinned {
    /// This blocks if the shard has to refresh first.
    pub fn of(host: &Host, id: &ShardId) -> Result<Self> {
        let shard = host.shard(id)?;
        let snapshot = shard.snapshot()?;
        // Taken after the snapshot, the definition covers every field in it.
        let definition = shard.definition();
        Ok(Self {
            snapshot,
            definition,
        })
    }
}

impl Pins {
    /// This blocks if a shard has to refresh first.
    pub fn pin(&self, host: &Host, request: PinRequest) -> Result<()> {
        let mut snapshots = Vec::new();
        for id in request.shards {
            let pinned = Pinned::of(host, &id)?;
            snapshots.push((id, pinned));
        }
        let mut held = self.held.lock();
        if held.len() as u64 >= request.max_pins {
            let reason = format!(
                "the node [{}] holds {} scrolls and points in time; close some, or raise the \
                 cluster setting [search.max_open_scroll_context]",
                host.node_id,
                held.len()
            );
            return Err(Error::new(ErrorKind::TooManyContexts, reason));
        }
        let pin = Pin {
            snapshots,
            keep_alive: Duration::from_millis(request.keep_alive_millis),
            last_used: Instant::now(),
        };
        held.insert(request.pin_id, pin);
        Ok(())
    }

    /// A pinned snapshot. Asking for it starts the pin's time limit over.
    pub fn snapshot(&self, wanted: &PinUse, shard: Option<&ShardId>) -> Result<Pinned> {
        let gone = || {
            let reason = "the scroll or point in time is gone: it expired or was closed, or its node restarted";
            Error::new(ErrorKind::ContextMissing, reason)
        };
        let mut held = self.held.lock();
        let pin = held.get_mut(&wanted.pin_id).ok_or_else(gone)?;
        pin.last_used = Instant::now();
        pin.keep_alive = wanted
            .keep_alive_millis
            .map_or(pin.keep_alive, Duration::from_millis);
        let found = pin.snapshots.iter().find(|(id, _)| Some(id) == shard);
        found.map(|(_, pinned)| pinned.clone()).ok_or_else(gone)
    }

    /// Gives the number of shards that the pin held.
    pub fn unpin(&self, pin_id: &str) -> usize {
        let pin = self.held.lock().remove(pin_id);
        pin.map_or(0, |pin| pin.snapshots.len())
    }

    pub fn release_expired(&self) {
        self.held
            .lock()
            .retain(|_, pin| pin.last_used.elapsed() < pin.keep_alive);
    }
}
