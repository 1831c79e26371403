//! Finds the best documents of each owner.

use std::sync::Arc;

use reckon_common::budget::Charge;
use reckon_common::partial::hits::{Address, Hit};
use reckon_common::partial::{Hits, merge_aligned};
use reckon_common::request::hits::HitsRequest;
use reckon_common::request::sort::{Direction, SortBy};
use reckon_common::{Result, tuple};
use smallvec::SmallVec;

use super::ranks::Ranks;
use crate::doc_set::DocId;
use crate::search::input::{Block, Input, ScanOrder, in_parallel};
use crate::search::shard_search::ShardSearch;

pub fn top(search: &ShardSearch, request: &HitsRequest, input: &Arc<dyn Input>) -> Result<Hits> {
    let owners = input.owner_count();
    let mut slices = in_parallel(
        &search.searcher,
        input,
        owners * request.window(),
        |slice| {
            let mut collector = TopCollector::new(search, request, slice)?;
            slice.scan_in(collector.order, &mut |block| collector.collect(block))?;
            collector.finish()
        },
    )?;
    match slices.len() {
        1 => Ok(slices.swap_remove(0)),
        _ => merge_aligned(&slices, owners),
    }
}

/// Sorts best first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    ranks: SmallVec<[u64; 2]>,
    segment: u32,
    doc: DocId,
}

struct TopCollector<'a> {
    search: &'a ShardSearch,
    request: &'a HitsRequest,
    keys: Vec<Ranks<'a>>,
    order: ScanOrder,
    /// For each owner, the worst first rank that may still be among its best.
    thresholds: Vec<u64>,
    candidates: Vec<Vec<Candidate>>,
    totals: Vec<u64>,
    max_scores: Vec<f32>,
    first_ranks: Vec<u64>,
    charge: Charge,
}

impl<'a> TopCollector<'a> {
    fn new(search: &'a ShardSearch, request: &'a HitsRequest, input: &dyn Input) -> Result<Self> {
        let owners = input.owner_count();
        let charge = search
            .searcher
            .limits
            .memory
            .charge_for::<[u64; 6]>(owners)?;
        let keys = request
            .sort
            .keys
            .iter()
            .map(|key| Ranks::new(search, key, input));
        // Values tend to grow with time, and meeting the best documents early spares most work.
        let first = &request.sort.keys[0];
        let order = match (&first.by, first.direction) {
            (SortBy::Field(_) | SortBy::Doc, Direction::Descending) => ScanOrder::NewestFirst,
            _ => ScanOrder::OldestFirst,
        };
        Ok(Self {
            search,
            request,
            keys: keys.collect::<Result<_>>()?,
            order,
            thresholds: vec![u64::MAX; owners],
            candidates: (0..owners).map(|_| Vec::new()).collect(),
            totals: vec![0; owners],
            max_scores: vec![f32::NAN; owners],
            first_ranks: Vec::new(),
            charge,
        })
    }

    fn collect(&mut self, block: Block<'_>) -> Result<()> {
        match self.totals.as_mut_slice() {
            [total] => *total += block.docs.len() as u64,
            totals => block
                .owners
                .iter()
                .for_each(|owner| totals[*owner as usize] += 1),
        }
        if self.request.shows_max_score() {
            let scores = self.search.scores(block.segment)?.of_all(block.docs);
            for (owner, score) in block.owners.iter().zip(scores) {
                let best = &mut self.max_scores[*owner as usize];
                *best = best.max(score);
            }
        }
        let mut ranks = std::mem::take(&mut self.first_ranks);
        self.keys[0].read(block.segment, block.docs, &mut ranks)?;
        for ((&rank, &owner), &doc) in ranks.iter().zip(block.owners).zip(block.docs) {
            if rank <= self.thresholds[owner as usize] {
                self.admit(owner as usize, rank, block.segment, doc)?;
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
        let window = self.request.window();
        let candidates = &mut self.candidates[owner];
        if candidates.len() == candidates.capacity() {
            self.charge
                .grow(candidates.len().max(4) * (size_of::<Candidate>() + 8 * ranks.len()))?;
        }
        candidates.push(Candidate {
            ranks,
            segment: segment as u32,
            doc,
        });
        if candidates.len() >= 2 * window {
            let (_, worst, _) = candidates.select_nth_unstable(window - 1);
            // Going forwards with one key, a later document loses every tie.
            let loses_ties = self.keys.len() == 1 && self.order == ScanOrder::OldestFirst;
            self.thresholds[owner] = worst.ranks[0].saturating_sub(loses_ties.into());
            candidates.truncate(window);
        }
        Ok(())
    }

    fn finish(mut self) -> Result<Hits> {
        let window = self.request.window();
        let mut hits = Hits {
            limit: u32::try_from(window).unwrap_or(u32::MAX),
            ..Hits::default()
        };
        for mut candidates in std::mem::take(&mut self.candidates) {
            candidates.sort_unstable();
            for candidate in candidates.iter().take(window) {
                self.append(candidate, &mut hits)?;
            }
            hits.ends.push(hits.docs.len() as u32);
        }
        hits.totals = self.totals;
        hits.max_scores = self.max_scores;
        Ok(hits)
    }

    fn append(&self, candidate: &Candidate, hits: &mut Hits) -> Result<()> {
        let &Candidate { segment, doc, .. } = candidate;
        let values = self
            .keys
            .iter()
            .zip(&candidate.ranks)
            .map(|(key, rank)| key.value_of(*rank));
        let hit = Hit {
            sort_key: &tuple::encode(self.request.sort.places(), &values.collect::<Vec<_>>()),
            address: Address {
                slot: self.search.slot,
                segment,
                doc,
            },
            score: match self.request.shows_scores() {
                true => self.search.scores(segment as usize)?.of(doc),
                false => f32::NAN,
            },
        };
        hit.append_to(hits)
    }
}
