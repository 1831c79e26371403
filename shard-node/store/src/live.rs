//! What happened to ids since the last commit, and which were deleted lately.

use std::time::{Duration, Instant};

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::{
    Versions,
    log::{Change, Location},
};

/// How long a delete's version keeps an older write, arriving late, from reviving its document.
const TOMBSTONE_LIFE: Duration = Duration::from_secs(60);

/// Generated ids fit without an allocation.
type Id = SmallVec<[u8; 24]>;

#[derive(Default)]
pub struct LiveMap {
    /// Sources stay in the log, which keeps this small.
    written: HashMap<Id, (Versions, Location)>,
    /// Later writes than those. Hashing them waits for a look-up, which a load may never make.
    unhashed: Vec<(Id, (Versions, Location))>,
    tombstones: HashMap<Id, (u64, Instant)>,
}

impl LiveMap {
    pub fn note(&mut self, change: &Change, location: Location) {
        if change.source.is_none() {
            self.hash_writes();
            self.written.remove(&change.id[..]);
            return self.note_delete(change);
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

    /// For a change from the log of an earlier run, which is committed before anything is read.
    pub fn note_recovered(&mut self, change: &Change) {
        match change.source {
            Some(_) => self.forget_delete(change),
            None => self.note_delete(change),
        }
    }

    fn note_delete(&mut self, change: &Change) {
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

    /// The remembered deletes, with only their ids and versions.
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

    /// Tombstones expire only here: until a commit they hide documents of the last one.
    pub fn forget_committed(&mut self) {
        self.written = HashMap::new();
        self.unhashed = Vec::new();
        let now = Instant::now();
        self.tombstones
            .retain(|_, (_, deleted)| now - *deleted < TOMBSTONE_LIFE);
        self.tombstones.shrink_to_fit();
    }
}
