//! The page of a `collapse`, chosen from merged heads.

use reckon_base::Result;
use reckon_query::partial::hits::Hit;
use reckon_query::partial::{Buckets, Hits, KeyList, PartialState, child};
use reckon_query::request::hits::HitsRequest;
use reckon_query::request::sort::SortKey;
use reckon_values::tuple;
use reckon_values::tuple::Place;

use crate::shards::unexpected_outcome;

/// The best heads so far that come after the cursor.
pub struct Page {
    /// A head's sort key has these places before those of the search's own sort.
    head_places: Vec<Place>,
    cursor: Option<Vec<u8>>,
    window: usize,
    pub best: Hits,
}

impl Page {
    pub fn new(request: &HitsRequest) -> Self {
        let after = request.after.as_ref();
        Self {
            head_places: request.head_keys().iter().map(SortKey::place).collect(),
            cursor: after.map(|after| tuple::encode(request.sort.places(), &after.values)),
            window: request.window(),
            best: Hits::default(),
        }
    }

    /// The last head, if the page is full.
    pub fn last(&self) -> Option<Hit<'_>> {
        Hit::all_of(&self.best, 0).nth(self.window - 1)
    }

    pub fn offer(&mut self, batch: &Buckets) -> Result<()> {
        let order = |a: &Hit<'_>, b: &Hit<'_>| a.standing().cmp(&b.standing());
        let mut candidates: Vec<_> = Hit::all_of(&self.best, 0).collect();
        let to_beat = self.last();
        for group in 0..batch.keys.key_count() {
            let head = self.head_of(batch, group)?;
            let is_unseen = self
                .cursor
                .as_deref()
                .is_none_or(|cursor| head.sort_key > cursor);
            if is_unseen && to_beat.is_none_or(|worst| order(&head, &worst).is_lt()) {
                candidates.push(head);
            }
        }
        if candidates.len() > self.window {
            candidates.select_nth_unstable_by(self.window, order);
            candidates.truncate(self.window);
        }
        candidates.sort_unstable_by(order);
        let mut best = Hits {
            ends: vec![candidates.len() as u32],
            ..Hits::default()
        };
        for head in candidates {
            head.append_to(&mut best)?;
        }
        self.best = best;
        Ok(())
    }

    /// A group's head, as a hit of the search.
    pub fn head_of<'b>(&self, batch: &'b Buckets, group: usize) -> Result<Hit<'b>> {
        let heads = Hits::of(child(&batch.children, 0))?;
        let mut head = Hit::all_of(heads, group)
            .next()
            .ok_or_else(unexpected_outcome)?;
        for place in &self.head_places {
            place.skip(&mut head.sort_key)?;
        }
        head.values = batch.keys.key(group);
        Ok(head)
    }
}
