//! An input with a single parent bucket, whose documents are held as one bit set for each segment.

use std::sync::Arc;

use rayon::prelude::*;
use reckon_base::Result;
use reckon_base::budget::Charge;
use reckon_columns::doc_set::{DocSet, WORD_BITS};

use super::{BLOCK_DOCS, Block, Input, Limits, RunningTask, ScanOrder, ShardReader, Sink};

/// A block is read from at most this many 64-bit words of a bit set. The sparser the set is, the
/// more words it takes to fill a block.
const MAX_BLOCK_WORDS: usize = 2048;

/// A set of documents of one shard.
pub(crate) struct DocSets {
    sets: Vec<DocSet>,
    /// The number of documents in each of `sets`.
    counts: Vec<usize>,
    /// The sum of `counts`, as an array so that [`Input::parent_counts`] can return it.
    total: [u32; 1],
    limits: Arc<Limits>,
    _charge: Charge,
}

impl DocSets {
    /// Calls `set_of` for each segment, in parallel if the pool has idle threads.
    pub(crate) fn build(
        reader: &ShardReader,
        set_of: impl Fn(usize) -> Result<DocSet> + Sync,
    ) -> Result<Self> {
        let docs: usize = reader
            .segments()
            .iter()
            .map(|segment| segment.max_doc() as usize)
            .sum();
        let charge = reader.memory().charge(docs / 8)?;
        let segments = 0..reader.segments().len();
        let sets: Vec<DocSet> = if RunningTask::threads_for(docs) > 1 {
            segments
                .into_par_iter()
                .map(&set_of)
                .collect::<Result<_>>()?
        } else {
            segments.map(set_of).collect::<Result<_>>()?
        };
        let counts: Vec<usize> = sets.iter().map(|set| set.count() as usize).collect();
        Ok(Self {
            total: [counts.iter().sum::<usize>() as u32],
            counts,
            sets,
            limits: Arc::clone(reader.limits()),
            _charge: charge,
        })
    }

    /// Returns the documents of `input`, regardless of their parent buckets.
    pub(crate) fn of_input(reader: &ShardReader, input: &dyn Input) -> Result<Self> {
        Self::build(reader, |segment| {
            if let Some(sets) = input.as_doc_sets() {
                return Ok(sets.set(segment).clone());
            }
            let mut set = DocSet::empty(reader.segment(segment).max_doc());
            input.scan_segment(segment, ScanOrder::OldestFirst, &mut |block| {
                block.docs.iter().for_each(|doc| set.insert(*doc));
                Ok(())
            })?;
            Ok(set)
        })
    }

    pub(crate) fn set(&self, segment: usize) -> &DocSet {
        &self.sets[segment]
    }

    pub(crate) fn count(&self, segment: usize) -> usize {
        self.counts[segment]
    }
}

impl Input for DocSets {
    fn parent_count(&self) -> usize {
        1
    }

    fn segment_count(&self) -> usize {
        self.sets.len()
    }

    fn expected_len(&self) -> usize {
        self.counts.iter().sum()
    }

    fn scan_segment(&self, segment: usize, order: ScanOrder, sink: Sink<'_>) -> Result<()> {
        let (set, count) = (&self.sets[segment], self.counts[segment]);
        if count == 0 {
            return Ok(());
        }
        let words = set.words().len();
        let block_words =
            (words * BLOCK_DOCS / count).clamp(BLOCK_DOCS / WORD_BITS, MAX_BLOCK_WORDS);
        let parents = [0; BLOCK_DOCS];
        let mut docs = Vec::with_capacity(2 * BLOCK_DOCS);
        for chunk in order.arrange(0..words.div_ceil(block_words)) {
            self.limits.check()?;
            docs.clear();
            set.fill(chunk * block_words..(chunk + 1) * block_words, &mut docs);
            for block in order.arrange(0..docs.len().div_ceil(BLOCK_DOCS)) {
                let docs = &docs[block * BLOCK_DOCS..docs.len().min((block + 1) * BLOCK_DOCS)];
                let parents = &parents[..docs.len()];
                sink(Block {
                    segment,
                    docs,
                    parents,
                })?;
            }
        }
        Ok(())
    }

    fn parent_counts(&self) -> Option<&[u32]> {
        Some(&self.total)
    }

    fn as_doc_sets(&self) -> Option<&DocSets> {
        Some(self)
    }

    fn is_materialized(&self) -> bool {
        true
    }
}
