//! Proves the winners of a ranking.
//!
//! Shards first send their best keys, with a bound on the rest. Where the bounds leave the outcome
//! open, the contenders are looked up on every shard, which gives a merit to beat, and shards send
//! every key that could be part of beating it (after Cao and Wang's TPUT). If that would move too
//! many keys, or the order has no bounds, all keys are streamed past a list of the best.

use reckon_common::Result;
use reckon_common::partial::buckets::{self, Cut};
use reckon_common::partial::ranking::ranker_of;
use reckon_common::partial::{Buckets, Held, merge_aligned, span};
use reckon_common::request::aggregation::Aggregation;
use reckon_common::request::aggregation::terms::Terms;
use reckon_proto::shard::rank_task::{Best, Question};
use reckon_proto::shard::{RankTask, task};

use super::bounds::Combination;
use super::key_stream::KeyStream;
use super::{Settler, choice_of};
use crate::search::traffic::Strategy;

/// How much longer the shards' second lists are than their first.
const GROWTH: usize = 32;
/// The most keys that one round of lists may move. Past it, streaming holds less.
const MAX_LISTED_KEYS: usize = 1 << 19;

pub fn choose(
    settler: &mut Settler<'_, '_>,
    aggregation: &Aggregation,
    request: &Terms,
    merged: Buckets,
) -> Result<Buckets> {
    let owners = merged.ends.len();
    let ranking = Ranking {
        aggregation,
        request,
        size: request.size_within(settler.plan.settings.max_buckets),
        cuts: (0..owners).map(|owner| Cut::of(&merged, owner)).collect(),
    };
    let all_owners: Vec<u32> = (0..owners as u32).collect();
    settler
        .traffic
        .held(aggregation, ranking.keys_held(&all_owners));
    if request.single_round.is_some() {
        settler.traffic.used(aggregation, Strategy::SingleRound);
        let may_be_wrong = match settler.shards.live() {
            [] | [_] => ranking.is_crowded_out(&merged),
            _ => ranking.may_be_wrong(&merged)?,
        };
        if may_be_wrong {
            settler.warnings.push(warning(aggregation));
        }
        return ranking.winners(&merged, &all_owners);
    }
    let mut proof = Proof {
        ranking: &ranking,
        open: all_owners,
        to_beat: vec![
            request
                .max_doc_count
                .map_or(f64::NEG_INFINITY, |most| -(most as f64));
            owners
        ],
        proven: Vec::new(),
    };
    proof.run(settler, merged)?;
    let mut winners = merge_aligned(&proof.proven, owners)?;
    let whole: Vec<Cut> = ranking
        .cuts
        .iter()
        .map(|cut| Cut::on_shard(cut.total, cut.keys_held, None))
        .collect();
    winners.cuts = Some(Cut::column(&whole, &winners.ends));
    Ok(winners)
}

fn warning(aggregation: &Aggregation) -> String {
    format!(
        "the buckets of [{}] may be wrong, since each shard sent only its own best keys; for the \
         exact answer, remove [shard_size] and set [accuracy] to [exact]",
        aggregation.name
    )
}

struct Ranking<'r> {
    aggregation: &'r Aggregation,
    request: &'r Terms,
    size: usize,
    /// Of the first round, for each owner.
    cuts: Vec<Cut>,
}

/// One owner's buckets that may yet be among its winners.
struct Contenders {
    buckets: Vec<u32>,
    /// Whether all shards have been heard on all of them.
    are_known: bool,
}

impl Ranking<'_> {
    fn keys_held(&self, owners: &[u32]) -> usize {
        owners
            .iter()
            .map(|owner| self.cuts[*owner as usize].keys_held as usize)
            .sum()
    }

    /// An owner's best buckets by what is known of them, in key order.
    fn best_of(&self, buckets: &Buckets, owner: usize) -> Result<Vec<u32>> {
        let admitted = span(&buckets.ends, owner)
            .filter(|bucket| self.request.admits(buckets.counts[*bucket]));
        let mut best: Vec<u32> = admitted.map(|bucket| bucket as u32).collect();
        if best.len() > self.size {
            ranker_of(
                &self.request.order,
                &self.aggregation.children,
                buckets,
                owner,
            )?
            .retain_best(&mut best, self.size);
            best.sort_unstable();
        }
        Ok(best)
    }

    /// The best buckets of these owners, and none of the others.
    fn winners(&self, buckets: &Buckets, owners: &[u32]) -> Result<Buckets> {
        let mut kept = Vec::new();
        for &owner in owners {
            kept.extend(self.best_of(buckets, owner as usize)?);
        }
        buckets::keep(buckets, &kept)
    }

    /// A merit that enough of an owner's buckets are sure to reach; minus infinity if too few are.
    fn to_beat(&self, buckets: &Buckets, owner: usize, combination: Combination) -> Result<f64> {
        let ranker = ranker_of(
            &self.request.order,
            &self.aggregation.children,
            buckets,
            owner,
        )?;
        let cut = Cut::of(buckets, owner);
        let is_sure = |bucket: &usize| {
            self.request.admits(buckets.counts[*bucket])
                && (combination.only_rises() || cut.unheard(buckets, *bucket).is_none())
        };
        let mut merits: Vec<f64> = span(&buckets.ends, owner)
            .filter(is_sure)
            .map(|bucket| ranker.merit(bucket))
            .collect();
        if merits.len() < self.size {
            return Ok(f64::NEG_INFINITY);
        }
        Ok(*merits
            .select_nth_unstable_by(self.size - 1, |a, b| b.total_cmp(a))
            .1)
    }

    fn contenders(
        &self,
        buckets: &Buckets,
        owner: usize,
        combination: Combination,
        to_beat: f64,
    ) -> Result<Contenders> {
        let ranker = ranker_of(
            &self.request.order,
            &self.aggregation.children,
            buckets,
            owner,
        )?;
        let cut = Cut::of(buckets, owner);
        let contends = |bucket: &usize| {
            combination.ceiling(ranker.merit(*bucket), &cut, buckets, *bucket) >= to_beat
        };
        let contenders: Vec<u32> = span(&buckets.ends, owner)
            .filter(contends)
            .map(|bucket| bucket as u32)
            .collect();
        Ok(Contenders {
            are_known: contenders
                .iter()
                .all(|bucket| cut.unheard(buckets, *bucket as usize).is_none()),
            buckets: contenders,
        })
    }

    /// Whether keys with too few documents may have taken the winners' places on the list of a
    /// search's only shard.
    fn is_crowded_out(&self, list: &Buckets) -> bool {
        let is_short = |(owner, cut): (usize, &Cut)| {
            let counts = &list.counts[span(&list.ends, owner)];
            let admitted = counts.iter().filter(|count| self.request.admits(**count));
            (counts.len() as u64) < cut.keys_held && admitted.count() < self.size.min(counts.len())
        };
        !self.request.order.is_by_count_descending() && self.cuts.iter().enumerate().any(is_short)
    }

    /// Whether a single round has failed to prove its answer.
    fn may_be_wrong(&self, merged: &Buckets) -> Result<bool> {
        if self
            .request
            .single_round
            .is_some_and(|options| options.shard_min_doc_count > 1)
        {
            return Ok(true);
        }
        for (owner, cut) in self.cuts.iter().enumerate() {
            let is_proven = if self.request.order.is_by_key() {
                // Shards do not know which of their first keys are frequent enough.
                let sent = span(&merged.ends, owner).map(|bucket| merged.counts[bucket]);
                self.request.min_doc_count <= 1 || sent.sum::<u64>() == cut.total
            } else if cut.shards > 0 && self.request.order.is_by_count_descending() {
                let to_beat = self.to_beat(merged, owner, Combination::Count)?;
                self.contenders(merged, owner, Combination::Count, to_beat)?
                    .are_known
                    && !Combination::Count.leaves_room(cut, to_beat)
            } else {
                cut.shards == 0
            };
            if !is_proven {
                return Ok(true);
            }
        }
        Ok(false)
    }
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
    fn run(&mut self, settler: &mut Settler<'_, '_>, first: Buckets) -> Result<()> {
        let Ranking {
            aggregation,
            request,
            cuts,
            ..
        } = self.ranking;
        self.close(&first, |owner| cuts[owner].shards == 0)?;
        settler.traffic.used(aggregation, Strategy::AllKeys);
        if self.open.is_empty() {
            return Ok(());
        }
        // Unless keys can turn out too rare, one shard's list is right, and so are the first keys.
        let has_no_count_limits = request.min_doc_count <= 1 && request.max_doc_count.is_none();
        if has_no_count_limits && (request.order.is_by_key() || settler.shards.live().len() == 1) {
            settler.traffic.used(aggregation, Strategy::FirstRound);
            return self.close(&first, |_| true);
        }
        if let Some(combination) = Combination::of(request, &aggregation.children) {
            settler.traffic.used(aggregation, Strategy::Bounds);
            // A winner by its best shard, with ties broken by key, is on that shard's first list.
            let lists_hold_winners = has_no_count_limits
                && combination == Combination::Best
                && request.order.criteria().len() == 2;
            self.narrow_down(settler, first, combination, lists_hold_winners)?;
        }
        if !self.open.is_empty() {
            settler.traffic.used(aggregation, Strategy::Stream);
            self.stream(settler)?;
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
        settler: &mut Settler<'_, '_>,
        mut lists: Buckets,
        combination: Combination,
        lists_hold_winners: bool,
    ) -> Result<()> {
        let shards = settler.shards.live().len();
        let mut limit = Terms::usual_shard_size(&self.ranking.request.order, self.ranking.size);
        let mut growth = GROWTH;
        loop {
            let Some(known) = self.contenders(settler, &lists, combination)? else {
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
            // The second lists mostly settle the merit to beat, whose floor then bounds the third.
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
            lists = self.ask(settler, Question::Best(best))?;
        }
    }

    /// The listed buckets that may win, with every shard's share in them. `None` if there are so
    /// many that looking them up would move more keys than the shards hold.
    fn contenders(
        &mut self,
        settler: &mut Settler<'_, '_>,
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
        let questions = unknown.len() * settler.shards.live().len();
        if questions > self.ranking.keys_held(&self.open).max(MAX_LISTED_KEYS) {
            return Ok(None);
        }
        let choice = choice_of(&buckets::keep(lists, &unknown)?);
        settler.traffic.sent(
            self.ranking.aggregation,
            &choice,
            settler.shards.live().len(),
        )?;
        let looked_up = self.ask(settler, Question::LookUp(choice))?;
        merge_aligned([&known, &looked_up], lists.ends.len()).map(Some)
    }

    fn raise_to_beat(&mut self, buckets: &Buckets, combination: Combination) -> Result<()> {
        for &owner in &self.open {
            let to_beat = &mut self.to_beat[owner as usize];
            *to_beat = to_beat.max(self.ranking.to_beat(buckets, owner as usize, combination)?);
        }
        Ok(())
    }

    fn ask(&self, settler: &mut Settler<'_, '_>, question: Question) -> Result<Buckets> {
        let aggregation = self.ranking.aggregation;
        let task = task::Kind::Rank(RankTask {
            scope: Some(settler.scope.clone()),
            aggregation: aggregation.id,
            question: Some(question),
        });
        settler.traffic.asked(aggregation);
        let mut answers = settler.ask_all(task, &[aggregation], self.to_beat.len())?;
        Buckets::take(answers.pop().unwrap_or_default())
    }

    /// Every key goes past the best so far, so memory does not grow with the number of keys.
    fn stream(&mut self, settler: &mut Settler<'_, '_>) -> Result<()> {
        let owners = self.to_beat.len();
        settler
            .traffic
            .check_room(self.ranking.keys_held(&self.open))?;
        let mut keys = KeyStream::new(settler, self.ranking.aggregation, self.open.clone(), owners);
        let mut best = buckets::none(owners);
        while let Some(batch) = keys.next(settler)? {
            let challengers = self.ranking.winners(&batch, &self.open)?;
            best = self
                .ranking
                .winners(&merge_aligned([&best, &challengers], owners)?, &self.open)?;
            settler.check_room_for(best.counts.len())?;
        }
        self.close(&best, |_| true)
    }
}
