//! Finds the best documents of each parent bucket.
//!
//! The scan reads only the first sort key, and compares it with a threshold for the parent bucket.
//! The other sort keys are read only for the few documents that reach the threshold.

use std::ops::Range;
use std::sync::Arc;

use multiversion::multiversion;
use reckon_base::Result;
use reckon_base::budget::Charge;
use reckon_columns::doc_set::DocId;
use reckon_query::partial::hits::Hit;
use reckon_query::partial::{Hits, merge_aligned};
use reckon_query::request::collapse::Collapse;
use reckon_query::request::hits::HitsRequest;
use reckon_query::request::paging::After;
use reckon_query::request::sort::{Direction, Sort, SortBy};
use reckon_values::tuple::Place;
use reckon_values::value::Scalar;
use smallvec::SmallVec;

use super::candidates::{Candidate, Candidates};
use super::groups::Groups;
use super::ranks::Ranks;
use super::search_after::SearchAfter;
use crate::matches::Matches;
use crate::scan::{Block, Input, ScanOrder, in_parallel, scatter};
use crate::values::Values;

/// Few documents reach the threshold, so the scan first tests this many ranks at once with vector
/// instructions. If no rank reaches the threshold, the scan skips them all.
const RUN_RANKS: usize = 128;

/// How hits are sorted, how many are kept, and which scores are reported with them.
#[derive(Clone, Copy)]
pub(crate) struct TopOptions<'a> {
    sort: &'a Sort,
    window: usize,
    after: Option<&'a After>,
    collapse: Option<&'a Collapse>,
    shows_scores: bool,
    shows_max_score: bool,
}

impl<'a> TopOptions<'a> {
    /// Returns options for the best `window` documents by a sort, without scores.
    pub(crate) fn by(sort: &'a Sort, window: usize) -> Self {
        Self {
            sort,
            window,
            after: None,
            collapse: None,
            shows_scores: false,
            shows_max_score: false,
        }
    }

    pub(crate) fn of(request: &'a HitsRequest, window: usize) -> Self {
        Self {
            sort: &request.sort,
            window,
            after: request.after.as_ref(),
            collapse: request.collapse.as_deref(),
            shows_scores: request.shows_scores(),
            shows_max_score: request.shows_max_score(),
        }
    }

    /// Returns the best hits of each parent bucket of `input`.
    pub(crate) fn select(self, matches: &Matches, input: &Arc<dyn Input>) -> Result<Hits> {
        let parent_count = input.parent_count();
        if let Some(counts) = input.parent_counts().filter(|_| !self.shows_max_score) {
            let mut collector = TopCollector::new(matches, self, input.as_ref(), parent_count)?;
            collector.scan_with_pruning(input.as_ref(), counts)?;
            return collector.finish(&[]);
        }
        let mut slices = in_parallel(
            matches.reader(),
            input,
            parent_count * self.window,
            |slice| {
                let mut collector = TopCollector::new(matches, self, slice, parent_count)?;
                collector.scan(slice)?;
                collector.finish(&[])
            },
        )?;
        match slices.len() {
            1 => Ok(slices.swap_remove(0)),
            _ => merge_aligned(&slices, parent_count),
        }
    }
}

pub(crate) fn top(
    matches: &Matches,
    request: &HitsRequest,
    input: &Arc<dyn Input>,
) -> Result<Hits> {
    TopOptions::of(request, request.window()).select(matches, input)
}

/// Keeps the best documents of each parent bucket while blocks are scanned.
pub(crate) struct TopCollector<'a> {
    matches: &'a Matches,
    options: TopOptions<'a>,
    keys: Vec<Ranks<'a>>,
    order: ScanOrder,
    search_after: Option<SearchAfter>,
    groups: Option<Groups>,
    /// For each parent bucket, the worst rank for the first sort key with which a document can
    /// still become a hit.
    thresholds: Vec<u64>,
    candidates: Candidates,
    totals: Vec<u64>,
    max_scores: Vec<f32>,
    first_ranks: Vec<u64>,
    charge: Charge,
}

impl<'a> TopCollector<'a> {
    /// Creates a collector for `parent_count` parent buckets. `input` must include every document
    /// that will be collected.
    pub(crate) fn new(
        matches: &'a Matches,
        options: TopOptions<'a>,
        input: &dyn Input,
        parent_count: usize,
    ) -> Result<Self> {
        let searcher = &matches.searcher;
        let sort_keys = &options.sort.keys;
        let bytes_each = size_of::<Candidate>() + 8 * (3 + sort_keys.len());
        let charge = searcher
            .memory()
            .charge(parent_count.saturating_mul(bytes_each))?;
        let keys = sort_keys.iter().map(|key| Ranks::new(matches, key, input));
        let keys = keys.collect::<Result<Vec<_>>>()?;
        // Values tend to grow over time, so a descending sort scans the newest documents first.
        // Finding the best documents early lets the threshold reject more of the others.
        let order = match (&sort_keys[0].by, sort_keys[0].direction) {
            (SortBy::Score, _) | (_, Direction::Ascending) => ScanOrder::OldestFirst,
            (_, Direction::Descending) => ScanOrder::NewestFirst,
        };
        let groups = options
            .collapse
            .map(|collapse| Groups::new(searcher, collapse, input));
        Ok(Self {
            matches,
            options,
            search_after: options
                .after
                .map(|after| SearchAfter::new(after, &keys, matches.searcher.shard.in_search)),
            groups: groups.transpose()?,
            keys,
            order,
            thresholds: vec![u64::MAX; parent_count],
            candidates: Candidates::new(parent_count, options.window),
            totals: vec![0; parent_count],
            max_scores: vec![f32::NAN; parent_count],
            first_ranks: Vec::new(),
            charge,
        })
    }

    pub(crate) fn scan(&mut self, input: &dyn Input) -> Result<()> {
        input.scan_in(self.order, &mut |block| self.collect(block))
    }

    /// Scans `input`, but leaves a segment once its remaining values cannot improve the hits of any
    /// parent bucket. `counts` holds the number of documents in each parent bucket.
    fn scan_with_pruning(&mut self, input: &dyn Input, counts: &[u32]) -> Result<()> {
        for segment in self.order.arrange(0..input.segment_count()) {
            let max_doc = self.matches.searcher.segment(segment).max_doc() as usize;
            if !self.is_competitive(segment, 0..max_doc, counts) {
                continue;
            }
            let mut blocks = 0_usize;
            input.scan_while(segment, self.order, &mut |block| {
                self.collect(block)?;
                let rest = match self.order {
                    ScanOrder::OldestFirst => block.docs[block.docs.len() - 1] as usize..max_doc,
                    ScanOrder::NewestFirst => 0..block.docs[0] as usize,
                };
                blocks += 1;
                // `is_competitive` reads every parent bucket, so the scan calls it only after
                // blocks 1, 2, 4, 8 and so on.
                Ok(!blocks.is_power_of_two() || self.is_competitive(segment, rest, counts))
            })?;
        }
        self.totals = counts.iter().copied().map(u64::from).collect();
        Ok(())
    }

    /// True if one of `docs` could still become a hit of some parent bucket.
    fn is_competitive(&self, segment: usize, docs: Range<usize>, counts: &[u32]) -> bool {
        let best = self.keys[0].best_among(segment, docs);
        let mut parents = self.thresholds.iter().zip(&self.totals).zip(counts);
        parents.any(|((threshold, seen), count)| best <= *threshold && *seen < u64::from(*count))
    }

    pub(crate) fn collect(&mut self, block: Block<'_>) -> Result<()> {
        match self.totals.as_mut_slice() {
            [total] => *total += block.docs.len() as u64,
            totals => {
                scatter::update_each(totals, block.parents, block.parents, |total, _| *total += 1)
            }
        }
        if self.options.window == 0 {
            return Ok(());
        }
        if self.options.shows_max_score {
            let scores = self.matches.scores(block.segment)?.of_all(block.docs);
            for (parent, score) in block.parents.iter().zip(scores) {
                let best = &mut self.max_scores[*parent as usize];
                *best = best.max(score);
            }
        }
        let min_rank = self
            .search_after
            .as_ref()
            .map_or(0, SearchAfter::first_rank);
        let mut ranks = std::mem::take(&mut self.first_ranks);
        self.keys[0].read(block.segment, block.docs, &mut ranks)?;
        let runs = ranks.chunks(RUN_RANKS).zip((0..).step_by(RUN_RANKS));
        for (run, start) in runs {
            if matches!(self.thresholds[..], [threshold] if least(run) > threshold) {
                continue;
            }
            let (parents, docs) = (&block.parents[start..], &block.docs[start..]);
            self.candidates.prefetch(&parents[..run.len()]);
            for ((&rank, &parent), &doc) in run.iter().zip(parents).zip(docs) {
                if rank <= self.thresholds[parent as usize] && rank >= min_rank {
                    self.add_candidate(parent as usize, rank, block.segment, doc)?;
                }
            }
        }
        self.first_ranks = ranks;
        Ok(())
    }

    #[cold]
    fn add_candidate(
        &mut self,
        parent: usize,
        first_rank: u64,
        segment: usize,
        doc: DocId,
    ) -> Result<()> {
        let mut ranks = SmallVec::from_slice(&[first_rank]);
        for key in &self.keys[1..] {
            ranks.push(key.of_doc(segment, doc)?);
        }
        let candidate = Candidate {
            ranks,
            segment: segment as u32,
            doc,
        };
        if self
            .search_after
            .as_ref()
            .is_some_and(|start| !start.precedes(&candidate.ranks, candidate.segment, doc))
        {
            return Ok(());
        }
        let groups = self.groups.as_ref();
        if let Some(worst) = self
            .candidates
            .offer(parent, candidate, groups, &mut self.charge)?
        {
            // Ties go to the earlier document. So if there is one sort key and the scan goes
            // forward, the documents still to come must beat `worst` and not just equal it.
            let loses_ties = self.keys.len() == 1 && self.order == ScanOrder::OldestFirst;
            self.thresholds[parent] = worst.saturating_sub(loses_ties.into());
        }
        Ok(())
    }

    /// Returns the hits. Besides its sort values, each hit carries its lowest value in each of
    /// `metrics`. With a `collapse`, it carries its value of the collapse field instead.
    pub(crate) fn finish(mut self, metrics: &[Values]) -> Result<Hits> {
        let TopOptions {
            window,
            shows_scores,
            ..
        } = self.options;
        let included = self
            .groups
            .as_ref()
            .map_or(metrics, |groups| std::slice::from_ref(&groups.values));
        let mut hits = Hits {
            limit: u32::try_from(window).unwrap_or(u32::MAX),
            collapsed: self.groups.is_some(),
            totals: self.totals,
            max_scores: self.max_scores,
            ..Hits::default()
        };
        let (mut sort_key, mut values) = (Vec::new(), Vec::new());
        for parent in 0..self.thresholds.len() {
            for candidate in self.candidates.ranked(parent) {
                let (segment, doc) = (candidate.segment as usize, candidate.doc);
                sort_key.clear();
                for (key, rank) in self.keys.iter().zip(&candidate.ranks) {
                    key.decoder.write(*rank, &mut sort_key);
                }
                let first_value =
                    |of: &Values| (Place::ascending(of.kind), of.of_doc(segment, doc).next());
                write_tuple(included.iter().map(first_value), &mut values);
                let hit = Hit {
                    sort_key: &sort_key,
                    address: candidate.address(self.matches.searcher.shard.in_search),
                    score: match shows_scores {
                        true => self.matches.scores(segment)?.of(doc),
                        false => f32::NAN,
                    },
                    values: &values,
                };
                hit.append_to(&mut hits)?;
            }
            hits.ends.push(hits.docs.len() as u32);
        }
        Ok(hits)
    }
}

#[multiversion(targets("x86_64+avx512vl", "x86_64+avx2"))]
fn least(ranks: &[u64]) -> u64 {
    let mut least = u64::MAX;
    for &rank in ranks {
        least = least.min(rank);
    }
    least
}

fn write_tuple(parts: impl Iterator<Item = (Place, Option<Scalar>)>, tuple: &mut Vec<u8>) {
    tuple.clear();
    parts.for_each(|(place, value)| place.write_value(value.as_ref(), tuple));
}
