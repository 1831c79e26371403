//! Finds the group head of every group of a `collapse`, and ranks the groups for the coordinator.
//!
//! A group head is the document that represents its group. A search uses this module when a shard's
//! best hits are not enough to build the reply: when groups must be counted, or when a group's head
//! on one shard may lose to a document of that group on another shard.

use std::sync::Arc;

use hashbrown::HashMap;
use reckon_base::budget::Charge;
use reckon_base::{Error, Result};
use reckon_columns::doc_set::DocId;
use reckon_query::partial::{Buckets, Hits, KeyList, PartialState};
use reckon_query::request::hits::HitsRequest;

use super::groups;
use super::ranks::{RankDecoder, Ranks};
use super::search_after::SearchAfter;
use crate::buckets::counts::{BucketCounts, SlotList};
use crate::buckets::keys::{Component, KeySource};
use crate::matches::Matches;
use crate::ranking::{Cutoff, Ranking, TopSlots};
use crate::scan::{Input, Limits};
use crate::values::BlockValues;

/// Every group that has a document on this shard, with its group head.
///
/// `groups` lists the groups in key order, and a group's position there is called its slot.
/// `heads`, `ranks` and `scores` are in the same order.
pub(crate) struct GroupHeads {
    shard_index: u32,
    groups: BucketCounts,
    heads: Vec<GroupHead>,
    /// One decoder for each sort key: first the keys that choose a group head, then the keys of the
    /// search's sort. The list is empty if the groups are only counted.
    decoders: Vec<RankDecoder>,
    /// The number of sort keys that choose a group head.
    head_keys: usize,
    search_after: Option<SearchAfter>,
    /// The ranks of all group heads in one flat list. Each head has one rank for each of
    /// `decoders`.
    ranks: Vec<u64>,
    /// The score of each group head. The list is empty unless hits show their scores.
    scores: Vec<f32>,
    _charge: Charge,
}

#[derive(Clone, Copy)]
struct GroupHead {
    first_rank: u64,
    segment: u32,
    doc: DocId,
}

/// The best document so far of each group, by the group's key number.
enum Table {
    Flat(Vec<GroupHead>),
    /// A hash map saves memory when there are many more possible keys than documents.
    Hashed(HashMap<u32, GroupHead>),
}

impl GroupHeads {
    pub(crate) fn find(
        matches: &Matches,
        request: &HitsRequest,
        hit_docs: Arc<dyn Input>,
    ) -> Result<Self> {
        let Some(collapse) = request.streamed_collapse() else {
            return Err(Error::internal("the search has no groups to list"));
        };
        let searcher = &matches.searcher;
        let keys = groups::numbered(searcher, collapse, hit_docs.as_ref())?;
        let mut sort = Vec::new();
        if request.compares_all_heads() {
            for key in request.head_keys().iter().chain(&request.sort.keys) {
                sort.push(Ranks::new(matches, key, hit_docs.as_ref())?);
            }
        }
        let mut charge = searcher.memory().charge(0)?;
        let (present, heads): (Vec<u32>, Vec<GroupHead>) =
            choose_heads(hit_docs.as_ref(), &keys, &mut sort, &mut charge)?
                .into_iter()
                .unzip();
        let bytes_each = size_of::<GroupHead>() + size_of::<u64>() * sort.len() + size_of::<f32>();
        charge.resize(heads.len().saturating_mul(bytes_each))?;

        let (mut ranks, mut scores) = (Vec::with_capacity(heads.len() * sort.len()), Vec::new());
        if let [_, later_keys @ ..] = sort.as_slice() {
            let shows_scores = request.shows_scores();
            for head in &heads {
                ranks.push(head.first_rank);
                for key in later_keys {
                    ranks.push(head.rank_by(key)?);
                }
                if shows_scores {
                    scores.push(matches.scores(head.segment as usize)?.of(head.doc));
                }
            }
        }
        let head_keys = request.head_keys().len();
        let after = request.after.as_ref().filter(|_| !sort.is_empty());
        Ok(Self {
            head_keys,
            search_after: after.map(|after| {
                SearchAfter::new(after, &sort[head_keys..], matches.searcher.shard.in_search)
            }),
            shard_index: matches.searcher.shard.in_search,
            groups: BucketCounts::of_distinct_keys(
                searcher.limits(),
                hit_docs,
                Arc::new(keys),
                present,
            )?,
            heads,
            decoders: sort.into_iter().map(|key| key.decoder).collect(),
            ranks,
            scores,
            _charge: charge,
        })
    }

    /// Picks the `limit` groups whose heads come first in the search's sort, and returns their
    /// slots in key order. Groups up to `search_after` are skipped.
    fn best(&self, limit: usize) -> Vec<u32> {
        let sort_key = |slot: &u32| {
            let head = self.heads[*slot as usize];
            (
                &self.ranks_of(*slot)[self.head_keys..],
                head.segment,
                head.doc,
            )
        };
        let (mut best, mut threshold) = (Vec::new(), None);
        for slot in 0..self.heads.len() as u32 {
            let key @ (ranks, segment, doc) = sort_key(&slot);
            let is_after_cursor = |start: &SearchAfter| start.precedes(ranks, segment, doc);
            if threshold.is_none_or(|worst| key < worst)
                && self.search_after.as_ref().is_none_or(is_after_cursor)
            {
                best.push(slot);
            }
            if best.len() > 2 * limit {
                threshold = Some(sort_key(best.select_nth_unstable_by_key(limit, sort_key).1));
                best.truncate(limit);
            }
        }
        best.sort_unstable_by_key(sort_key);
        best.truncate(limit);
        best.sort_unstable();
        best
    }

    fn ranks_of(&self, slot: u32) -> &[u64] {
        let (first, width) = (slot as usize * self.decoders.len(), self.decoders.len());
        &self.ranks[first..first + width]
    }

    /// Returns the group heads as hits. Each group gets its own list with a limit of one hit, so
    /// merging the lists of several shards keeps the best group head.
    fn hits(&self, slots: &[u32]) -> Result<Hits> {
        let heads = slots.iter().map(|slot| self.heads[*slot as usize]);
        let score = |slot: &u32| self.scores.get(*slot as usize).copied().unwrap_or(f32::NAN);
        let len = slots.len();
        let mut hits = Hits {
            limit: 1,
            ends: (1..=len as u32).collect(),
            totals: vec![1; len],
            max_scores: vec![f32::NAN; len],
            slots: vec![self.shard_index; len],
            segments: heads.clone().map(|head| head.segment).collect(),
            docs: heads.map(|head| head.doc).collect(),
            scores: slots.iter().map(score).collect(),
            ..Hits::default()
        };
        for &slot in slots {
            hits.sort_keys.push_with(|tuple| {
                let ranked = self.decoders.iter().zip(self.ranks_of(slot));
                ranked.for_each(|(decoder, rank)| decoder.write(*rank, tuple));
            })?;
        }
        Ok(hits)
    }
}

impl Ranking for GroupHeads {
    fn counts(&self) -> &BucketCounts {
        &self.groups
    }

    fn top(&self, _parent: usize, cutoff: Cutoff) -> Result<TopSlots> {
        if self.decoders.is_empty() {
            return Err(Error::internal(
                "groups that are only counted have no order",
            ));
        }
        // No bound is sent for the groups that are left out. The coordinator uses the sort values
        // of the worst group head in this list as that bound.
        Ok(TopSlots {
            slots: self.best(cutoff.limit),
            bound: None,
        })
    }

    fn has_numeric_sort_values(&self) -> bool {
        false
    }

    /// Each group becomes a bucket. Its group head travels as the bucket's only sub-aggregation.
    fn buckets(&self, limits: &Limits, listed: &SlotList) -> Result<Buckets> {
        let mut buckets = self.groups.buckets(limits, listed)?;
        if !self.decoders.is_empty() {
            buckets
                .children
                .push(self.hits(&listed.slots)?.into_partial());
        }
        Ok(buckets)
    }
}

/// Returns the key number and the group head of each group in `input`, in key order.
fn choose_heads(
    input: &dyn Input,
    keys: &Component,
    sort: &mut [Ranks<'_>],
    charge: &mut Charge,
) -> Result<Vec<(u32, GroupHead)>> {
    let mut table = Table::new(keys.key_count() as usize, input.expected_len(), charge)?;
    let (mut groups, mut first_ranks) = (BlockValues::default(), Vec::new());
    input.scan(&mut |block| {
        keys.read(block.segment, block.docs, &mut groups);
        match sort.first_mut() {
            Some(key) => key.read(block.segment, block.docs, &mut first_ranks)?,
            None => first_ranks.resize(block.docs.len(), 0),
        }
        let later_keys = sort.get(1..).unwrap_or_default();
        for (value, group) in groups.values.iter().enumerate() {
            let position = groups.position(value);
            let candidate = GroupHead {
                first_rank: first_ranks[position],
                segment: block.segment as u32,
                doc: block.docs[position],
            };
            let current = table.head_of(*group);
            if current.is_vacant() || candidate.beats(*current, later_keys)? {
                *current = candidate;
            }
        }
        charge.resize(table.peak_bytes())
    })?;
    Ok(table.into_sorted())
}

impl GroupHead {
    const VACANT: Self = Self {
        first_rank: u64::MAX,
        segment: u32::MAX,
        doc: 0,
    };

    fn is_vacant(self) -> bool {
        self.segment == Self::VACANT.segment
    }

    fn rank_by(self, key: &Ranks<'_>) -> Result<u64> {
        key.of_doc(self.segment as usize, self.doc)
    }

    /// True if this document sorts before `earlier`. The earlier document wins a tie.
    #[inline]
    fn beats(self, earlier: Self, later_keys: &[Ranks<'_>]) -> Result<bool> {
        let mut ordering = self.first_rank.cmp(&earlier.first_rank);
        for key in later_keys {
            if ordering.is_ne() {
                break;
            }
            ordering = self.rank_by(key)?.cmp(&earlier.rank_by(key)?);
        }
        Ok(ordering.is_lt())
    }
}

impl Table {
    /// The memory that one entry takes in the table and in its sorted copy together.
    const ENTRY_BYTES: usize = 2 * size_of::<(u32, GroupHead)>();

    fn new(key_count: usize, documents: usize, charge: &mut Charge) -> Result<Self> {
        if key_count / 2 > documents {
            return Ok(Self::Hashed(HashMap::new()));
        }
        charge.resize(key_count * Self::ENTRY_BYTES)?;
        Ok(Self::Flat(vec![GroupHead::VACANT; key_count]))
    }

    #[inline]
    fn head_of(&mut self, group: u32) -> &mut GroupHead {
        match self {
            Self::Flat(heads) => &mut heads[group as usize],
            Self::Hashed(heads) => heads.entry(group).or_insert(GroupHead::VACANT),
        }
    }

    fn peak_bytes(&self) -> usize {
        match self {
            Self::Flat(heads) => heads.len() * Self::ENTRY_BYTES,
            Self::Hashed(heads) => heads.capacity() * Self::ENTRY_BYTES,
        }
    }

    fn into_sorted(self) -> Vec<(u32, GroupHead)> {
        match self {
            Self::Flat(heads) => (0..)
                .zip(heads)
                .filter(|(_, head)| !head.is_vacant())
                .collect(),
            Self::Hashed(heads) => {
                let mut sorted: Vec<_> = heads.into_iter().collect();
                sorted.sort_unstable_by_key(|(group, _)| *group);
                sorted
            }
        }
    }
}
