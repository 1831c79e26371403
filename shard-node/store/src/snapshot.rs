//! The segments of one commit. Their files are memory-mapped, so a snapshot stays readable after a
//! merge has deleted the files.

use std::sync::{Arc, OnceLock};

use hashbrown::HashMap;
use parking_lot::Mutex;
use reckon_base::{Error, ErrorKind, Result};
use reckon_columns::{DocId, GlobalOrdinals};
use reckon_messages::shard::{Document, Position};
use reckon_values::FieldId;
use reckon_values::value::ValueKind;
use tantivy::{Directory, Index, directory::META_LOCK, index::SegmentId};

use crate::error::storage_error;
use crate::segment::Segment;

type OrdinalsCell = OnceLock<Arc<GlobalOrdinals>>;

#[derive(Default)]
pub struct Snapshot {
    segments: Vec<Arc<Segment>>,
    position: Position,
    ordinals: Arc<Mutex<HashMap<FieldId, Arc<OrdinalsCell>>>>,
    sorted_positions: OnceLock<Arc<[u32]>>,
}

impl Snapshot {
    /// Opens the last commit. Segments and caches that have not changed are reused from `earlier`.
    pub(crate) fn load(index: &Index, earlier: &Self) -> Result<Self> {
        // The lock keeps a merge that ends right now from deleting the commit's files before they
        // are open.
        let _files_lock = index
            .directory()
            .acquire_lock(&META_LOCK)
            .map_err(storage_error)?;
        let commit = index.load_metas().map_err(storage_error)?;
        let mut segments = Vec::new();
        for meta in commit.segments {
            let known = earlier.segment(meta.id());
            segments.push(Segment::open(&index.segment(meta), known)?);
        }
        // Only neighbouring segments are merged, so each segment covers its own range of sequence
        // numbers, and its first document is enough to order it.
        segments.sort_by_key(|segment| segment.versions(0).seq_no);

        let mut snapshot = Self {
            segments,
            position: parse_payload(commit.payload.as_deref())?,
            ordinals: Arc::default(),
            sorted_positions: OnceLock::new(),
        };
        if snapshot.ids().eq(earlier.ids()) {
            snapshot.ordinals = earlier.ordinals.clone();
        }
        Ok(snapshot)
    }

    /// Returns the segments, oldest first. Ordering by segment and then by document therefore gives
    /// the order in which documents were indexed.
    #[inline]
    pub fn segments(&self) -> &[Arc<Segment>] {
        &self.segments
    }

    /// Returns the sequence number of the first change that the snapshot lacks. The snapshot
    /// contains every earlier change, and no later change.
    pub fn next_seq_no(&self) -> u64 {
        self.position.next_seq_no
    }

    pub fn position(&self) -> Position {
        self.position
    }

    /// Returns the global ordinals of a field. They are built on first use, and are shared with
    /// later snapshots that have the same segments.
    pub fn global_ordinals(&self, field: FieldId) -> Result<Arc<GlobalOrdinals>> {
        let cell = self.ordinals.lock().entry(field).or_default().clone();
        let build = || {
            let column = |segment: &Arc<Segment>| segment.column(field, ValueKind::Bytes);
            let columns = self.segments.iter().map(column).collect();
            Arc::new(GlobalOrdinals::build(columns))
        };
        Ok(cell.get_or_init(build).clone())
    }

    /// Returns a cache for the position of each document under the index sort. The first search
    /// that needs the positions fills it.
    pub fn sorted_positions(&self) -> &OnceLock<Arc<[u32]>> {
        &self.sorted_positions
    }

    pub fn find_id(&self, id: &str) -> Result<Option<(&Arc<Segment>, DocId)>> {
        for segment in self.segments.iter().rev() {
            if let Some(doc) = segment.find_id(id)? {
                return Ok(Some((segment, doc)));
            }
        }
        Ok(None)
    }

    pub(crate) fn get(&self, id: &str) -> Result<Option<Document>> {
        let Some((segment, doc)) = self.find_id(id)? else {
            return Ok(None);
        };
        let (stored, versions) = (segment.stored(doc)?, segment.versions(doc));
        Ok(Some(
            versions.with_source(stored.source.into(), stored.routing),
        ))
    }

    pub(crate) fn segment(&self, id: SegmentId) -> Option<&Arc<Segment>> {
        self.segments.iter().find(|segment| segment.id() == id)
    }

    fn ids(&self) -> impl Iterator<Item = SegmentId> {
        self.segments.iter().map(|segment| segment.id())
    }
}

/// Parses the text that is stored with a commit: the next sequence number, a space, and the term of
/// the last change. A new index has no such text. If the term is missing, it is 1.
fn parse_payload(payload: Option<&str>) -> Result<Position> {
    let Some(payload) = payload else {
        return Ok(Position::default());
    };
    let (next_seq_no, last_term) = payload.split_once(' ').unwrap_or((payload, "1"));
    // Sequence numbers are stored as `i64`, so one above `i64::MAX` is corrupt. Refusing it also
    // keeps the `u64` counter from overflowing on later writes.
    let next_seq_no = next_seq_no
        .parse::<u64>()
        .ok()
        .filter(|&number| number <= i64::MAX as u64);
    let (Some(next_seq_no), Ok(last_term)) = (next_seq_no, last_term.parse()) else {
        let reason =
            format!("the last commit has [{payload}] where a sequence number and a term should be");
        return Err(Error::new(ErrorKind::Corrupt, reason));
    };
    Ok(Position {
        next_seq_no,
        last_term,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn payloads_with_and_without_a_term_are_read() {
        let read = |payload| parse_payload(payload).map(|at| (at.next_seq_no, at.last_term));
        assert_eq!(read(None).unwrap(), (0, 0));
        assert_eq!(read(Some("7")).unwrap(), (7, 1));
        assert_eq!(read(Some("7 3")).unwrap(), (7, 3));
        assert!(read(Some("7 x")).is_err());
        assert!(read(Some("18446744073709551615 1")).is_err());
    }
}
