//! Finds the occurrences of a phrase in a text: its terms in order, either exactly or within a
//! slop.
//!
//! A phrase is a list of slots, one for each word. A slot can accept several terms, such as
//! synonyms.

use super::term::Term;

pub(crate) struct Phrase {
    /// The slots in order. There are at least two.
    pub slots: Vec<PhraseSlot>,
    pub slop: u32,
    /// For each slot, the other slots that share a term with it. One token must not fill two slots.
    overlaps: Vec<Vec<Overlap>>,
}

struct Overlap {
    slot: usize,
    /// True if both slots have exactly the same terms, as the two `to` in "to be or not to be" do.
    /// Of two such slots, the earlier one always takes the earlier token. It is therefore enough
    /// for a slot to list the nearest identical slot on each side.
    is_identical: bool,
}

impl Overlap {
    fn all_of(current: usize, slots: &[PhraseSlot]) -> Vec<Self> {
        let terms = |slot: usize| slots[slot].terms.iter().map(|term| &term.bytes);
        let is_identical = |slot: &usize| terms(current).eq(terms(*slot));
        let overlaps =
            |slot: &usize| terms(current).any(|term| terms(*slot).any(|other| other == term));
        let identical = [
            (0..current).rfind(is_identical),
            (current + 1..slots.len()).find(is_identical),
        ];
        let others = (0..slots.len()).filter(|slot| overlaps(slot) && !is_identical(slot));
        let overlap = |slot| Self {
            slot,
            is_identical: is_identical(&slot),
        };
        identical
            .into_iter()
            .flatten()
            .chain(others)
            .map(overlap)
            .collect()
    }
}

pub(crate) struct PhraseSlot {
    pub offset: u32,
    /// A token with any of these terms fills the slot.
    pub terms: Vec<Term>,
}

impl Phrase {
    pub(crate) fn new(slots: Vec<PhraseSlot>, slop: u32) -> Self {
        let overlaps = (0..slots.len())
            .map(|current| Overlap::all_of(current, &slots))
            .collect();
        Self {
            slots,
            slop,
            overlaps,
        }
    }

    /// Finds the occurrences of the phrase in a text. `positions` holds, for each slot, the
    /// ascending token positions of its terms.
    ///
    /// For each occurrence, `found` gets the number of moves by which it differs from an exact
    /// match, and the token position of each slot.
    pub(crate) fn occurrences(&self, positions: &[Vec<u32>], found: &mut dyn FnMut(u32, &[u32])) {
        let mut cursors = Cursors {
            phrase: self,
            rest: positions.iter().map(|each| each.iter()).collect(),
            at: Vec::with_capacity(positions.len()),
        };
        if cursors.start().is_some() {
            cursors.sweep(found);
        }
    }
}

/// The current token position of each slot. The methods return `None` when a slot runs out of
/// positions.
struct Cursors<'a> {
    phrase: &'a Phrase,
    rest: Vec<std::slice::Iter<'a, u32>>,
    at: Vec<u32>,
}

impl Cursors<'_> {
    fn start(&mut self) -> Option<()> {
        for slot in 0..self.rest.len() {
            self.at.push(*self.rest[slot].next()?);
            self.separate(slot)?;
        }
        Some(())
    }

    /// Returns the token position at which the phrase would begin if the slot's current token were
    /// part of an exact match.
    fn origin(&self, slot: usize) -> i64 {
        i64::from(self.at[slot]) - i64::from(self.phrase.slots[slot].offset)
    }

    fn advance(&mut self, slot: usize) -> Option<()> {
        self.at[slot] = *self.rest[slot].next()?;
        self.separate(slot)
    }

    /// Keeps slots from sharing a token. Whenever two slots are on the same token, or two identical
    /// slots are in the wrong order, the slot that comes later in the phrase advances.
    fn separate(&mut self, mut slot: usize) -> Option<()> {
        loop {
            let mut overlaps = self.phrase.overlaps[slot].iter();
            let clashes = |overlap: &&Overlap| {
                let first = self.at[slot.min(overlap.slot)];
                let second = self.at.get(slot.max(overlap.slot));
                second.is_some_and(|second| {
                    *second == first || (overlap.is_identical && *second < first)
                })
            };
            let Some(overlap) = overlaps.find(clashes) else {
                return Some(());
            };
            slot = slot.max(overlap.slot);
            self.at[slot] = *self.rest[slot].next()?;
        }
    }

    /// Finds occurrences as Lucene does. In an exact match, all slots have the same
    /// [origin](Self::origin), so the spread of the origins measures the distance from one.
    ///
    /// The slot with the lowest origin advances, token by token, until another slot has the lowest.
    /// The step with the smallest spread counts as an occurrence if that spread is within the slop.
    /// This repeats until a slot runs out of tokens.
    fn sweep(&mut self, found: &mut dyn FnMut(u32, &[u32])) {
        let slots = 0..self.at.len();
        let mut narrowest = Vec::new();
        while let Some(last) = slots.clone().min_by_key(|slot| self.origin(*slot)) {
            let others = slots.clone().filter(|slot| *slot != last);
            let next = others
                .map(|slot| self.origin(slot))
                .min()
                .unwrap_or(i64::MAX);
            let (mut least, mut has_more) = (i64::MAX, true);
            while has_more && self.origin(last) <= next {
                let origins = slots.clone().map(|slot| self.origin(slot));
                let spread = origins.max().unwrap_or(0) - self.origin(last);
                if spread < least {
                    least = spread;
                    narrowest.clone_from(&self.at);
                }
                has_more = self.advance(last).is_some();
            }
            if least <= i64::from(self.phrase.slop) {
                found(least as u32, &narrowest);
            }
            if !has_more {
                return;
            }
        }
    }
}
