//! A tantivy writer with one indexing thread, which keeps documents in the order of the log.

use std::{
    collections::VecDeque,
    sync::mpsc::{self, Receiver},
    time::Duration,
};

use reckon_common::Result;
use reckon_proto::shard::Position;
use tantivy::{
    FutureResult, Index, IndexWriter, SegmentMeta, Term,
    index::SegmentId,
    indexer::{IndexWriterOptions, NoMergePolicy, UserOperation},
};

use super::{
    document::{Content, PreparedDocument},
    log::Change,
    schema::{self, storage_error},
};

const ARENA_BYTES: usize = 48 << 20;

/// tantivy would queue 10,000 batches, however large.
const MAX_QUEUED_BATCHES: usize = 4;
/// An indexing thread that has died never empties its queue.
const MAX_QUEUE_WAIT: Duration = Duration::from_secs(2);

/// A change, with its content unless it is a delete.
pub struct Staged {
    pub change: Change,
    pub content: Option<Content>,
}

pub type RunningMerge = FutureResult<Option<SegmentMeta>>;

pub struct Writer {
    inner: IndexWriter<PreparedDocument>,
    queued: VecDeque<Receiver<()>>,
}

impl Writer {
    pub fn open(index: &Index) -> Result<Self> {
        let options = IndexWriterOptions::builder()
            .memory_budget_per_thread(ARENA_BYTES)
            .num_worker_threads(1)
            .num_merge_threads(1)
            .build();
        let inner = index.writer_with_options(options).map_err(storage_error)?;
        inner.set_merge_policy(Box::new(NoMergePolicy));
        // The first stamp equals the last commit's, so a merge would take a delete that bore it
        // for a committed one.
        inner.run([]).map_err(storage_error)?;
        let writer = Self {
            inner,
            queued: VecDeque::new(),
        };
        // A failed commit leaves files whose names the next one may need.
        writer.collect_garbage()?;
        Ok(writer)
    }

    pub fn apply(&mut self, batch: Vec<Staged>) -> Result<()> {
        let mut operations = Vec::with_capacity(batch.len());
        for Staged { change, content } in batch {
            if change.replaces {
                let id = Term::from_field_bytes(schema::ID, &change.id);
                operations.push(UserOperation::Delete(id));
            }
            if let Some(mut content) = content {
                if let Some(routing) = &change.routing {
                    content.add_routing(routing);
                }
                // tantivy ends a segment only between two calls of `run`, so a block stays whole.
                let nested = std::mem::take(&mut content.nested).into_iter();
                operations.extend(nested.map(|content| {
                    UserOperation::Add(PreparedDocument::nested_in(&change, content))
                }));
                operations.push(UserOperation::Add(PreparedDocument {
                    change,
                    content,
                    receipt: None,
                }));
            }
        }
        let last_document = operations.iter_mut().rev().find_map(|step| match step {
            UserOperation::Add(document) => Some(document),
            UserOperation::Delete(_) => None,
        });
        if let Some(document) = last_document {
            document.receipt = Some(self.join_queue());
        }
        self.inner.run(operations).map_err(storage_error)?;
        Ok(())
    }

    fn join_queue(&mut self) -> mpsc::Sender<()> {
        if self.queued.len() >= MAX_QUEUED_BATCHES
            && let Some(oldest) = self.queued.pop_front()
        {
            // Nothing is ever sent: hanging up is the signal.
            let _ = oldest.recv_timeout(MAX_QUEUE_WAIT);
        }
        let (receipt, indexed) = mpsc::channel();
        self.queued.push_back(indexed);
        receipt
    }

    pub fn commit(&mut self, position: Position) -> Result<()> {
        let mut commit = self.inner.prepare_commit().map_err(storage_error)?;
        commit.set_payload(&format!("{} {}", position.next_seq_no, position.last_term));
        commit.commit().map_err(storage_error)?;
        Ok(())
    }

    pub fn start_merge(&mut self, segments: &[SegmentId]) -> RunningMerge {
        self.inner.merge(segments)
    }

    pub fn collect_garbage(&self) -> Result<()> {
        let collection = self.inner.garbage_collect_files();
        collection.wait().map_err(storage_error)?;
        Ok(())
    }
}
