//! Works out how high the sort value of a `terms` bucket could be. It uses the cut that each shard
//! sends with its list, which gives the best sort value among the keys that the shard left out.
//!
//! A bucket's sort value is the first criterion of the order. It is negated if the order ascends,
//! so that greater is always better.

use reckon_base::Result;
use reckon_messages::shard::rank_task::Best;
use reckon_query::partial::buckets::Cut;
use reckon_query::partial::{Buckets, span};
use reckon_query::request::aggregation::terms::Terms;

use super::combination::Combination;
use super::ranking::TermsRanking;
use crate::top_n::{Bounds, Candidates, MAX_LISTED_KEYS};

/// The shards' second lists are up to this many times as long as their first lists.
const SECOND_LIST_GROWTH: usize = 32;

pub(super) struct TermsBounds<'r> {
    ranking: &'r TermsRanking<'r>,
    combination: Combination,
    /// The length of the lists that were last asked for.
    limit: usize,
    /// The next lists may be this many times as long as the last lists.
    growth: usize,
}

impl<'r> TermsBounds<'r> {
    pub fn new(ranking: &'r TermsRanking<'r>, combination: Combination) -> Self {
        Self {
            ranking,
            combination,
            limit: Terms::usual_shard_size(&ranking.request.order, ranking.size),
            growth: SECOND_LIST_GROWTH,
        }
    }

    /// True if every winner is sure to be on some shard's first list.
    ///
    /// This holds under three conditions. A key's sort value is its best value on any shard, as for
    /// a descending `max`. The order's only other criterion is the key. No limit on the document
    /// count rules keys out.
    ///
    /// To see why, take the shard on which a winner has its best value. A key that beats the winner
    /// there also beats it overall, so fewer than N keys come before the winner on that shard.
    fn first_lists_hold_winners(&self) -> bool {
        self.combination == Combination::Best
            && self.ranking.request.order.criteria().len() == 2
            && !self.ranking.has_count_limits()
    }
}

impl Bounds for TermsBounds<'_> {
    type SortValue = f64;

    /// `rare_terms` orders by ascending count and drops counts above `max_doc_count`, so that
    /// option gives a threshold before any list has arrived.
    fn initial_threshold(&self) -> f64 {
        let max_doc_count = self.ranking.request.max_doc_count;
        max_doc_count.map_or(f64::NEG_INFINITY, |count| -(count as f64))
    }

    fn next_lists(
        &mut self,
        unproven: &[u32],
        thresholds: &[f64],
        shard_count: usize,
    ) -> Option<Best> {
        let affordable = MAX_LISTED_KEYS / (unproven.len() * shard_count).max(1);
        if affordable < 2 * self.limit {
            return None;
        }
        self.limit = affordable.min(self.limit.saturating_mul(self.growth));
        // The second lists usually reveal the N-th best value. Later lists hold only keys that
        // could reach that value, so they stay short without a limit on their growth.
        self.growth = usize::MAX;
        let shard_threshold = |parent: &u32| {
            self.combination
                .shard_threshold(thresholds[*parent as usize], shard_count)
        };
        Some(Best {
            owners: unproven.to_vec(),
            floors: unproven.iter().map(shard_threshold).collect(),
            limit: self.limit as u32,
        })
    }

    fn candidates(&self, lists: &Buckets, parent: usize, threshold: &f64) -> Result<Candidates> {
        // The lists themselves may already show that N keys reach a higher threshold.
        let threshold = threshold.max(self.nth_best(lists, parent)?);
        let (ranker, cut) = (self.ranking.ranker(lists, parent)?, Cut::of(lists, parent));
        let may_win = |bucket: &usize| {
            let (listed_value, unreported) = (
                ranker.sort_value(*bucket),
                cut.unreported_bound(lists, *bucket),
            );
            self.combination.upper_bound(listed_value, unreported, &cut) >= threshold
        };
        let candidates = span(&lists.ends, parent).filter(may_win);
        let buckets: Vec<u32> = candidates.map(|bucket| bucket as u32).collect();
        let is_complete = |bucket: &u32| cut.unreported_bound(lists, *bucket as usize).is_none();
        Ok(Candidates {
            are_complete: buckets.iter().all(is_complete),
            buckets,
        })
    }

    /// Returns the N-th best sort value. The trait promises buckets that include the documents of
    /// every shard, but this implementation also accepts buckets that some shards have not
    /// reported. It uses such a bucket only if the missing shards cannot lower its sort value.
    fn nth_best(&self, buckets: &Buckets, parent: usize) -> Result<f64> {
        let TermsRanking { request, size, .. } = self.ranking;
        let (ranker, cut) = (
            self.ranking.ranker(buckets, parent)?,
            Cut::of(buckets, parent),
        );
        let is_lower_bound = |bucket: &usize| {
            request.admits(buckets.counts[*bucket])
                && (self.combination.only_rises()
                    || cut.unreported_bound(buckets, *bucket).is_none())
        };
        let certain = span(&buckets.ends, parent).filter(is_lower_bound);
        let mut sort_values: Vec<f64> = certain.map(|bucket| ranker.sort_value(bucket)).collect();
        if sort_values.len() < *size {
            return Ok(f64::NEG_INFINITY);
        }
        let (_, nth, _) = sort_values.select_nth_unstable_by(size - 1, |a, b| b.total_cmp(a));
        Ok(*nth)
    }

    /// A key that merely equals the threshold may still win, because later criteria break the tie.
    fn unlisted_key_may_win(&self, lists: &Buckets, parent: usize, threshold: &f64) -> bool {
        let bound = self.combination.unlisted_bound(&Cut::of(lists, parent));
        !self.first_lists_hold_winners() && bound.is_some_and(|bound| bound >= *threshold)
    }
}
