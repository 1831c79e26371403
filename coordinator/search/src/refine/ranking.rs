//! Chooses the buckets of a ranking: by a single round, by a proof, or by a sweep of all keys.

use reckon_base::Result;
use reckon_query::partial::buckets::{self, Cut};
use reckon_query::partial::ranking::{ranked, ranker_of};
use reckon_query::partial::{Buckets, span};
use reckon_query::request::aggregation::Aggregation;
use reckon_query::request::aggregation::terms::Terms;

use super::bounds::Combination;
use super::sweep::Sweep;
use super::{Refiner, proof};
use crate::profile::Strategy;

pub fn choose(
    refiner: &mut Refiner<'_, '_>,
    aggregation: &Aggregation,
    request: &Terms,
    merged: Buckets,
) -> Result<Buckets> {
    let owners = merged.ends.len();
    let ranking = Ranking {
        aggregation,
        request,
        size: request.size_within(refiner.plan.settings.max_buckets),
        cuts: (0..owners).map(|owner| Cut::of(&merged, owner)).collect(),
    };
    let all_owners: Vec<u32> = (0..owners as u32).collect();
    refiner
        .traffic
        .held(aggregation, ranking.keys_held(&all_owners));
    if request.single_round.is_some() {
        refiner.traffic.used(aggregation, Strategy::SingleRound);
        let may_be_wrong = match refiner.shards.live() {
            [] | [_] => ranking.is_crowded_out(&merged),
            _ => ranking.may_be_wrong(&merged)?,
        };
        if may_be_wrong {
            refiner.warnings.push(warning(aggregation));
        }
        return ranking.winners(&merged, &all_owners);
    }
    let (mut winners, group_counts) = if request.extensions.sees_every_key {
        let mut sweep = Sweep::new(&ranking, &all_owners, owners);
        if ranking.cuts.iter().all(|cut| cut.shards == 0) {
            sweep.add(refiner, merged)?;
        } else {
            refiner.traffic.used(aggregation, Strategy::Stream);
            sweep.stream(refiner)?;
        }
        (sweep.best, sweep.group_counts)
    } else {
        (proof::prove(refiner, &ranking, merged)?, Vec::new())
    };
    if request.extensions.from > 0 {
        winners = ranking.page(&winners)?;
    }
    winners.group_counts = group_counts;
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

pub struct Ranking<'r> {
    pub aggregation: &'r Aggregation,
    pub request: &'r Terms,
    pub size: usize,
    /// Of the first round, for each owner.
    pub cuts: Vec<Cut>,
}

/// One owner's buckets that may yet be among its winners.
pub struct Contenders {
    pub buckets: Vec<u32>,
    /// Whether all shards have been heard on all of them.
    pub are_known: bool,
}

impl Ranking<'_> {
    pub fn keys_held(&self, owners: &[u32]) -> usize {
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
    pub fn winners(&self, buckets: &Buckets, owners: &[u32]) -> Result<Buckets> {
        let mut kept = Vec::new();
        for &owner in owners {
            kept.extend(self.best_of(buckets, owner as usize)?);
        }
        buckets::keep(buckets, &kept)
    }

    /// Drops each owner's buckets before `from`.
    fn page(&self, winners: &Buckets) -> Result<Buckets> {
        let mut kept = Vec::new();
        for owner in 0..winners.ends.len() {
            let best_first = ranked(
                &self.request.order,
                &self.aggregation.children,
                winners,
                owner,
            )?;
            let page = best_first.into_iter().skip(self.request.extensions.from);
            kept.extend(page.map(|bucket| bucket as u32));
        }
        kept.sort_unstable();
        buckets::keep(winners, &kept)
    }

    /// A merit that enough of an owner's buckets are sure to reach; minus infinity if too few are.
    pub fn to_beat(
        &self,
        buckets: &Buckets,
        owner: usize,
        combination: Combination,
    ) -> Result<f64> {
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

    pub fn contenders(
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
