//! An input with one owner: a set of documents for each segment.

use std::sync::Arc;

use rayon::prelude::*;
use reckon_columns::doc_set::{DocSet, WORD_BITS};
use reckon_common::Result;
use reckon_common::budget::Charge;

use super::{BLOCK_DOCS, Block, Input, ScanOrder, Sink, Workload};
use crate::limits::Limits;
use crate::query::Matcher;
use crate::searcher::Searcher;

/// Sparse sets take more words for a block, up to this many.
const MAX_BLOCK_WORDS: usize = 2048;

pub struct DocSets {
    sets: Vec<DocSet>,
    counts: Vec<usize>,
    total: [u32; 1],
    limits: Arc<Limits>,
    _charge: Charge,
}

impl DocSets {
    /// Makes each segment's set, in parallel if the pool has threads to spare.
    pub fn build(
        searcher: &Searcher,
        set_of: impl Fn(usize) -> Result<DocSet> + Sync,
    ) -> Result<Self> {
        let docs: usize = searcher
            .segments()
            .iter()
            .map(|segment| segment.max_doc() as usize)
            .sum();
        let charge = searcher.limits.memory.charge(docs / 8)?;
        let segments = 0..searcher.segments().len();
        let sets: Vec<DocSet> = if Workload::threads_for(docs) > 1 {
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
            limits: Arc::clone(&searcher.limits),
            _charge: charge,
        })
    }

    /// Every document that a search can find, and the nested ones in them.
    pub fn everything(searcher: &Searcher) -> Result<Self> {
        Self::build(searcher, |segment| {
            let (roots, blocks) = (
                searcher.documents(segment),
                searcher.segment(segment).blocks(),
            );
            Ok(blocks.map_or_else(|| roots.clone(), |blocks| blocks.whole(roots)))
        })
    }

    pub fn matching(searcher: &Searcher, matcher: &dyn Matcher) -> Result<Self> {
        Self::build(searcher, |segment| {
            matcher.matches(searcher, segment, searcher.documents(segment))
        })
    }

    /// The documents of an input, whoever owns them.
    pub fn of_input(searcher: &Searcher, input: &dyn Input) -> Result<Self> {
        Self::build(searcher, |segment| {
            if let Some(sets) = input.as_doc_sets() {
                return Ok(sets.set(segment).clone());
            }
            let mut set = DocSet::empty(searcher.segment(segment).max_doc());
            input.scan_segment(segment, ScanOrder::OldestFirst, &mut |block| {
                block.docs.iter().for_each(|doc| set.insert(*doc));
                Ok(())
            })?;
            Ok(set)
        })
    }

    pub fn set(&self, segment: usize) -> &DocSet {
        &self.sets[segment]
    }

    pub fn count(&self, segment: usize) -> usize {
        self.counts[segment]
    }
}

impl Input for DocSets {
    fn owner_count(&self) -> usize {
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
        let owners = [0; BLOCK_DOCS];
        let mut docs = Vec::with_capacity(2 * BLOCK_DOCS);
        for stretch in order.arrange(0..words.div_ceil(block_words)) {
            self.limits.check()?;
            docs.clear();
            set.fill(
                stretch * block_words..(stretch + 1) * block_words,
                &mut docs,
            );
            for block in order.arrange(0..docs.len().div_ceil(BLOCK_DOCS)) {
                let docs = &docs[block * BLOCK_DOCS..docs.len().min((block + 1) * BLOCK_DOCS)];
                let owners = &owners[..docs.len()];
                sink(Block {
                    segment,
                    docs,
                    owners,
                })?;
            }
        }
        Ok(())
    }

    fn owner_counts(&self) -> Option<&[u32]> {
        Some(&self.total)
    }

    fn as_doc_sets(&self) -> Option<&DocSets> {
        Some(self)
    }

    fn is_stored(&self) -> bool {
        true
    }
}
