//! Proves a page of heads from a few groups.
//!
//! A group's true head is its head on some shard. So shards list their best heads, the listed groups
//! are looked up everywhere, and the page stands if it ends no later than any list that was cut.

use prost::Message;
use reckon_base::Result;
use reckon_base::budget::Charge;
use reckon_messages::shard::rank_task::{Best, Question};
use reckon_messages::shard::reply::Outcome;
use reckon_messages::shard::{RankTask, task};
use reckon_query::partial::{Buckets, PartialState, State, merge_aligned};
use reckon_query::request::SearchRequest;

use super::page::Page;
use crate::refine::{Refiner, choice_of};
use crate::shards::unexpected_outcome;

/// How much longer the lists are each time.
const GROWTH: usize = 8;
/// The most heads that a look-up may bring. Past it, streaming holds less.
const MAX_LOOKED_UP: usize = 1 << 17;

/// `None` if that would take too many groups.
pub fn prove(refiner: &mut Refiner<'_, '_>) -> Result<Option<Page>> {
    let request = &refiner.plan.request.hits;
    let shards = refiner.shards.live().len();
    let mut limit = 2 * request.window();
    while limit.saturating_mul(shards * shards) <= MAX_LOOKED_UP {
        let mut charge = refiner.plan.memory.charge(0)?;
        let best = Best {
            limit: limit as u32,
            ..Best::default()
        };
        let lists = ask(refiner, Question::Best(best), &mut charge)?;
        let listed = choice_of(&merge_aligned(&lists, 1)?);
        let shares = ask(refiner, Question::LookUp(listed), &mut charge)?;
        let mut page = Page::new(request);
        page.offer(&merge_aligned(&shares, 1)?)?;

        let mut is_proven = true;
        for list in lists.iter().filter(|list| list.counts.len() >= limit) {
            is_proven &= ends_within(&page, list)?;
        }
        if is_proven {
            return Ok(Some(page));
        }
        limit *= GROWTH;
    }
    Ok(None)
}

/// Whether the page is full, and every head that was cut from the list comes after it.
fn ends_within(page: &Page, list: &Buckets) -> Result<bool> {
    let Some(last) = page.last() else {
        return Ok(false);
    };
    for group in 0..list.counts.len() {
        let head = page.head_of(list, group)?;
        if last.standing() <= head.standing() {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Every shard's answer.
fn ask(
    refiner: &mut Refiner<'_, '_>,
    question: Question,
    charge: &mut Charge,
) -> Result<Vec<Buckets>> {
    let work = refiner.shards.for_all(task::Kind::Rank(RankTask {
        scope: None,
        aggregation: SearchRequest::OWN_HITS,
        question: Some(question),
    }));
    let mut answers = Vec::new();
    refiner.shards.round(work, false, |_, outcome| {
        let Outcome::Partials(mut answer) = outcome? else {
            return Err(unexpected_outcome());
        };
        let groups = Buckets::take(answer.partials.pop().unwrap_or_default())?;
        groups.validate(1)?;
        refiner.traffic.received_groups(groups.counts.len())?;
        charge.grow(groups.encoded_len())?;
        answers.push(groups);
        Ok(())
    })?;
    Ok(answers)
}
