//! Chooses the page of hits for a `collapse`, and counts its groups.
//!
//! Each group is shown by one document, its group head. Usually the first round is enough to find
//! the best group heads. With `collapse.sort` or `search_after` it is not. A document that heads a
//! group on one shard may qualify for the page, while the group's true head is on another shard and
//! does not qualify. The groups then go through the top-N protocol (see `top_n/mod.rs`), as buckets
//! whose only sub-aggregation is the group head.

use std::cmp::Reverse;

use reckon_base::Result;
use reckon_messages::shard::rank_task::Best;
use reckon_query::partial::hits::{Address, Hit};
use reckon_query::partial::{Buckets, Hits, KeyList, Partial, PartialState, child, span};
use reckon_query::request::hits::HitsRequest;
use reckon_query::request::sort::SortKey;
use reckon_values::tuple::{self, Place};

use crate::refiner::Refiner;
use crate::shards::unexpected_outcome;
use crate::top_n::{Bounds, Candidates, Proof, Ranking, Scan, Subject};

/// Each list that a shard sends is this many times as long as its previous list.
const LIST_GROWTH: usize = 8;
/// The greatest number of group heads that one look-up may return. Beyond this, a scan needs less
/// memory.
const MAX_LOOKED_UP_HEADS: usize = 1 << 17;

/// Replaces the first round's `hits` with the right group heads, if the first round could not find
/// them. Returns the number of groups, if the request asks for it.
pub(crate) fn refine(refiner: &mut Refiner<'_>, hits: &mut Partial) -> Result<Option<u64>> {
    let request = &refiner.plan.request.hits;
    let Some(collapse) = request.streamed_collapse() else {
        return Ok(None);
    };
    let ranking = GroupRanking::new(request);
    let (winners, group_count) = if collapse.counts_groups {
        let scan = Scan::of_shards(refiner, &ranking, &[0])?;
        (scan.winners, Some(scan.key_counts[0]))
    } else {
        let mut proof = Proof::new(&ranking);
        proof.refine(refiner, GroupBounds::new(&ranking), None)?;
        (proof.finish(refiner)?, None)
    };
    if request.compares_all_heads() {
        let first_round = Hits::take(std::mem::take(hits))?;
        let page = Hits {
            totals: first_round.totals,
            max_scores: first_round.max_scores,
            ..ranking.to_hits(&winners)?
        };
        *hits = page.into_partial();
    }
    Ok(group_count)
}

/// Ranks groups by the position of their group heads in the search's sort.
struct GroupRanking {
    /// The number of best groups to find. It is 0 if the groups are only counted.
    size: usize,
    /// How the values of `collapse.sort` are encoded at the start of a group head's sort key. Those
    /// values only choose the head within its group, so they are skipped when groups are ranked.
    head_places: Vec<Place>,
    /// The sort key of `search_after`. Only group heads that sort after it can win.
    search_after: Option<Vec<u8>>,
}

impl GroupRanking {
    fn new(request: &HitsRequest) -> Self {
        let after = request.after.as_ref();
        Self {
            size: match request.compares_all_heads() {
                true => request.window(),
                false => 0,
            },
            head_places: request.head_keys().iter().map(SortKey::place).collect(),
            search_after: after.map(|after| tuple::encode(request.sort.places(), &after.values)),
        }
    }

    /// Returns a group's head in the form of a top-level hit. The values of `collapse.sort` are
    /// removed from its sort key, and its `values` are set to the group's key.
    fn head_of<'b>(&self, groups: &'b Buckets, group: usize) -> Result<Hit<'b>> {
        let heads = Hits::of(child(&groups.children, 0))?;
        let mut head = Hit::all_of(heads, group)
            .next()
            .ok_or_else(unexpected_outcome)?;
        for place in &self.head_places {
            place.skip(&mut head.sort_key)?;
        }
        head.values = groups.keys.key(group);
        Ok(head)
    }

    /// Returns the heads of the best `size` groups, best first, each with its group's position.
    fn best_heads<'b>(&self, groups: &'b Buckets) -> Result<Vec<(Hit<'b>, u32)>> {
        let mut best: Vec<(Hit<'b>, u32)> = Vec::new();
        if self.size == 0 {
            return Ok(best);
        }
        // A head that sorts after `first_loser` cannot win, which rules out most heads of a large
        // batch.
        let mut first_loser = None;
        for group in 0..groups.counts.len() {
            let head = self.head_of(groups, group)?;
            let after = self.search_after.as_deref();
            if after.is_none_or(|after| head.sort_key > after)
                && first_loser.is_none_or(|loser| head.rank_key() < loser)
            {
                best.push((head, group as u32));
            }
            if best.len() > 2 * self.size {
                best.select_nth_unstable_by_key(self.size, |(head, _)| head.rank_key());
                first_loser = Some(best[self.size].0.rank_key());
                best.truncate(self.size);
            }
        }
        best.sort_unstable_by_key(|(head, _)| head.rank_key());
        best.truncate(self.size);
        Ok(best)
    }

    /// Returns the heads of the winning groups as the search's hits.
    fn to_hits(&self, winners: &Buckets) -> Result<Hits> {
        let heads = self.best_heads(winners)?;
        let mut hits = Hits {
            ends: vec![heads.len() as u32],
            ..Hits::default()
        };
        for (head, _) in heads {
            head.append_to(&mut hits)?;
        }
        Ok(hits)
    }
}

impl Ranking for GroupRanking {
    fn subject(&self) -> Subject<'_> {
        Subject::Groups
    }

    fn parent_count(&self) -> usize {
        1
    }

    fn best_of(&self, groups: &Buckets, _parent: usize) -> Result<Vec<u32>> {
        let heads = self.best_heads(groups)?.into_iter();
        let mut best: Vec<u32> = heads.map(|(_, group)| group).collect();
        best.sort_unstable();
        Ok(best)
    }

    fn keys_held(&self, _parents: &[u32]) -> usize {
        0
    }

    fn prepare_batch(&self, _refiner: &mut Refiner<'_>, batch: Buckets) -> Result<Buckets> {
        Ok(batch)
    }

    fn buckets_shown(&self, _key_count: usize) -> usize {
        0
    }
}

/// A group head's position in the search's sort, reversed so that greater is better. `None` is
/// worse than any position.
type SortValue = Option<Reverse<(Vec<u8>, Address)>>;

fn sort_value(head: &Hit<'_>) -> SortValue {
    Some(Reverse((head.sort_key.to_vec(), head.address)))
}

/// Tracks how well a group could rank at best if no shard has listed it.
///
/// A group's true head is also its head on one of the shards. If that shard did not list the group,
/// the true head sorts after every head in that shard's list.
struct GroupBounds<'r> {
    ranking: &'r GroupRanking,
    /// The length of the lists that were last asked for.
    limit: Option<usize>,
    /// Every group that no shard has listed sorts after this bound. The bound is `None` if the
    /// shards listed all groups.
    bound: SortValue,
}

impl<'r> GroupBounds<'r> {
    fn new(ranking: &'r GroupRanking) -> Self {
        Self {
            ranking,
            limit: None,
            bound: None,
        }
    }
}

impl Bounds for GroupBounds<'_> {
    type SortValue = SortValue;

    fn initial_threshold(&self) -> SortValue {
        None
    }

    fn next_lists(&mut self, _: &[u32], _: &[SortValue], shard_count: usize) -> Option<Best> {
        let limit = self
            .limit
            .map_or(2 * self.ranking.size, |limit| limit * LIST_GROWTH);
        (self.limit, self.bound) = (Some(limit), None);
        // In the worst case, every shard lists different groups and every shard holds all of them.
        let looked_up = limit.saturating_mul(shard_count * shard_count);
        (looked_up <= MAX_LOOKED_UP_HEADS).then(|| Best {
            limit: limit as u32,
            ..Best::default()
        })
    }

    fn inspect_list(&mut self, list: &Buckets) -> Result<()> {
        let is_cut_short = Some(list.counts.len()) >= self.limit;
        if is_cut_short {
            let heads = (0..list.counts.len()).map(|group| self.ranking.head_of(list, group));
            let heads = heads.collect::<Result<Vec<_>>>()?;
            let last = heads.iter().max_by_key(|head| head.rank_key());
            self.bound = self.bound.take().max(last.and_then(sort_value));
        }
        Ok(())
    }

    /// Every listed group is a candidate, because any shard could hold its true head.
    fn candidates(&self, lists: &Buckets, parent: usize, _: &SortValue) -> Result<Candidates> {
        Ok(Candidates {
            buckets: span(&lists.ends, parent)
                .map(|group| group as u32)
                .collect(),
            are_complete: false,
        })
    }

    fn nth_best(&self, complete: &Buckets, _parent: usize) -> Result<SortValue> {
        let best = self.ranking.best_heads(complete)?;
        let nth = best.last().filter(|_| best.len() == self.ranking.size);
        Ok(nth.and_then(|(head, _)| sort_value(head)))
    }

    fn unlisted_key_may_win(&self, _: &Buckets, _parent: usize, threshold: &SortValue) -> bool {
        self.bound > *threshold
    }
}
