//! The live map: the ids that were written since the last commit, and the recently deleted ids.

use std::time::{Duration, Instant};

use hashbrown::HashMap;
use smallvec::SmallVec;

use crate::log::{Change, Location};
use crate::versions::Versions;

/// How long the version of a deleted document is remembered. During this time, a delayed write with
/// an older version is refused and cannot bring the document back.
const TOMBSTONE_LIFE: Duration = Duration::from_secs(60);

/// A document id. The inline capacity is large enough for a generated id.
type Id = SmallVec<[u8; 24]>;

#[derive(Default)]
pub(crate) struct LiveMap {
    /// The versions of each written id, and the place of its record in the log. The source is read
    /// from the log when needed, which keeps this map small.
    written: HashMap<Id, (Versions, Location)>,
    /// The latest writes. They move into `written` only when an id is looked up, so a bulk load
    /// with generated ids never pays for hashing them.
    unhashed: Vec<(Id, (Versions, Location))>,
    /// The version and the time of each recent delete.
    tombstones: HashMap<Id, (u64, Instant)>,
}

impl LiveMap {
    pub fn record(&mut self, change: &Change, location: Location) {
        if change.source.is_none() {
            self.hash_writes();
            self.written.remove(&change.id[..]);
            return self.record_delete(change);
        }
        self.forget_delete(change);
        let entry = (change.versions(), location);
        self.unhashed.push((Id::from_slice(&change.id), entry));
    }

    fn hash_writes(&mut self) {
        if !self.unhashed.is_empty() {
            self.written.extend(std::mem::take(&mut self.unhashed));
        }
    }

    /// Records a change that was read from the log at startup. Only tombstones need updating,
    /// because such changes are committed before any document is read.
    pub fn record_recovered(&mut self, change: &Change) {
        match change.source {
            Some(_) => self.forget_delete(change),
            None => self.record_delete(change),
        }
    }

    fn record_delete(&mut self, change: &Change) {
        let entry = (change.version, Instant::now());
        self.tombstones.insert(Id::from_slice(&change.id), entry);
    }

    fn forget_delete(&mut self, change: &Change) {
        if !self.tombstones.is_empty() {
            self.tombstones.remove(&change.id[..]);
        }
    }

    pub fn written(&mut self, id: &str) -> Option<(Versions, Location)> {
        self.hash_writes();
        self.written.get(id.as_bytes()).copied()
    }

    pub fn deleted_version(&self, id: &str) -> Option<u64> {
        Some(self.tombstones.get(id.as_bytes())?.0)
    }

    /// Returns the remembered deletes as changes in which only the id and the version are set.
    pub fn tombstones(&self) -> Vec<Change> {
        let delete = |(id, (version, _)): (&Id, &(u64, Instant))| Change {
            id: id.to_vec().into(),
            version: *version,
            ..Change::default()
        };
        self.tombstones.iter().map(delete).collect()
    }

    pub fn is_empty(&self) -> bool {
        self.written.is_empty() && self.unhashed.is_empty() && self.tombstones.is_empty()
    }

    /// Forgets the writes after a commit, and drops the expired tombstones. Tombstones must not
    /// expire at any other time, because until the next commit they hide the deleted documents that
    /// the last commit still contains.
    pub fn forget_committed(&mut self) {
        self.written = HashMap::new();
        self.unhashed = Vec::new();
        let now = Instant::now();
        self.tombstones
            .retain(|_, (_, deleted)| now - *deleted < TOMBSTONE_LIFE);
        self.tombstones.shrink_to_fit();
    }
}
