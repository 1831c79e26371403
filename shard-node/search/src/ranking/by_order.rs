//! Ranks the buckets of an aggregation by its `order`.
//!
//! The first criterion of the order gives each bucket a sort value, where higher is better. To find
//! the best buckets quickly, the ranking keeps the highest sort value in every chunk of slots, and
//! skips the chunks that cannot reach the current threshold.
//!
//! A slot is a position in a table of counts, and stands for one pair of a parent bucket and a key.

use reckon_base::Result;
use reckon_base::budget::Charge;
use reckon_columns::doc_set::set_bits;
use reckon_query::ranking::{Counts, Ranker};
use reckon_query::request::aggregation::Aggregation;
use reckon_query::request::aggregation::order::Order;
use reckon_query::request::sort::Direction;

use super::sort_values::{CHUNK_SLOTS, SortValues};
use super::{Cutoff, Ranking, TopSlots};
use crate::buckets::counts::BucketCounts;
use crate::scan::Limits;

/// The counted buckets of one aggregation on one shard, ready to be selected by their order.
pub(crate) struct OrderRanking {
    ranker: Ranker<BucketCounts>,
    /// For each chunk of slots, a sort value that none of its buckets exceeds.
    chunk_maxima: Vec<f64>,
    /// The direction of the order, if the order is by key alone.
    key_direction: Option<Direction>,
    /// True if the lower key wins when two buckets have the same sort value.
    breaks_ties_by_key: bool,
    _charge: Charge,
}

impl OrderRanking {
    /// `table` must already hold the sub-aggregations that the order reads.
    pub(crate) fn new(
        limits: &Limits,
        table: BucketCounts,
        order: &Order,
        children: &[Aggregation],
    ) -> Result<Self> {
        let slots = 0..table.slot_count();
        let ranker = Ranker::new(order, children, table, slots)?;
        Ok(Self {
            _charge: limits.memory.charge(ranker.heap_bytes())?,
            key_direction: order.is_by_key().then_some(order.first().direction),
            breaks_ties_by_key: matches!(order.criteria(), [_, key] if key.direction == Direction::Ascending),
            chunk_maxima: if order.is_by_key() {
                Vec::new()
            } else {
                SortValues::of(&ranker).chunk_maxima(ranker.counts().min_count() as u32)
            },
            ranker,
        })
    }

    pub(crate) fn worst_sort_value(&self, buckets: &[u32]) -> f64 {
        let sort_values = buckets
            .iter()
            .map(|bucket| self.ranker.sort_value(*bucket as usize));
        sort_values.fold(f64::INFINITY, f64::min)
    }

    /// Returns the best buckets of a parent bucket, and a bound on its other buckets.
    pub(crate) fn select(&self, parent: usize, cutoff: Cutoff) -> TopSlots {
        // Select one bucket more than the limit. The extra bucket is the best of those that are
        // left out, so its sort value is the bound.
        let (mut buckets, mut bound) = self.best_of(parent, cutoff.limit.saturating_add(1), cutoff);
        if buckets.len() > cutoff.limit {
            bound = Some(self.worst_sort_value(&buckets));
            self.ranker.retain_best(&mut buckets, cutoff.limit);
        }
        buckets.sort_unstable();
        TopSlots {
            slots: buckets,
            bound,
        }
    }

    /// Returns the best `size` buckets that reach the threshold, in no particular order. The second
    /// result is a bound on the sort values of the buckets that fell below the threshold.
    fn best_of(&self, parent: usize, size: usize, cutoff: Cutoff) -> (Vec<u32>, Option<f64>) {
        let table = self.counts();
        let min_count = cutoff.min_count.max(table.min_count());
        let is_counted = |slot: &usize| table.count_of(*slot) >= min_count;
        let slots = table.slots_of(parent);
        let number = |slot: usize| slot as u32;
        match self.key_direction {
            Some(Direction::Ascending) => {
                return (
                    slots.filter(is_counted).take(size).map(number).collect(),
                    None,
                );
            }
            Some(Direction::Descending) => {
                return (
                    slots
                        .rev()
                        .filter(is_counted)
                        .take(size)
                        .map(number)
                        .collect(),
                    None,
                );
            }
            None => {}
        }
        let (mut best, mut threshold) = (Vec::new(), cutoff.threshold);
        let (sort_values, mut best_rejected) = (SortValues::of(&self.ranker), f64::NAN);
        for chunk in slots.start / CHUNK_SLOTS..slots.end.div_ceil(CHUNK_SLOTS) {
            if self.chunk_maxima[chunk] < threshold {
                best_rejected = best_rejected.max(self.chunk_maxima[chunk]);
                continue;
            }
            let chunk_slots =
                slots.start.max(chunk * CHUNK_SLOTS)..slots.end.min((chunk + 1) * CHUNK_SLOTS);
            let comparison = sort_values.compare(chunk_slots.clone(), threshold, min_count);
            best_rejected = best_rejected.max(comparison.best_rejected);
            best.extend(set_bits(comparison.passed).map(|bit| chunk_slots.start as u32 + bit));
            if best.len() >= size.saturating_mul(2) {
                self.ranker.retain_best(&mut best, size);
                threshold = self.worst_sort_value(&best);
                // Later slots have higher keys and would lose a tie, so they must beat the
                // threshold and not just equal it.
                if self.breaks_ties_by_key && threshold.is_finite() {
                    threshold = threshold.next_up();
                }
            }
        }
        self.ranker.retain_best(&mut best, size);
        (
            best,
            Some(best_rejected).filter(|sort_value| !sort_value.is_nan()),
        )
    }
}

impl Ranking for OrderRanking {
    fn counts(&self) -> &BucketCounts {
        self.ranker.counts()
    }

    fn top(&self, parent: usize, cutoff: Cutoff) -> Result<TopSlots> {
        Ok(self.select(parent, cutoff))
    }

    fn has_numeric_sort_values(&self) -> bool {
        true
    }
}
