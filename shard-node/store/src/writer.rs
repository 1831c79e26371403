//! A tantivy writer with one indexing thread, which keeps documents in the order of the log.

use std::{
    collections::VecDeque,
    sync::{
        Arc,
        mpsc::{self, Receiver},
    },
    time::Duration,
};

use reckon_base::{Error, Result};
use reckon_messages::shard::Position;
use tantivy::{
    Directory, FutureResult, IndexWriter, SegmentMeta,
    index::SegmentId,
    indexer::{IndexWriterOptions, NoMergePolicy, UserOperation},
};

use crate::batch::{Batch, PreparedDocument, Queued};
use crate::directory::{Fence, ShardDirectory};
use crate::error::storage_error;
use crate::ids::{self, IdQuery, SplitId};
use crate::index_files;

const ARENA_BYTES: usize = 48 << 20;

/// The most batches that may wait for the indexing thread. tantivy itself would queue 10,000
/// batches of any size. With a short queue, a batch is also still in the CPU cache when it is
/// indexed.
const MAX_QUEUED_BATCHES: usize = 2;
/// The longest wait for room in the queue. Without a limit, a write would wait forever if the
/// indexing thread had died.
const MAX_QUEUE_WAIT: Duration = Duration::from_secs(2);

pub(crate) type RunningMerge = FutureResult<Option<SegmentMeta>>;

pub(crate) struct Writer {
    inner: IndexWriter<PreparedDocument>,
    queued: VecDeque<Receiver<()>>,
    fence: Arc<Fence>,
}

impl Writer {
    /// Opens a writer on the last commit. The previous writer must have been dropped.
    pub fn open(directory: &ShardDirectory) -> Result<Self> {
        let (directory, fence) = directory.with_new_fence();
        // The previous writer may have failed after renaming its commit file but before syncing the
        // folder. That commit must be durable before the files of the commit before it are deleted.
        directory.sync_directory()?;
        let index = index_files::open_index(directory)?;
        let options = IndexWriterOptions::builder()
            .memory_budget_per_thread(ARENA_BYTES)
            .num_worker_threads(1)
            .num_merge_threads(1)
            .build();
        let inner = index.writer_with_options(options).map_err(storage_error)?;
        inner.set_merge_policy(Box::new(NoMergePolicy));
        // Use up tantivy's first operation stamp, which equals the stamp of the last commit. A
        // merge would treat a delete with that stamp as already committed.
        inner.run([]).map_err(storage_error)?;
        let writer = Self {
            inner,
            queued: VecDeque::new(),
            fence,
        };
        // A failed commit can leave files behind whose names the next commit needs.
        writer.collect_garbage()?;
        Ok(writer)
    }

    /// Returns the disk error that has stopped this writer, if any. It may have happened in the
    /// background, in the indexing thread or in a merge.
    pub fn failure(&self) -> Option<&Error> {
        self.fence.closed_by()
    }

    pub fn apply(&mut self, batch: Batch) -> Result<()> {
        let mut operations = Vec::with_capacity(batch.changes.len());
        let _indexed_signal = self.join_queue();
        let queued = Arc::new(Queued {
            batch,
            _indexed_signal,
        });
        let Batch {
            changes, blocks, ..
        } = &queued.batch;
        for (index, (change, block)) in (0..).zip(changes.iter().zip(blocks)) {
            if change.replaces {
                self.delete(&change.id, &mut operations)?;
            }
            // tantivy starts a new segment only between two calls of `run`, so the documents of a
            // block stay together in one segment.
            for number in block.clone() {
                operations.push(UserOperation::Add(PreparedDocument {
                    queued: Arc::clone(&queued),
                    change: index,
                    number: number as u32,
                    split_id: SplitId::of(&change.id),
                }));
            }
        }
        self.inner.run(operations).map_err(storage_error)?;
        Ok(())
    }

    /// Deletes the documents with this id, including those that are still waiting in `operations`.
    fn delete(
        &self,
        id: &[u8],
        operations: &mut Vec<UserOperation<PreparedDocument>>,
    ) -> Result<()> {
        if SplitId::of(id).is_none() {
            operations.push(UserOperation::Delete(ids::term(id)));
            return Ok(());
        }
        // A split id can only be deleted by a query, which `run` does not accept. The waiting
        // operations are submitted first to keep the order.
        self.inner
            .run(operations.drain(..))
            .map_err(storage_error)?;
        let query = Box::new(IdQuery(id.into()));
        self.inner.delete_query(query).map_err(storage_error)?;
        Ok(())
    }

    /// Waits until the queue has room. Returns a sender that must be dropped once the new batch has
    /// been indexed.
    fn join_queue(&mut self) -> mpsc::Sender<()> {
        if self.queued.len() >= MAX_QUEUED_BATCHES
            && let Some(oldest) = self.queued.pop_front()
        {
            // No message is ever sent. The call returns when the batch drops its sender.
            let _ = oldest.recv_timeout(MAX_QUEUE_WAIT);
        }
        let (signal, indexed) = mpsc::channel();
        self.queued.push_back(indexed);
        signal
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

impl Drop for Writer {
    fn drop(&mut self) {
        self.fence.close();
    }
}
