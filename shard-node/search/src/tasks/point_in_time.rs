//! Keeps shard snapshots alive between searches, for points in time and scrolls.

use std::sync::Arc;
use std::time::{Duration, Instant};

use hashbrown::HashMap;
use parking_lot::Mutex;
use reckon_base::{Error, ErrorKind, Result};
use reckon_messages::shard::{PinRequest, PinUse, ShardId};
use reckon_store::{IndexDefinition, Snapshot};

use super::host::Host;

/// The open points in time of a node, by id. A scroll uses a point in time too.
#[derive(Default)]
pub struct PointsInTime {
    open: Mutex<HashMap<String, PointInTime>>,
}

struct PointInTime {
    snapshots: Vec<(ShardId, ShardSnapshot)>,
    keep_alive: Duration,
    last_used: Instant,
}

/// Holds everything that is needed to search a shard copy, even after the copy has moved away from
/// this node.
#[derive(Clone)]
pub(crate) struct ShardSnapshot {
    pub snapshot: Arc<Snapshot>,
    pub definition: Arc<IndexDefinition>,
}

impl ShardSnapshot {
    /// Takes a snapshot of the shard. Blocks if the shard has to refresh first.
    pub(crate) fn take(host: &Host, id: &ShardId) -> Result<Self> {
        let shard = host.shard(id)?;
        let snapshot = shard.snapshot()?;
        // The definition is read after the snapshot, so it covers every field in the snapshot.
        let definition = shard.definition();
        Ok(Self {
            snapshot,
            definition,
        })
    }
}

impl PointsInTime {
    /// Opens a point in time on the requested shards. Blocks if a shard has to refresh first.
    pub fn open(&self, host: &Host, request: PinRequest) -> Result<()> {
        let mut snapshots = Vec::new();
        for id in request.shards {
            let snapshot = ShardSnapshot::take(host, &id)?;
            snapshots.push((id, snapshot));
        }
        let mut open = self.open.lock();
        if open.len() as u64 >= request.max_pins {
            let reason = format!(
                "the node [{}] holds {} scrolls and points in time; close some, or raise the \
                 cluster setting [search.max_open_scroll_context]",
                host.node_id,
                open.len()
            );
            return Err(Error::new(ErrorKind::TooManyContexts, reason));
        }
        let point_in_time = PointInTime {
            snapshots,
            keep_alive: Duration::from_millis(request.keep_alive_millis),
            last_used: Instant::now(),
        };
        open.insert(request.pin_id, point_in_time);
        Ok(())
    }

    /// Returns a shard's snapshot in a point in time, and restarts the keep-alive of that point in
    /// time.
    pub(crate) fn snapshot(&self, request: &PinUse, shard: &ShardId) -> Result<ShardSnapshot> {
        let gone = || {
            let reason = "the scroll or point in time is gone: it expired or was closed, or its node restarted";
            Error::new(ErrorKind::ContextMissing, reason)
        };
        let mut open = self.open.lock();
        let point_in_time = open.get_mut(&request.pin_id).ok_or_else(gone)?;
        point_in_time.last_used = Instant::now();
        point_in_time.keep_alive = request
            .keep_alive_millis
            .map_or(point_in_time.keep_alive, Duration::from_millis);
        let found = point_in_time.snapshots.iter().find(|(id, _)| id == shard);
        found.map(|(_, snapshot)| snapshot.clone()).ok_or_else(gone)
    }

    /// Closes a point in time, and returns the number of shards that it held.
    pub fn close(&self, id: &str) -> usize {
        let point_in_time = self.open.lock().remove(id);
        point_in_time.map_or(0, |point_in_time| point_in_time.snapshots.len())
    }

    pub(crate) fn release_expired(&self) {
        self.open.lock().retain(|_, point_in_time| {
            point_in_time.last_used.elapsed() < point_in_time.keep_alive
        });
    }
}
