//! Counts the groups of a `collapse`, and chooses the page from their heads.
//!
//! A group's head on one shard may lose to its head on another, so only merged heads are compared.

mod page;
mod proof;

use reckon_base::Result;
use reckon_query::partial::{Hits, KeyList, Partial, PartialState};

use self::page::Page;
use crate::refine::Refiner;
use crate::refine::key_stream::KeyStream;

/// Corrects the first round's `hits` where they cannot be trusted. Gives the number of groups, if
/// the request asks for it.
pub fn merge(refiner: &mut Refiner<'_, '_>, hits: &mut Partial) -> Result<Option<u64>> {
    let request = &refiner.plan.request.hits;
    let Some(collapse) = request.streamed_collapse() else {
        return Ok(None);
    };
    if !collapse.counts_groups
        && let Some(page) = proof::prove(refiner)?
    {
        return replace_hits(hits, page).map(|()| None);
    }
    let mut page = request.compares_all_heads().then(|| Page::new(request));
    let count = stream(refiner, page.as_mut())?;
    if let Some(page) = page {
        replace_hits(hits, page)?;
    }
    Ok(collapse.counts_groups.then_some(count))
}

/// Goes through every group, and counts them. Nothing outlasts a batch but the best heads.
fn stream(refiner: &mut Refiner<'_, '_>, mut page: Option<&mut Page>) -> Result<u64> {
    let mut groups = KeyStream::of_groups(refiner);
    let mut count = 0;
    while let Some(batch) = groups.next(refiner)? {
        count += batch.keys.key_count() as u64;
        if let Some(page) = &mut page {
            page.offer(&batch)?;
        }
    }
    Ok(count)
}

fn replace_hits(hits: &mut Partial, page: Page) -> Result<()> {
    let first_round = Hits::take(std::mem::take(hits))?;
    let chosen = Hits {
        totals: first_round.totals,
        max_scores: first_round.max_scores,
        ..page.best
    };
    *hits = chosen.into_partial();
    Ok(())
}
