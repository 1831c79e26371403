//! Proves the winners of a ranking.
//!
//! Shards first send their best keys, with a bound on the rest. Where the bounds leave the outcome
//! open, the contenders are looked up on every shard, which gives a merit to beat, and shards send
//! every key that could be part of beating it (after Cao and Wang's TPUT). If that would move too
//! many keys, or the order has no bounds, all keys are streamed past a list of the best.

use reckon_base::Result;
use reckon_messages::shard::rank_task::{Best, Question};
use reckon_messages::shard::{RankTask, task};
use reckon_query::partial::buckets::{self, Cut};
use reckon_query::partial::{Buckets, PartialState, merge_aligned};
use reckon_query::request::aggregation::terms::Terms;

use super::bounds::Combination;
use super::ranking::Ranking;
use super::sweep::Sweep;
use super::{Refiner, choice_of};
use crate::profile::Strategy;

/// How much longer the shards' second lists are than their first.
const GROWTH: usize = 32;
/// The most keys that one round of lists may move. Past it, streaming holds less.
const MAX_LISTED_KEYS: usize = 1 << 19;

/// The winners of all owners, from the shards' first lists on.
pub fn prove(
    refiner: &mut Refiner<'_, '_>,
    ranking: &Ranking<'_>,
    first: Buckets,
) -> Result<Buckets> {
    let owners = first.ends.len();
    let least_merit = ranking
        .request
        .max_doc_count
        .map_or(f64::NEG_INFINITY, |most| -(most as f64));
    let mut proof = Proof {
        ranking,
        open: (0..owners as u32).collect(),
        to_beat: vec![least_merit; owners],
        proven: Vec::new(),
    };
    proof.run(refiner, first)?;
    merge_aligned(&proof.proven, owners)
}

struct Proof<'r> {
    ranking: &'r Ranking<'r>,
    /// The owners whose winners are not proven yet.
    open: Vec<u32>,
    /// For each owner, a merit that its last winner is known to reach.
    to_beat: Vec<f64>,
    /// The winners of the other owners.
    proven: Vec<Buckets>,
}

impl Proof<'_> {
    fn run(&mut self, refiner: &mut Refiner<'_, '_>, first: Buckets) -> Result<()> {
        let Ranking {
            aggregation,
            request,
            cuts,
            ..
        } = self.ranking;
        self.close(&first, |owner| cuts[owner].shards == 0)?;
        refiner.traffic.used(aggregation, Strategy::AllKeys);
        if self.open.is_empty() {
            return Ok(());
        }
        // Unless keys can turn out too rare, one shard's list is right, and so are the first keys.
        let has_no_count_limits = request.min_doc_count <= 1 && request.max_doc_count.is_none();
        if has_no_count_limits && (request.order.is_by_key() || refiner.shards.live().len() == 1) {
            refiner.traffic.used(aggregation, Strategy::FirstRound);
            return self.close(&first, |_| true);
        }
        if let Some(combination) = Combination::of(request, &aggregation.children) {
            refiner.traffic.used(aggregation, Strategy::Bounds);
            // A winner by its best shard, with ties broken by key, is on that shard's first list.
            let lists_hold_winners = has_no_count_limits
                && combination == Combination::Best
                && request.order.criteria().len() == 2;
            self.narrow_down(refiner, first, combination, lists_hold_winners)?;
        }
        if !self.open.is_empty() {
            refiner.traffic.used(aggregation, Strategy::Stream);
            let mut sweep = Sweep::new(self.ranking, &self.open, self.to_beat.len());
            sweep.stream(refiner)?;
            self.proven.push(sweep.best);
        }
        Ok(())
    }

    /// Takes the winners of the open owners for which `is_proven` holds from `known`.
    fn close(&mut self, known: &Buckets, is_proven: impl Fn(usize) -> bool) -> Result<()> {
        let (closed, open): (Vec<u32>, Vec<u32>) = self
            .open
            .iter()
            .partition(|owner| is_proven(**owner as usize));
        self.open = open;
        if !closed.is_empty() {
            self.proven.push(self.ranking.winners(known, &closed)?);
        }
        Ok(())
    }

    /// Asks for ever longer lists, until all owners are proven or streaming has become cheaper.
    fn narrow_down(
        &mut self,
        refiner: &mut Refiner<'_, '_>,
        mut lists: Buckets,
        combination: Combination,
        lists_hold_winners: bool,
    ) -> Result<()> {
        let shards = refiner.shards.live().len();
        let mut limit = Terms::usual_shard_size(&self.ranking.request.order, self.ranking.size);
        let mut growth = GROWTH;
        loop {
            let Some(known) = self.contenders(refiner, &lists, combination)? else {
                return Ok(());
            };
            self.raise_to_beat(&known, combination)?;
            let to_beat = self.to_beat.clone();
            self.close(&known, |owner| {
                lists_hold_winners
                    || !combination.leaves_room(&Cut::of(&lists, owner), to_beat[owner])
            })?;

            let affordable = MAX_LISTED_KEYS / (self.open.len() * shards).max(1);
            if self.open.is_empty() || affordable < 2 * limit {
                return Ok(());
            }
            // The second lists mostly refine the merit to beat, whose floor then bounds the third.
            limit = affordable.min(limit.saturating_mul(growth));
            growth = usize::MAX;
            let best = Best {
                owners: self.open.clone(),
                floors: self
                    .open
                    .iter()
                    .map(|owner| combination.floor(to_beat[*owner as usize], shards))
                    .collect(),
                limit: limit as u32,
            };
            lists = self.ask(refiner, Question::Best(best))?;
        }
    }

    /// The listed buckets that may win, with every shard's share in them. `None` if there are so
    /// many that looking them up would move more keys than the shards hold.
    fn contenders(
        &mut self,
        refiner: &mut Refiner<'_, '_>,
        lists: &Buckets,
        combination: Combination,
    ) -> Result<Option<Buckets>> {
        self.raise_to_beat(lists, combination)?;
        let (mut known, mut unknown) = (Vec::new(), Vec::new());
        for &owner in &self.open {
            let contenders = self.ranking.contenders(
                lists,
                owner as usize,
                combination,
                self.to_beat[owner as usize],
            )?;
            if contenders.are_known {
                &mut known
            } else {
                &mut unknown
            }
            .extend(contenders.buckets);
        }
        let known = Buckets {
            cuts: None,
            ..buckets::keep(lists, &known)?
        };
        if unknown.is_empty() {
            return Ok(Some(known));
        }
        let questions = unknown.len() * refiner.shards.live().len();
        if questions > self.ranking.keys_held(&self.open).max(MAX_LISTED_KEYS) {
            return Ok(None);
        }
        let choice = choice_of(&buckets::keep(lists, &unknown)?);
        refiner.traffic.sent(
            self.ranking.aggregation,
            &choice,
            refiner.shards.live().len(),
        )?;
        let looked_up = self.ask(refiner, Question::LookUp(choice))?;
        merge_aligned([&known, &looked_up], lists.ends.len()).map(Some)
    }

    fn raise_to_beat(&mut self, buckets: &Buckets, combination: Combination) -> Result<()> {
        for &owner in &self.open {
            let to_beat = &mut self.to_beat[owner as usize];
            *to_beat = to_beat.max(self.ranking.to_beat(buckets, owner as usize, combination)?);
        }
        Ok(())
    }

    fn ask(&self, refiner: &mut Refiner<'_, '_>, question: Question) -> Result<Buckets> {
        let aggregation = self.ranking.aggregation;
        let task = task::Kind::Rank(RankTask {
            scope: Some(refiner.scope.clone()),
            aggregation: aggregation.id,
            question: Some(question),
        });
        refiner.traffic.asked(aggregation);
        let mut answers = refiner.ask_all(task, &[aggregation], self.to_beat.len())?;
        Buckets::take(answers.pop().unwrap_or_default())
    }
}
