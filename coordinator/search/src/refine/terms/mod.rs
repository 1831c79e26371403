//! Chooses the buckets of `terms`, `multi_terms` and `rare_terms`, by the cheapest strategy that
//! gives the exact answer.

mod approximate;
mod bounds;
mod combination;
mod ranking;

use reckon_base::Result;
use reckon_query::partial::Buckets;
use reckon_query::partial::buckets::Cut;
use reckon_query::request::aggregation::Aggregation;
use reckon_query::request::aggregation::terms::Terms;

use self::bounds::TermsBounds;
use self::combination::Combination;
use self::ranking::TermsRanking;
use crate::profile::Strategy;
use crate::refiner::Refiner;
use crate::top_n::{Proof, Ranking, Scan};

/// Returns the winners. `first_lists` is the merge of the first list that each shard sent.
pub(super) fn choose(
    refiner: &mut Refiner<'_>,
    aggregation: &Aggregation,
    request: &Terms,
    first_lists: Buckets,
) -> Result<Buckets> {
    let ranking = TermsRanking::new(refiner.plan, aggregation, request, &first_lists);
    let parents: Vec<u32> = (0..ranking.parent_count() as u32).collect();
    refiner
        .traffic
        .record_keys_held(aggregation.id, ranking.keys_held(&parents));
    if request.single_round.is_some() {
        refiner
            .traffic
            .record_strategy(aggregation.id, Strategy::SingleRound);
        approximate::warn_if_unproven(refiner, &ranking, &first_lists)?;
        return ranking.winners(&first_lists, &parents);
    }
    let (mut winners, key_counts) = if request.extensions.sees_every_key {
        let scan = match ranking.first_cuts.iter().all(|cut| cut.shards == 0) {
            true => Scan::of_buckets(refiner, &ranking, &parents, first_lists)?,
            false => Scan::of_shards(refiner, &ranking, &parents)?,
        };
        (scan.winners, scan.key_counts)
    } else {
        (prove(refiner, &ranking, first_lists)?, Vec::new())
    };
    if request.extensions.from > 0 {
        winners = ranking.skip_to_page(&winners)?;
    }
    winners.group_counts = key_counts;
    // The reply computes `sum_other_doc_count` from the totals in the cuts, so those are kept. The
    // bounds are dropped, so that the reply shows a count error of 0 for these exact winners.
    let without_bound = |cut: &Cut| Cut::on_shard(cut.total, cut.keys_held, None);
    let cuts: Vec<Cut> = ranking.first_cuts.iter().map(without_bound).collect();
    winners.cuts = Some(Cut::column(&cuts, &winners.ends));
    Ok(winners)
}

fn prove(
    refiner: &mut Refiner<'_>,
    ranking: &TermsRanking<'_>,
    first_lists: Buckets,
) -> Result<Buckets> {
    let (aggregation, request) = (ranking.aggregation, ranking.request);
    let mut proof = Proof::new(ranking);
    // A parent bucket needs no proof if no shard left out any of its keys.
    proof.accept(&first_lists, |parent| {
        ranking.first_cuts[parent].shards == 0
    })?;
    // A shard's own ranking is exact if it is the only shard, or if the order is by key. The
    // winners are then on the first lists, unless a limit on the document count rules out some of
    // the listed keys.
    let shards_rank_exactly = request.order.is_by_key() || refiner.shards.live().len() == 1;
    if proof.is_done() {
        refiner
            .traffic
            .record_strategy(aggregation.id, Strategy::AllKeys);
    } else if shards_rank_exactly && !ranking.has_count_limits() {
        refiner
            .traffic
            .record_strategy(aggregation.id, Strategy::FirstRound);
        proof.accept(&first_lists, |_| true)?;
    } else if let Some(combination) = Combination::of(request, &aggregation.children) {
        proof.refine(
            refiner,
            TermsBounds::new(ranking, combination),
            Some(first_lists),
        )?;
    }
    proof.finish(refiner)
}
