//! Spreads the segments of one shard over the threads that other shards leave idle.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;
use reckon_base::Result;

use super::{Input, ScanOrder, ShardReader, Sink};

/// Each thread needs at least this many documents to outweigh the cost of waking the thread and
/// merging its result.
const DOCS_PER_THREAD: usize = 400_000;

/// The number of shard tasks that are running. It is global because all searches share one thread
/// pool.
static RUNNING_TASKS: AtomicUsize = AtomicUsize::new(0);

/// A guard that counts one shard's task as running until it is dropped.
pub(crate) struct RunningTask(());

impl RunningTask {
    pub(crate) fn enter() -> Self {
        RUNNING_TASKS.fetch_add(1, Relaxed);
        Self(())
    }

    /// Returns the number of threads that one task should use for this many documents.
    pub(crate) fn threads_for(docs: usize) -> usize {
        let fair_share = rayon::current_num_threads() / RUNNING_TASKS.load(Relaxed).max(1);
        fair_share.min(docs / DOCS_PER_THREAD).max(1)
    }
}

impl Drop for RunningTask {
    fn drop(&mut self) {
        RUNNING_TASKS.fetch_sub(1, Relaxed);
    }
}

/// Splits an input into one or more slices of whole segments, and runs `work` on them in parallel.
/// `state_rows` is the size of the result that `work` builds, such as its number of buckets. Larger
/// results take longer to merge, so the input is then split into fewer slices.
pub(crate) fn in_parallel<T: Send>(
    reader: &ShardReader,
    input: &Arc<dyn Input>,
    state_rows: usize,
    work: impl Fn(&dyn Input) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let docs = input.expected_len();
    let threads = RunningTask::threads_for(docs.saturating_sub(state_rows.saturating_mul(16)));
    if threads == 1 {
        return Ok(vec![work(input.as_ref())?]);
    }
    let slices = split(reader, input.as_ref(), threads);
    slices.par_iter().map(|slice| work(slice)).collect()
}

/// Assigns each segment, largest first, to the slice that has the fewest documents so far.
fn split<'a>(reader: &ShardReader, full: &'a dyn Input, count: usize) -> Vec<Slice<'a>> {
    let size = |segment: &usize| reader.segment(*segment).max_doc() as usize;
    let mut segments: Vec<usize> = (0..full.segment_count()).collect();
    segments.sort_by_key(size);
    let count = count.min(segments.len());
    let empty = Slice {
        full,
        segments: Vec::new(),
        expected_len: full.expected_len() / count,
    };
    let mut slices = vec![empty; count];
    for segment in segments.into_iter().rev() {
        let load = |slice: &&mut Slice<'_>| slice.segments.iter().map(size).sum::<usize>();
        if let Some(lightest) = slices.iter_mut().min_by_key(load) {
            lightest.segments.push(segment);
        }
    }
    slices
}

/// The part of an input that lies in some of the segments.
#[derive(Clone)]
struct Slice<'a> {
    full: &'a dyn Input,
    segments: Vec<usize>,
    expected_len: usize,
}

impl Input for Slice<'_> {
    fn parent_count(&self) -> usize {
        self.full.parent_count()
    }

    fn segment_count(&self) -> usize {
        self.full.segment_count()
    }

    fn expected_len(&self) -> usize {
        self.expected_len
    }

    fn scan_segment(&self, segment: usize, order: ScanOrder, sink: Sink<'_>) -> Result<()> {
        if !self.segments.contains(&segment) {
            return Ok(());
        }
        self.full.scan_segment(segment, order, sink)
    }
}
