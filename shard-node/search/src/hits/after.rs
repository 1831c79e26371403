//! Where a page starts, as ranks on one shard.

use std::cmp::Ordering;

use reckon_columns::doc_set::DocId;
use reckon_common::partial::hits::Address;
use reckon_common::request::paging::After;

use super::ranks::Ranks;

pub struct Start {
    /// See [`Ranks::place_of`].
    places: Vec<(u64, Ordering)>,
    address: Option<Address>,
    slot: u32,
}

impl Start {
    pub fn new(after: &After, keys: &[Ranks<'_>], slot: u32) -> Self {
        let places = keys.iter().zip(&after.values);
        Self {
            places: places
                .map(|(key, value)| key.place_of(value.as_ref()))
                .collect(),
            address: after.address,
            slot,
        }
    }

    /// Documents with a lower first rank were on earlier pages.
    pub fn first_rank(&self) -> u64 {
        self.places[0].0
    }

    pub fn precedes(&self, ranks: &[u64], segment: u32, doc: DocId) -> bool {
        let pairs = ranks.iter().zip(&self.places);
        let mut orderings = pairs.map(|(rank, (start, tie))| rank.cmp(start).then(*tie));
        match orderings.find(|ordering| ordering.is_ne()) {
            Some(ordering) => ordering.is_gt(),
            None => {
                let slot = self.slot;
                self.address
                    .is_some_and(|last| Address { slot, segment, doc } > last)
            }
        }
    }
}
