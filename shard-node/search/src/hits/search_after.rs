//! Translates the cursor of `search_after` or a scroll into ranks on one shard.

use std::cmp::Ordering;

use reckon_columns::doc_set::DocId;
use reckon_query::partial::hits::Address;
use reckon_query::request::paging::After;

use super::ranks::Ranks;

/// The position in the sort after which the requested page starts.
pub(crate) struct SearchAfter {
    /// For each sort key, the result of [`Ranks::rank_of_value`] for the cursor's value.
    ranks: Vec<(u64, Ordering)>,
    address: Option<Address>,
    shard_index: u32,
}

impl SearchAfter {
    pub(crate) fn new(after: &After, keys: &[Ranks<'_>], shard_index: u32) -> Self {
        let ranks = keys.iter().zip(&after.values);
        Self {
            ranks: ranks
                .map(|(key, value)| key.rank_of_value(value.as_ref()))
                .collect(),
            address: after.address,
            shard_index,
        }
    }

    /// Returns the cursor's rank for the first sort key. Documents with a lower rank were on
    /// earlier pages.
    pub(crate) fn first_rank(&self) -> u64 {
        self.ranks[0].0
    }

    /// True if the cursor comes before the document with these ranks, so that the document was on
    /// no earlier page.
    pub(crate) fn precedes(&self, ranks: &[u64], segment: u32, doc: DocId) -> bool {
        let pairs = ranks.iter().zip(&self.ranks);
        let mut orderings = pairs.map(|(rank, (start, tie))| rank.cmp(start).then(*tie));
        match orderings.find(|ordering| ordering.is_ne()) {
            Some(ordering) => ordering.is_gt(),
            None => {
                let shard_index = self.shard_index;
                self.address.is_some_and(|last| {
                    Address {
                        slot: shard_index,
                        segment,
                        doc,
                    } > last
                })
            }
        }
    }
}
