//! The log, the tantivy writer and the last commit of a shard. One lock in `Shard` guards them all.
//!
//! The last commit and the log together hold all of a shard's data. The tantivy writer can
//! therefore be dropped when it fails or is idle. A new writer starts by replaying the log.

use std::{
    path::{Path, PathBuf},
    sync::{Arc, OnceLock},
};

use reckon_base::{Error, ErrorKind, Result};
use reckon_messages::shard::{Document, Position};
use serde::{Deserialize, Serialize};
use tantivy::{Index, index::SegmentId};

use crate::batch::{Batch, BatchBuilder};
use crate::checksum::CheckedFile;
use crate::definition::IndexDefinition;
use crate::directory::{ShardDirectory, TEMPORARY_PREFIX};
use crate::disk;
use crate::error::storage_error;
use crate::files;
use crate::index_files::{self, OutgoingFile};
use crate::live::LiveMap;
use crate::log::{Change, Log, Ticket};
use crate::snapshot::Snapshot;
use crate::versions::History;
use crate::writer::{RunningMerge, Writer};

pub(crate) const SEGMENTS_FOLDER: &str = "segments";
const LOG_FILE: &str = "log";
const STATE_FILE: &str = "shard.json";

/// A shard commits when it reaches either of these limits. They bound the memory of the live map
/// and the time that replaying the log takes.
const MAX_UNCOMMITTED_CHANGES: u64 = 100_000;
const MAX_LOG_BYTES: u64 = 64 << 20;

/// The number of changes that a replay hands to the writer at once.
const REPLAY_BATCH: usize = 1_000;

#[derive(Serialize, Deserialize)]
struct ShardState {
    primary_term: u64,
}

pub(crate) struct Engine {
    folder: PathBuf,
    directory: ShardDirectory,
    /// Reads commits. Each writer has an index of its own, behind its fence.
    index: Index,
    writer: Option<Writer>,
    log: Log,
    live: LiveMap,
    committed: Arc<Snapshot>,
    next_seq_no: u64,
    /// The primary term of the last change.
    last_term: u64,
    /// The highest primary term that this shard copy has seen.
    primary_term: u64,
}

impl Engine {
    /// Creates an empty shard. It is built under a temporary name and then renamed, so a crash
    /// cannot leave half a shard.
    pub fn create(folder: &Path, primary_term: u64) -> Result<()> {
        let draft = folder.with_extension("draft");
        files::remove_folder(&draft)?;
        index_files::create_index(&draft.join(SEGMENTS_FOLDER))?;
        Self::complete_folder(&draft, primary_term)?;
        files::rename(&draft, folder)
    }

    /// Adds an empty log and the state file to a folder that so far has only segments.
    pub fn complete_folder(folder: &Path, primary_term: u64) -> Result<()> {
        files::sync_folder(&folder.join(SEGMENTS_FOLDER))?;
        Log::create(&folder.join(LOG_FILE))?;
        files::write_json(&folder.join(STATE_FILE), &ShardState { primary_term })
    }

    pub fn stored_term(folder: &Path) -> Result<u64> {
        let state: ShardState = files::read_json(&folder.join(STATE_FILE))?;
        Ok(state.primary_term)
    }

    /// Verifies the segments, then replays and commits the logged changes that the segments lack.
    pub fn open(folder: &Path) -> Result<Self> {
        let primary_term = Self::stored_term(folder)?;
        let directory = ShardDirectory::open(&folder.join(SEGMENTS_FOLDER))?;
        let index = index_files::open_and_verify_index(&directory)?;
        let committed = Arc::new(Snapshot::load(&index, &Snapshot::default())?);
        let (log, records) = Log::open(&folder.join(LOG_FILE))?;
        let mut live = LiveMap::default();
        let Position {
            mut next_seq_no,
            mut last_term,
        } = committed.position();
        for change in records.into_iter().filter_map(|record| record.change) {
            next_seq_no = next_seq_no.max(change.seq_no.saturating_add(1));
            last_term = last_term.max(change.primary_term);
            live.record_recovered(&change);
        }
        let mut engine = Self {
            folder: folder.to_owned(),
            directory,
            index,
            writer: None,
            log,
            live,
            committed,
            next_seq_no,
            last_term,
            primary_term,
        };
        engine.commit()?;
        Ok(engine)
    }

    pub fn committed(&self) -> &Arc<Snapshot> {
        &self.committed
    }

    pub fn next_seq_no(&self) -> u64 {
        self.next_seq_no
    }

    pub fn position(&self) -> Position {
        Position {
            next_seq_no: self.next_seq_no,
            last_term: self.last_term,
        }
    }

    pub fn primary_term(&self) -> u64 {
        self.primary_term
    }

    pub fn holds_memory(&self) -> bool {
        self.writer.is_some() || !self.live.is_empty()
    }

    /// Refuses a primary term that is lower than the highest term seen. A higher term is stored on
    /// disk before any write uses it, so that a restart cannot forget it.
    pub fn enter_primary_term(&mut self, primary_term: u64) -> Result<()> {
        check_term(primary_term, self.primary_term)?;
        if primary_term > self.primary_term {
            files::write_json(&self.folder.join(STATE_FILE), &ShardState { primary_term })?;
            self.primary_term = primary_term;
        }
        Ok(())
    }

    pub fn tombstones(&self) -> Vec<Change> {
        self.live.tombstones()
    }

    /// Remembers the versions of deleted documents. This deletes nothing, so the documents must
    /// already be absent from the last commit.
    pub fn remember_deletes(&mut self, deletes: &[Change]) {
        for delete in deletes {
            self.live.record_recovered(delete);
        }
    }

    pub fn export(&self, damage: &Arc<OnceLock<Error>>) -> Result<Vec<OutgoingFile>> {
        index_files::export(&self.index, self.directory.folder(), damage)
    }

    /// Returns the paths of the segment files of the last commit.
    pub fn segment_paths(&self) -> Result<Vec<PathBuf>> {
        let names = index_files::file_names(&self.index.load_metas().map_err(storage_error)?);
        Ok(names
            .iter()
            .map(|name| self.directory.folder().join(name))
            .collect())
    }

    /// Opens those segment files of the last commit whose names `wanted` accepts.
    pub fn open_files(&self, wanted: impl Fn(&Path) -> bool) -> Result<Vec<CheckedFile>> {
        Ok(index_files::open_files(&self.index, self.directory.folder(), wanted)?.1)
    }

    pub fn history(&mut self, id: &str) -> Result<History> {
        if let Some((versions, _)) = self.live.written(id) {
            return Ok(History::Alive(versions));
        }
        if let Some(version) = self.live.deleted_version(id) {
            return Ok(History::Deleted { version });
        }
        Ok(match self.committed.find_id(id)? {
            Some((segment, doc)) => History::Alive(segment.versions(doc)),
            None => History::Unknown,
        })
    }

    pub fn get(&mut self, id: &str) -> Result<Option<Document>> {
        if let Some((_, location)) = self.live.written(id) {
            return Ok(self.log.change_at(location)?.to_document());
        }
        if self.live.deleted_version(id).is_some() {
            return Ok(None);
        }
        self.committed.get(id)
    }

    /// Appends a batch to the log and hands it to the writer. After an error, nothing has changed.
    pub fn apply(&mut self, definition: &IndexDefinition, batch: Batch) -> Result<Ticket> {
        if self.log.is_broken() || self.is_full() {
            self.commit()?;
        }
        if batch.changes.is_empty() {
            return Ok(self.log.ticket());
        }
        self.with_writer(|_| Ok(()))?;
        let locations = self.log.append(definition, &batch.changes)?;
        for (change, location) in batch.changes.iter().zip(locations) {
            self.live.record(change, location);
            self.last_term = change.primary_term;
        }
        self.next_seq_no += batch.changes.len() as u64;
        // The ticket is taken first, because reopening the writer can replace the log.
        let ticket = self.log.ticket();
        if let Err(error) = self.with_writer(|writer| writer.apply(batch)) {
            tracing::warn!(%error, "indexing failed; the batch will be replayed from the log");
        }
        Ok(ticket)
    }

    fn is_full(&self) -> bool {
        self.next_seq_no - self.committed.next_seq_no() >= MAX_UNCOMMITTED_CHANGES
            || self.log.record_bytes() >= MAX_LOG_BYTES
    }

    /// Makes every change durable in segments, and empties the log.
    pub fn commit(&mut self) -> Result<()> {
        let position = self.position();
        let needs_clearing = self.log.record_bytes() > 0 || self.log.is_broken();
        if position.next_seq_no > self.committed.next_seq_no() {
            self.with_writer(|writer| writer.commit(position))?;
            self.reload()?;
        } else if needs_clearing {
            // The last commit has every change, but it may have failed, or the process may have
            // stopped, just before the commit was synced.
            files::sync_folder(self.directory.folder())?;
        }
        self.live.forget_committed();
        if needs_clearing {
            self.log.clear()?;
        }
        Ok(())
    }

    /// Commits, and then tries each kind of disk operation that writes and commits need.
    pub fn check_disk(&mut self) -> Result<()> {
        self.commit()?;
        self.log.probe()?;
        let path = |name| {
            self.directory
                .folder()
                .join(format!("{TEMPORARY_PREFIX}-{name}"))
        };
        let (probe, draft) = (path("probe"), path("draft"));
        let replaced =
            disk::replace(&probe, &draft, b"probe").and_then(|()| disk::sync_parent(&probe));
        replaced
            .and_then(|()| disk::remove_file(&probe))
            .map_err(files::io_error(&probe))
    }

    pub fn collect_garbage(&mut self) -> Result<()> {
        self.with_writer(|writer| writer.collect_garbage())
    }

    /// Frees the writer's threads and memory. The caller must make sure that no merge is running,
    /// because this would cancel it.
    pub fn release_writer(&mut self) {
        self.writer = None;
    }

    pub fn start_merge(&mut self, segments: &[SegmentId]) -> Result<RunningMerge> {
        self.with_writer(|writer| Ok(writer.start_merge(segments)))
    }

    /// Picks up the result of a merge. If the merge failed, this deletes its files, which may have
    /// filled the disk.
    pub fn end_merge(&mut self) -> Result<()> {
        if self
            .writer
            .as_ref()
            .is_some_and(|writer| writer.failure().is_some())
        {
            self.with_writer(|_| Ok(()))?;
        }
        self.reload()
    }

    fn reload(&mut self) -> Result<()> {
        self.committed = Arc::new(Snapshot::load(&self.index, &self.committed)?);
        Ok(())
    }

    /// Runs `work` with the writer, and opens the writer first if needed. If `work` fails, the
    /// writer is dropped, so that the next call starts again from the log.
    fn with_writer<T>(&mut self, work: impl FnOnce(&mut Writer) -> Result<T>) -> Result<T> {
        let sound = self
            .writer
            .take()
            .filter(|writer| writer.failure().is_none());
        let mut writer = match sound {
            Some(writer) => writer,
            None => self.open_writer()?,
        };
        // tantivy often reports only that one of its threads has stopped, and the writer knows why.
        let outcome =
            work(&mut writer).map_err(|error| writer.failure().cloned().unwrap_or(error))?;
        self.writer = Some(writer);
        Ok(outcome)
    }

    fn open_writer(&mut self) -> Result<Writer> {
        let mut writer = Writer::open(&self.directory)?;
        // Reload first, because a commit that reported a failure may still have taken effect.
        self.reload()?;
        if self.next_seq_no > self.committed.next_seq_no()
            && let Err(error) = self.replay(&mut writer)
        {
            let error = writer.failure().cloned().unwrap_or(error);
            drop(writer);
            return Err(if self.log.may_have_lost_its_end() {
                self.restart_from_synced_log(&error)
            } else {
                error
            });
        }
        Ok(writer)
    }

    /// Gives up the changes whose sync failed, because neither the log nor a writer has them any
    /// more. Returns the error for the call in progress, which was planned against the old
    /// position.
    fn restart_from_synced_log(&mut self, cause: &Error) -> Error {
        match self
            .log
            .drop_unsynced_records()
            .and_then(|()| Self::open(&self.folder))
        {
            Ok(restarted) => *self = restarted,
            Err(error) => return error,
        }
        let reason =
            format!("the shard has dropped unacknowledged writes whose sync had failed: {cause}");
        Error::new(ErrorKind::Io, reason)
    }

    /// Hands the writer every change in the log that the last commit lacks.
    fn replay(&self, writer: &mut Writer) -> Result<()> {
        let lacks = |what: String| files::corrupt(self.log.path(), format!("it lacks {what}"));
        let mut expected = self.committed.next_seq_no();
        let mut definition = None;
        let mut batch = BatchBuilder::default();
        for record in self.log.records()? {
            if let Some(message) = record.definition {
                definition = Some(IndexDefinition::parse(&message)?);
            }
            if let Some(change) = record.change.filter(|change| change.seq_no == expected) {
                let unmapped = || lacks(format!("the mapping of the operation [{expected}]"));
                if !batch.parse_and_push(definition.as_ref().ok_or_else(unmapped)?, change)? {
                    return Err(unmapped());
                }
                expected += 1;
            }
            if batch.changes().len() == REPLAY_BATCH || batch.contents.is_full() {
                writer.apply(std::mem::take(&mut batch).finish())?;
            }
        }
        if expected != self.next_seq_no {
            return Err(lacks(format!("the operation [{expected}]")));
        }
        writer.apply(batch.finish())
    }
}

/// Refuses a request whose primary term is lower than the highest term that the shard has seen.
pub(crate) fn check_term(given: u64, highest: u64) -> Result<()> {
    if given < highest {
        let reason = format!(
            "the request has primary term [{given}], but the shard has seen term [{highest}]"
        );
        return Err(Error::new(ErrorKind::StalePrimaryTerm, reason));
    }
    Ok(())
}
