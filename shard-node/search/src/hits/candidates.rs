//! The documents that may still be among the best of their owners.

use hashbrown::HashMap;
use prefetch_index::prefetch_index;
use reckon_columns::doc_set::DocId;
use reckon_common::Result;
use reckon_common::budget::Charge;
use reckon_common::partial::hits::Address;
use smallvec::SmallVec;

use super::groups::{Group, Groups};
use crate::scatter;

/// Sorts best first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Candidate {
    pub ranks: SmallVec<[u64; 2]>,
    pub segment: u32,
    pub doc: DocId,
}

impl Candidate {
    pub fn address(&self, slot: u32) -> Address {
        Address {
            slot,
            segment: self.segment,
            doc: self.doc,
        }
    }
}

pub enum Candidates {
    /// Each owner keeps one document, in one flat list.
    Best(Vec<Option<Candidate>>),
    Lists(Lists),
}

/// An owner's list is cut back to the window whenever it has grown to twice that.
pub struct Lists {
    window: usize,
    lists: Vec<Vec<Candidate>>,
    /// If hits are collapsed: where in its owner's list the best document of a group is.
    heads: HashMap<(u32, Group), u32>,
}

impl Candidates {
    pub fn new(owners: usize, window: usize) -> Self {
        if window == 1 {
            return Self::Best((0..owners).map(|_| None).collect());
        }
        Self::Lists(Lists {
            window,
            lists: (0..owners).map(|_| Vec::new()).collect(),
            heads: HashMap::new(),
        })
    }

    /// Gives the first rank of the owner's worst hit, whenever that becomes known.
    #[inline]
    pub fn offer(
        &mut self,
        owner: usize,
        candidate: Candidate,
        groups: Option<&Groups>,
        charge: &mut Charge,
    ) -> Result<Option<u64>> {
        match self {
            Self::Best(best) => {
                let rank = candidate.ranks[0];
                if best[owner].as_ref().is_some_and(|held| *held < candidate) {
                    return Ok(None);
                }
                best[owner] = Some(candidate);
                Ok(Some(rank))
            }
            Self::Lists(lists) => lists.offer(owner, candidate, groups, charge),
        }
    }

    /// Brings these owners' places into the cache. Fetches that do not wait for each other overlap,
    /// whereas each offer would sit out its own miss.
    pub fn warm(&self, owners: &[u32]) {
        if let Self::Best(best) = self
            && scatter::is_large(best)
        {
            for &owner in owners {
                prefetch_index(best, owner as usize);
            }
        }
    }

    /// An owner's hits, best first.
    pub fn ranked(&mut self, owner: usize) -> &[Candidate] {
        match self {
            Self::Best(best) => best[owner].as_slice(),
            Self::Lists(Lists { window, lists, .. }) => {
                let list = &mut lists[owner];
                list.sort_unstable();
                &list[..list.len().min(*window)]
            }
        }
    }
}

impl Lists {
    fn offer(
        &mut self,
        owner: usize,
        candidate: Candidate,
        groups: Option<&Groups>,
        charge: &mut Charge,
    ) -> Result<Option<u64>> {
        let list = &mut self.lists[owner];
        let head_key = |groups: &Groups, of: &Candidate| {
            (owner as u32, groups.of_doc(of.segment as usize, of.doc))
        };
        let mut bytes_each = size_of::<Candidate>() + 8 * candidate.ranks.len();
        if let Some(groups) = groups {
            let head = self.heads.entry(head_key(groups, &candidate));
            let position = *head.or_insert(list.len() as u32);
            if let Some(held) = list.get_mut(position as usize) {
                if candidate < *held {
                    *held = candidate;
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
        // A group that is dropped here starts afresh, and only a better document can bring it back.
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
