//! A shard's counts for every key of a ranking, and its answers to the coordinator's questions.

mod peaks;

use reckon_columns::doc_set::set_bits;
use reckon_common::budget::Charge;
use reckon_common::partial::Buckets;
use reckon_common::partial::buckets::Cut;
use reckon_common::partial::ranking::{Counts, Ranker};
use reckon_common::request::aggregation::Aggregation;
use reckon_common::request::aggregation::order::Order;
use reckon_common::request::sort::Direction;
use reckon_common::{Error, Result};
use reckon_proto::shard::Choice;
use reckon_proto::shard::rank_task::{Best, Page, Question};

use self::peaks::{Merits, STRETCH};
use super::scope;
use super::searcher::Searcher;
use super::tally::{Chosen, Tally};

pub struct Ranking {
    ranker: Ranker<Tally>,
    peaks: Vec<f64>,
    /// Set if the order is by key alone.
    key_direction: Option<Direction>,
    /// Whether a later key loses against an earlier one of the same merit.
    breaks_ties_by_key: bool,
    _charge: Charge,
}

/// Which of an owner's buckets are worth sending.
#[derive(Clone, Copy)]
pub struct Selection {
    pub limit: usize,
    pub least_merit: f64,
    pub least_count: u64,
}

impl Selection {
    pub fn best(limit: usize) -> Self {
        Self {
            limit,
            least_merit: f64::NEG_INFINITY,
            least_count: 0,
        }
    }
}

pub struct Selected {
    /// In key order.
    pub buckets: Vec<u32>,
    /// The best merit among the buckets that were left out, if any were.
    pub bound: Option<f64>,
}

impl Ranking {
    /// `tally` has collected the children that the order reads.
    pub fn new(
        searcher: &Searcher,
        tally: Tally,
        order: &Order,
        children: &[Aggregation],
    ) -> Result<Self> {
        let slots = 0..tally.slot_count();
        let ranker = Ranker::new(order, children, tally, slots)?;
        Ok(Self {
            _charge: searcher.limits.memory.charge(ranker.heap_bytes())?,
            key_direction: order.is_by_key().then_some(order.first().direction),
            breaks_ties_by_key: matches!(order.criteria(), [_, key] if key.direction == Direction::Ascending),
            peaks: if order.is_by_key() {
                Vec::new()
            } else {
                Merits::of(&ranker).peaks(ranker.counts().least_count() as u32)
            },
            ranker,
        })
    }

    pub fn tally(&self) -> &Tally {
        self.ranker.counts()
    }

    pub fn worst_merit(&self, buckets: &[u32]) -> f64 {
        let merits = buckets
            .iter()
            .map(|bucket| self.ranker.merit(*bucket as usize));
        merits.fold(f64::INFINITY, f64::min)
    }

    pub fn select(&self, owner: usize, selection: Selection) -> Selected {
        // One more than is sent, since the best of the rest is the bound.
        let (mut buckets, mut bound) =
            self.best_of(owner, selection.limit.saturating_add(1), selection);
        if buckets.len() > selection.limit {
            bound = Some(self.worst_merit(&buckets));
            self.ranker.retain_best(&mut buckets, selection.limit);
        }
        buckets.sort_unstable();
        Selected { buckets, bound }
    }

    /// The best `size` buckets in no order, and the best merit below the selection's least.
    fn best_of(&self, owner: usize, size: usize, selection: Selection) -> (Vec<u32>, Option<f64>) {
        let tally = self.tally();
        let least_count = selection.least_count.max(tally.least_count());
        let is_counted = |slot: &usize| tally.count_of(*slot) >= least_count;
        let slots = tally.slots_of(owner);
        let number = |slot: usize| slot as u32;
        match self.key_direction {
            Some(Direction::Ascending) => {
                return (
                    slots.filter(is_counted).take(size).map(number).collect(),
                    None,
                );
            }
            Some(Direction::Descending) => {
                return (
                    slots
                        .rev()
                        .filter(is_counted)
                        .take(size)
                        .map(number)
                        .collect(),
                    None,
                );
            }
            None => {}
        }
        let (mut best, mut threshold) = (Vec::new(), selection.least_merit);
        let (merits, mut rejected) = (Merits::of(&self.ranker), f64::NAN);
        for stretch in slots.start / STRETCH..slots.end.div_ceil(STRETCH) {
            if self.peaks[stretch] < threshold {
                rejected = rejected.max(self.peaks[stretch]);
                continue;
            }
            let own = slots.start.max(stretch * STRETCH)..slots.end.min((stretch + 1) * STRETCH);
            let sifted = merits.sift(own.clone(), threshold, least_count);
            rejected = rejected.max(sifted.rejected);
            best.extend(set_bits(sifted.passed).map(|bit| own.start as u32 + bit));
            if best.len() >= size.saturating_mul(2) {
                self.ranker.retain_best(&mut best, size);
                threshold = self.worst_merit(&best);
                if self.breaks_ties_by_key && threshold.is_finite() {
                    threshold = threshold.next_up();
                }
            }
        }
        self.ranker.retain_best(&mut best, size);
        (best, Some(rejected).filter(|merit| !merit.is_nan()))
    }

    pub fn answer(&self, searcher: &Searcher, question: Option<&Question>) -> Result<Buckets> {
        match question {
            Some(Question::Best(best)) => self.best(searcher, best),
            Some(Question::LookUp(choice)) => {
                self.tally().buckets(searcher, &self.look_up(choice)?)
            }
            Some(Question::Page(page)) => self.tally().buckets(searcher, &self.page(page)),
            None => Err(Error::internal(
                "this shard node does not know the question; is it out of date?",
            )),
        }
    }

    fn best(&self, searcher: &Searcher, question: &Best) -> Result<Buckets> {
        let mut asked = question.owners.iter().zip(&question.floors).peekable();
        let (mut chosen, mut cuts) = (Chosen::default(), Vec::new());
        for owner in 0..self.tally().owner_count() {
            searcher.limits.check()?;
            let selected =
                asked
                    .next_if(|(asked, _)| **asked as usize == owner)
                    .map(|(_, floor)| {
                        let selection = Selection::best(question.limit as usize);
                        self.select(
                            owner,
                            Selection {
                                least_merit: *floor,
                                ..selection
                            },
                        )
                    });
            cuts.push(Cut::on_shard(
                0,
                0,
                selected.as_ref().and_then(|selected| selected.bound),
            ));
            chosen.push_owner(selected.into_iter().flat_map(|selected| selected.buckets));
        }
        Ok(Buckets {
            cuts: Some(Cut::column(&cuts, &chosen.ends)),
            ..self.tally().buckets(searcher, &chosen)?
        })
    }

    fn look_up(&self, choice: &Choice) -> Result<Chosen> {
        let tally = self.tally();
        let mut wanted = scope::find(tally.keys().as_ref(), choice, tally.owner_count())?
            .into_iter()
            .peekable();
        let mut chosen = Chosen::default();
        for owner in 0..tally.owner_count() {
            let own = std::iter::from_fn(|| wanted.next_if(|each| each.owner as usize == owner));
            chosen.push_owner(
                own.filter_map(|each| tally.find(owner, each.key))
                    .map(|slot| slot as u32),
            );
        }
        Ok(chosen)
    }

    fn page(&self, page: &Page) -> Chosen {
        let tally = self.tally();
        let mut chosen = Chosen::default();
        for owner in 0..tally.owner_count() {
            let mut slots = tally.slots_of(owner);
            match &page.after {
                _ if page.owners.binary_search(&(owner as u32)).is_err() => slots = 0..0,
                Some(after) if owner < after.owner as usize => slots = 0..0,
                Some(after) if owner == after.owner as usize => {
                    slots.start =
                        tally.first_slot_from(owner, tally.keys().first_after(&after.key));
                }
                _ => {}
            }
            let room = page.limit as usize - chosen.buckets.len();
            chosen.push_owner(
                slots
                    .filter(|slot| tally.is_bucket(*slot))
                    .take(room)
                    .map(|slot| slot as u32),
            );
        }
        chosen
    }
}
