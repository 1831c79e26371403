//! Holds the documents that may still be among the best hits of their parent bucket.

use hashbrown::HashMap;
use prefetch_index::prefetch_index;
use reckon_base::Result;
use reckon_base::budget::Charge;
use reckon_columns::doc_set::DocId;
use reckon_query::partial::hits::Address;
use smallvec::SmallVec;

use super::groups::{Group, Groups};
use crate::scan::scatter;

/// A document with its rank for each sort key. A better candidate compares as less.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Candidate {
    pub ranks: SmallVec<[u64; 2]>,
    pub segment: u32,
    pub doc: DocId,
}

impl Candidate {
    pub(crate) fn address(&self, shard_index: u32) -> Address {
        Address {
            slot: shard_index,
            segment: self.segment,
            doc: self.doc,
        }
    }
}

pub(crate) enum Candidates {
    /// Only one hit is wanted for each parent bucket, so a flat vector is enough.
    Best(Vec<Option<Candidate>>),
    Lists(Lists),
}

/// A list of candidates for each parent bucket. Whenever a list reaches twice `window`, it is cut
/// back to its best `window` entries.
pub(crate) struct Lists {
    window: usize,
    lists: Vec<Vec<Candidate>>,
    /// For a `collapse`, the position of each group head in the list of its parent bucket.
    heads: HashMap<(u32, Group), u32>,
}

impl Candidates {
    pub(crate) fn new(parent_count: usize, window: usize) -> Self {
        if window == 1 {
            return Self::Best((0..parent_count).map(|_| None).collect());
        }
        Self::Lists(Lists {
            window,
            lists: (0..parent_count).map(|_| Vec::new()).collect(),
            heads: HashMap::new(),
        })
    }

    /// Adds a candidate if it may be among the best hits.
    ///
    /// Returns `Some` if the parent bucket has a new threshold. The threshold is the first sort
    /// key's rank for the worst hit that the bucket keeps. Later documents with a higher (worse)
    /// rank need not be offered.
    #[inline]
    pub(crate) fn offer(
        &mut self,
        parent: usize,
        candidate: Candidate,
        groups: Option<&Groups>,
        charge: &mut Charge,
    ) -> Result<Option<u64>> {
        match self {
            Self::Best(best) => {
                let rank = candidate.ranks[0];
                if best[parent]
                    .as_ref()
                    .is_some_and(|current| *current < candidate)
                {
                    return Ok(None);
                }
                best[parent] = Some(candidate);
                Ok(Some(rank))
            }
            Self::Lists(lists) => lists.offer(parent, candidate, groups, charge),
        }
    }

    /// Prefetches the entries of these parent buckets. Prefetches run concurrently, whereas each
    /// call to `offer` would wait for its own cache miss.
    pub(crate) fn prefetch(&self, parents: &[u32]) {
        if let Self::Best(best) = self
            && scatter::is_large(best)
        {
            for &parent in parents {
                prefetch_index(best, parent as usize);
            }
        }
    }

    /// Returns the hits of a parent bucket, best first.
    pub(crate) fn ranked(&mut self, parent: usize) -> &[Candidate] {
        match self {
            Self::Best(best) => best[parent].as_slice(),
            Self::Lists(Lists { window, lists, .. }) => {
                let list = &mut lists[parent];
                list.sort_unstable();
                &list[..list.len().min(*window)]
            }
        }
    }
}

impl Lists {
    fn offer(
        &mut self,
        parent: usize,
        candidate: Candidate,
        groups: Option<&Groups>,
        charge: &mut Charge,
    ) -> Result<Option<u64>> {
        let list = &mut self.lists[parent];
        let head_key = |groups: &Groups, of: &Candidate| {
            (parent as u32, groups.of_doc(of.segment as usize, of.doc))
        };
        let mut bytes_each = size_of::<Candidate>() + 8 * candidate.ranks.len();
        if let Some(groups) = groups {
            let head = self.heads.entry(head_key(groups, &candidate));
            let position = *head.or_insert(list.len() as u32);
            if let Some(current) = list.get_mut(position as usize) {
                if candidate < *current {
                    *current = candidate;
                }
                return Ok(None);
            }
            bytes_each += 2 * size_of::<((u32, Group), u32)>();
        }
        if list.len() == list.capacity() {
            charge.grow(list.len().max(4) * bytes_each)?;
        }
        list.push(candidate);
        if list.len() < 2 * self.window {
            return Ok(None);
        }
        let worst = list.select_nth_unstable(self.window - 1).1.ranks[0];
        // A group that is cut from the list loses its entry in `heads`. That is safe: to become a
        // hit, a later document of that group must beat the worst kept hit, and so it also beats
        // the group head that was forgotten.
        if let Some(groups) = groups {
            for (position, head) in list.iter().enumerate() {
                match position < self.window {
                    true => self.heads.insert(head_key(groups, head), position as u32),
                    false => self.heads.remove(&head_key(groups, head)),
                };
            }
        }
        list.truncate(self.window);
        Ok(Some(worst))
    }
}
