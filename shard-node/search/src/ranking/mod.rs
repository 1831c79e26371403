//! The shard's side of the top-N protocol, for the buckets of `terms` and the groups of `collapse`.
//!
//! A shard has only some of the documents of each key, so it cannot tell which keys win. It
//! therefore computes all of its keys once, keeps them between rounds, and answers three kinds of
//! question until the coordinator has proven the winners:
//!
//! - `Best`: the shard's best keys, up to a limit and down to a threshold.
//! - `LookUp`: the shard's results for the listed keys, wherever they rank.
//! - `Page`: the shard's next keys in key order. The coordinator reads all keys this way if bounds
//!   cannot prove the winners.
//!
//! [`answer`] handles all three. A [`Ranking`] only has to say which of its keys are the best.
//!
//! A slot is a position in a table of counts, and stands for one pair of a parent bucket and a key.

mod by_order;
mod cache;
mod sort_values;

use reckon_base::{Error, Result};
use reckon_messages::shard::Choice;
use reckon_messages::shard::rank_task::{Best, Page, Question};
use reckon_query::partial::Buckets;
use reckon_query::partial::buckets::Cut;

pub(crate) use self::by_order::OrderRanking;
pub(crate) use self::cache::{ROOT_SCOPE, Rankings};
use crate::buckets::bucket_input;
use crate::buckets::counts::{BucketCounts, SlotList};
use crate::scan::Limits;

/// All keys that a shard has for one top-N list, and their order.
pub(crate) trait Ranking: Send + Sync {
    /// Returns the table that holds the keys, one in each slot.
    fn counts(&self) -> &BucketCounts;

    /// Returns the best slots of one parent bucket.
    fn top(&self, parent: usize, cutoff: Cutoff) -> Result<TopSlots>;

    /// True if each key has a number as its sort value. The coordinator can then ask for the keys
    /// above a threshold, and the answer includes a bound on the keys that were left out.
    fn has_numeric_sort_values(&self) -> bool;

    /// Returns some slots as buckets, with everything that the coordinator needs to rank them.
    fn buckets(&self, limits: &Limits, slots: &SlotList) -> Result<Buckets> {
        self.counts().buckets(limits, slots)
    }
}

/// The limits on a list of the best buckets.
#[derive(Clone, Copy)]
pub(crate) struct Cutoff {
    /// The greatest number of buckets in the list.
    pub limit: usize,
    /// Buckets with a lower sort value are left out. A higher sort value is always better.
    pub threshold: f64,
    /// Buckets with fewer documents are left out.
    pub min_count: u64,
}

impl Cutoff {
    pub(crate) fn at_most(limit: usize) -> Self {
        Self {
            limit,
            threshold: f64::NEG_INFINITY,
            min_count: 0,
        }
    }
}

/// The best buckets of one parent bucket.
#[derive(Default)]
pub(crate) struct TopSlots {
    /// The slots of the buckets, in key order.
    pub slots: Vec<u32>,
    /// The best sort value among the buckets that were left out, if there are any.
    pub bound: Option<f64>,
}

/// Answers one question of the coordinator. `question` is `None` if a newer coordinator sent a kind
/// of question that this version lacks.
pub(crate) fn answer(
    ranking: &dyn Ranking,
    limits: &Limits,
    question: Option<&Question>,
) -> Result<Buckets> {
    match question {
        Some(Question::Best(question)) => best(ranking, limits, question),
        Some(Question::LookUp(choice)) => {
            ranking.buckets(limits, &look_up(ranking.counts(), choice)?)
        }
        Some(Question::Page(question)) => {
            ranking.buckets(limits, &page(ranking.counts(), question))
        }
        None => Err(Error::internal(
            "this shard node does not know the question; is it out of date?",
        )),
    }
}

/// Returns the best keys of the parent buckets in `question.owners`, each down to its threshold in
/// `question.floors`. A ranking without numeric sort values answers for every parent bucket.
fn best(ranking: &dyn Ranking, limits: &Limits, question: &Best) -> Result<Buckets> {
    let cutoff = Cutoff::at_most(question.limit as usize);
    let is_bounded = ranking.has_numeric_sort_values();
    let mut asked = question.owners.iter().zip(&question.floors).peekable();
    let (mut slots, mut cuts) = (SlotList::default(), Vec::new());
    for parent in 0..ranking.counts().parent_count() {
        limits.check()?;
        let top = match asked.next_if(|(asked, _)| **asked as usize == parent) {
            Some((_, &threshold)) => ranking.top(
                parent,
                Cutoff {
                    threshold,
                    ..cutoff
                },
            )?,
            // The question gives no threshold for this parent bucket, because the coordinator has
            // already proven the bucket's winners.
            None if is_bounded => TopSlots::default(),
            None => ranking.top(parent, cutoff)?,
        };
        cuts.push(Cut::on_shard(0, 0, top.bound));
        slots.push_parent(top.slots);
    }
    Ok(Buckets {
        cuts: is_bounded.then(|| Cut::column(&cuts, &slots.ends)),
        ..ranking.buckets(limits, &slots)?
    })
}

/// Returns the slots of the keys in `choice` that this shard has.
fn look_up(table: &BucketCounts, choice: &Choice) -> Result<SlotList> {
    let selected = bucket_input::resolve(table.keys().as_ref(), choice, table.parent_count())?;
    let mut selected = selected.into_iter().peekable();
    let mut slots = SlotList::default();
    for parent in 0..table.parent_count() {
        let of_parent =
            std::iter::from_fn(|| selected.next_if(|each| each.parent as usize == parent));
        let found = of_parent.filter_map(|each| table.find(parent, each.key));
        slots.push_parent(found.map(|slot| slot as u32));
    }
    Ok(slots)
}

/// Returns the slots that follow the page's cursor, ordered by parent bucket and then by key.
fn page(table: &BucketCounts, page: &Page) -> SlotList {
    let mut listed = SlotList::default();
    for parent in 0..table.parent_count() {
        let mut slots = table.slots_of(parent);
        match &page.after {
            _ if page.owners.binary_search(&(parent as u32)).is_err() => slots = 0..0,
            Some(after) if parent < after.owner as usize => slots = 0..0,
            Some(after) if parent == after.owner as usize => {
                slots.start = table.first_slot_from(parent, table.keys().first_after(&after.key));
            }
            Some(_) | None => {}
        }
        let remaining = page.limit as usize - listed.slots.len();
        let buckets = slots.filter(|slot| table.is_bucket(*slot));
        listed.push_parent(buckets.take(remaining).map(|slot| slot as u32));
    }
    listed
}
