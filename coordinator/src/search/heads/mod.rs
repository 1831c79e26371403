//! Goes through every group of a `collapse`, to count them and to choose the page from their heads.
//!
//! A group's head on one shard may lose to its head on another, so only merged heads are compared.
//! Nothing outlasts a batch but the best of them.

use reckon_common::partial::hits::Hit;
use reckon_common::partial::{Buckets, Held, Hits, KeyList, Partial, child};
use reckon_common::request::hits::HitsRequest;
use reckon_common::request::sort::SortKey;
use reckon_common::tuple::Place;
use reckon_common::{Result, tuple};

use super::settle::Settler;
use super::settle::key_stream::KeyStream;
use super::shards::unexpected_outcome;

/// Corrects the first round's `hits` where they cannot be trusted. Gives the number of groups, if
/// the request asks for it.
pub fn merge(settler: &mut Settler<'_, '_>, hits: &mut Partial) -> Result<Option<u64>> {
    let request = &settler.plan.request.hits;
    let Some(collapse) = request.streamed_collapse() else {
        return Ok(None);
    };
    let mut page = request.compares_all_heads().then(|| Page::new(request));
    let mut groups = KeyStream::of_groups(settler);
    let mut count = 0;
    while let Some(batch) = groups.next(settler)? {
        count += batch.keys.key_count() as u64;
        if let Some(page) = &mut page {
            page.offer(&batch)?;
        }
    }
    if let Some(Page { best, .. }) = page {
        let first_round = Hits::take(std::mem::take(hits))?;
        let chosen = Hits {
            totals: first_round.totals,
            max_scores: first_round.max_scores,
            ..best
        };
        *hits = chosen.into_partial();
    }
    Ok(collapse.counts_groups.then_some(count))
}

/// The best heads so far that come after the cursor.
struct Page {
    /// A head's sort key has these places before those of the search's own sort.
    head_places: Vec<Place>,
    cursor: Option<Vec<u8>>,
    window: usize,
    best: Hits,
}

impl Page {
    fn new(request: &HitsRequest) -> Self {
        let after = request.after.as_ref();
        Self {
            head_places: request.head_keys().iter().map(SortKey::place).collect(),
            cursor: after.map(|after| tuple::encode(request.sort.places(), &after.values)),
            window: request.window(),
            best: Hits::default(),
        }
    }

    fn offer(&mut self, batch: &Buckets) -> Result<()> {
        let order =
            |a: &Hit<'_>, b: &Hit<'_>| (a.sort_key, a.address).cmp(&(b.sort_key, b.address));
        let mut candidates: Vec<_> = Hit::all_of(&self.best, 0).collect();
        let to_beat = candidates.get(self.window - 1).copied();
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
    fn head_of<'b>(&self, batch: &'b Buckets, group: usize) -> Result<Hit<'b>> {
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
