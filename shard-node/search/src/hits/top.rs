//! Finds the best documents of each owner.

use std::ops::Range;
use std::sync::Arc;

use multiversion::multiversion;
use reckon_columns::doc_set::DocId;
use reckon_common::Result;
use reckon_common::budget::Charge;
use reckon_common::partial::hits::Hit;
use reckon_common::partial::{Hits, merge_aligned};
use reckon_common::request::collapse::Collapse;
use reckon_common::request::hits::HitsRequest;
use reckon_common::request::paging::After;
use reckon_common::request::sort::{Direction, Sort, SortBy};
use reckon_common::tuple::Place;
use reckon_common::value::Scalar;
use smallvec::SmallVec;

use super::after::Start;
use super::candidates::{Candidate, Candidates};
use super::groups::Groups;
use super::ranks::Ranks;
use crate::input::{Block, Input, ScanOrder, in_parallel};
use crate::scatter;
use crate::shard_search::ShardSearch;
use crate::values::Values;

/// Few ranks reach the threshold, so this many are first ruled out together, in vector registers.
const RUN_RANKS: usize = 128;

/// Which documents are the best, and what is noted of their scores.
#[derive(Clone, Copy)]
pub struct Criteria<'a> {
    sort: &'a Sort,
    window: usize,
    after: Option<&'a After>,
    collapse: Option<&'a Collapse>,
    shows_scores: bool,
    shows_max_score: bool,
}

impl<'a> Criteria<'a> {
    pub fn by(sort: &'a Sort, window: usize) -> Self {
        Self {
            sort,
            window,
            after: None,
            collapse: None,
            shows_scores: false,
            shows_max_score: false,
        }
    }

    pub fn of(request: &'a HitsRequest, window: usize) -> Self {
        Self {
            sort: &request.sort,
            window,
            after: request.after.as_ref(),
            collapse: request.collapse.as_deref(),
            shows_scores: request.shows_scores(),
            shows_max_score: request.shows_max_score(),
        }
    }

    pub fn select(self, search: &ShardSearch, input: &Arc<dyn Input>) -> Result<Hits> {
        let owners = input.owner_count();
        if let Some(counts) = input.owner_counts().filter(|_| !self.shows_max_score) {
            let mut collector = TopCollector::new(search, self, input.as_ref(), owners)?;
            collector.scan_while_hopeful(input.as_ref(), counts)?;
            return collector.finish(&[]);
        }
        let mut slices = in_parallel(&search.searcher, input, owners * self.window, |slice| {
            let mut collector = TopCollector::new(search, self, slice, owners)?;
            collector.scan(slice)?;
            collector.finish(&[])
        })?;
        match slices.len() {
            1 => Ok(slices.swap_remove(0)),
            _ => merge_aligned(&slices, owners),
        }
    }
}

pub fn top(search: &ShardSearch, request: &HitsRequest, input: &Arc<dyn Input>) -> Result<Hits> {
    Criteria::of(request, request.window()).select(search, input)
}

pub struct TopCollector<'a> {
    search: &'a ShardSearch,
    criteria: Criteria<'a>,
    keys: Vec<Ranks<'a>>,
    order: ScanOrder,
    start: Option<Start>,
    groups: Option<Groups>,
    /// For each owner, the worst first rank that may still be among its best.
    thresholds: Vec<u64>,
    candidates: Candidates,
    totals: Vec<u64>,
    max_scores: Vec<f32>,
    first_ranks: Vec<u64>,
    charge: Charge,
}

impl<'a> TopCollector<'a> {
    /// For `owners` buckets whose documents are among those of `input`.
    pub fn new(
        search: &'a ShardSearch,
        criteria: Criteria<'a>,
        input: &dyn Input,
        owners: usize,
    ) -> Result<Self> {
        let searcher = &search.searcher;
        let sort_keys = &criteria.sort.keys;
        let bytes_each = size_of::<Candidate>() + 8 * (3 + sort_keys.len());
        let charge = searcher
            .limits
            .memory
            .charge(owners.saturating_mul(bytes_each))?;
        let keys = sort_keys.iter().map(|key| Ranks::new(search, key, input));
        let keys = keys.collect::<Result<Vec<_>>>()?;
        // Values tend to grow with time, and meeting the best documents early spares most work.
        let order = match (&sort_keys[0].by, sort_keys[0].direction) {
            (SortBy::Score, _) | (_, Direction::Ascending) => ScanOrder::OldestFirst,
            (_, Direction::Descending) => ScanOrder::NewestFirst,
        };
        let groups = criteria
            .collapse
            .map(|collapse| Groups::new(searcher, collapse, input));
        Ok(Self {
            search,
            criteria,
            start: criteria
                .after
                .map(|after| Start::new(after, &keys, search.slot)),
            groups: groups.transpose()?,
            keys,
            order,
            thresholds: vec![u64::MAX; owners],
            candidates: Candidates::new(owners, criteria.window),
            totals: vec![0; owners],
            max_scores: vec![f32::NAN; owners],
            first_ranks: Vec::new(),
            charge,
        })
    }

    pub fn scan(&mut self, input: &dyn Input) -> Result<()> {
        input.scan_in(self.order, &mut |block| self.collect(block))
    }

    /// Leaves each segment once its remaining values cannot beat what every owner has.
    fn scan_while_hopeful(&mut self, input: &dyn Input, counts: &[u32]) -> Result<()> {
        for segment in self.order.arrange(0..input.segment_count()) {
            let max_doc = self.search.searcher.segment(segment).max_doc() as usize;
            if !self.has_hope(segment, 0..max_doc, counts) {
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
                Ok(!blocks.is_power_of_two() || self.has_hope(segment, rest, counts))
            })?;
        }
        self.totals = counts.iter().copied().map(u64::from).collect();
        Ok(())
    }

    fn has_hope(&self, segment: usize, docs: Range<usize>, counts: &[u32]) -> bool {
        let best = self.keys[0].best_among(segment, docs);
        let mut owners = self.thresholds.iter().zip(&self.totals).zip(counts);
        owners.any(|((threshold, seen), count)| best <= *threshold && *seen < u64::from(*count))
    }

    pub fn collect(&mut self, block: Block<'_>) -> Result<()> {
        match self.totals.as_mut_slice() {
            [total] => *total += block.docs.len() as u64,
            totals => {
                scatter::update_each(totals, block.owners, block.owners, |total, _| *total += 1)
            }
        }
        if self.criteria.window == 0 {
            return Ok(());
        }
        if self.criteria.shows_max_score {
            let scores = self.search.scores(block.segment)?.of_all(block.docs);
            for (owner, score) in block.owners.iter().zip(scores) {
                let best = &mut self.max_scores[*owner as usize];
                *best = best.max(score);
            }
        }
        let floor = self.start.as_ref().map_or(0, Start::first_rank);
        let mut ranks = std::mem::take(&mut self.first_ranks);
        self.keys[0].read(block.segment, block.docs, &mut ranks)?;
        let runs = ranks.chunks(RUN_RANKS).zip((0..).step_by(RUN_RANKS));
        for (run, start) in runs {
            if matches!(self.thresholds[..], [threshold] if least(run) > threshold) {
                continue;
            }
            let (owners, docs) = (&block.owners[start..], &block.docs[start..]);
            self.candidates.warm(&owners[..run.len()]);
            for ((&rank, &owner), &doc) in run.iter().zip(owners).zip(docs) {
                if rank <= self.thresholds[owner as usize] && rank >= floor {
                    self.admit(owner as usize, rank, block.segment, doc)?;
                }
            }
        }
        self.first_ranks = ranks;
        Ok(())
    }

    #[cold]
    fn admit(&mut self, owner: usize, first_rank: u64, segment: usize, doc: DocId) -> Result<()> {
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
            .start
            .as_ref()
            .is_some_and(|start| !start.precedes(&candidate.ranks, candidate.segment, doc))
        {
            return Ok(());
        }
        let groups = self.groups.as_ref();
        if let Some(worst) = self
            .candidates
            .offer(owner, candidate, groups, &mut self.charge)?
        {
            // Going forwards with one key, a later document loses every tie.
            let loses_ties = self.keys.len() == 1 && self.order == ScanOrder::OldestFirst;
            self.thresholds[owner] = worst.saturating_sub(loses_ties.into());
        }
        Ok(())
    }

    /// Each hit carries its group, or else its least value in each of `metrics`.
    pub fn finish(mut self, metrics: &[Values]) -> Result<Hits> {
        let Criteria {
            window,
            shows_scores,
            ..
        } = self.criteria;
        let carried = self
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
        for owner in 0..self.thresholds.len() {
            for candidate in self.candidates.ranked(owner) {
                let (segment, doc) = (candidate.segment as usize, candidate.doc);
                sort_key.clear();
                for (key, rank) in self.keys.iter().zip(&candidate.ranks) {
                    key.legend.write(*rank, &mut sort_key);
                }
                let held =
                    |of: &Values| (Place::ascending(of.kind), of.of_doc(segment, doc).next());
                write_tuple(carried.iter().map(held), &mut values);
                let hit = Hit {
                    sort_key: &sort_key,
                    address: candidate.address(self.search.slot),
                    score: match shows_scores {
                        true => self.search.scores(segment)?.of(doc),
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
