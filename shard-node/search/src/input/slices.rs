//! Spreads the segments of one shard over the threads that other shards leave idle.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rayon::prelude::*;
use reckon_common::Result;

use super::{Input, ScanOrder, Sink};
use crate::searcher::Searcher;

/// Less work than this is done sooner than another thread wakes up and its result is merged.
const DOCS_PER_THREAD: usize = 400_000;

static RUNNING_TASKS: AtomicUsize = AtomicUsize::new(0);

/// Counts a shard's task as running, until it is dropped.
pub struct Workload(());

impl Workload {
    pub fn enter() -> Self {
        RUNNING_TASKS.fetch_add(1, Relaxed);
        Self(())
    }

    /// How many threads one task should use on this many documents.
    pub fn threads_for(docs: usize) -> usize {
        let fair_share = rayon::current_num_threads() / RUNNING_TASKS.load(Relaxed).max(1);
        fair_share.min(docs / DOCS_PER_THREAD).max(1)
    }
}

impl Drop for Workload {
    fn drop(&mut self) {
        RUNNING_TASKS.fetch_sub(1, Relaxed);
    }
}

/// Runs `work` on one or more parts of an input. Each part makes `state_rows` rows of state.
pub fn in_parallel<T: Send>(
    searcher: &Searcher,
    input: &Arc<dyn Input>,
    state_rows: usize,
    work: impl Fn(&dyn Input) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let docs = input.expected_len();
    let threads = Workload::threads_for(docs.saturating_sub(state_rows.saturating_mul(16)));
    if threads == 1 {
        return Ok(vec![work(input.as_ref())?]);
    }
    let slices = divide(searcher, input.as_ref(), threads);
    slices.par_iter().map(|slice| work(slice)).collect()
}

/// Deals the segments out, the largest first, each to the slice that has least so far.
fn divide<'a>(searcher: &Searcher, whole: &'a dyn Input, count: usize) -> Vec<Slice<'a>> {
    let size = |segment: &usize| searcher.segment(*segment).max_doc() as usize;
    let mut segments: Vec<usize> = (0..whole.segment_count()).collect();
    segments.sort_by_key(size);
    let count = count.min(segments.len());
    let empty = Slice {
        whole,
        segments: Vec::new(),
        expected_len: whole.expected_len() / count,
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

#[derive(Clone)]
struct Slice<'a> {
    whole: &'a dyn Input,
    segments: Vec<usize>,
    expected_len: usize,
}

impl Input for Slice<'_> {
    fn owner_count(&self) -> usize {
        self.whole.owner_count()
    }

    fn segment_count(&self) -> usize {
        self.whole.segment_count()
    }

    fn expected_len(&self) -> usize {
        self.expected_len
    }

    fn scan_segment(&self, segment: usize, order: ScanOrder, sink: Sink<'_>) -> Result<()> {
        if !self.segments.contains(&segment) {
            return Ok(());
        }
        self.whole.scan_segment(segment, order, sink)
    }
}
