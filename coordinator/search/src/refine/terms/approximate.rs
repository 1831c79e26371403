//! Warns when the single round of the approximate mode has not proven its answer.

use reckon_base::Result;
use reckon_query::partial::buckets::Cut;
use reckon_query::partial::{Buckets, span};

use super::bounds::TermsBounds;
use super::combination::Combination;
use super::ranking::TermsRanking;
use crate::refiner::Refiner;
use crate::top_n::Bounds;

pub(super) fn warn_if_unproven(
    refiner: &mut Refiner<'_>,
    ranking: &TermsRanking<'_>,
    lists: &Buckets,
) -> Result<()> {
    let may_be_wrong = match refiner.shards.live() {
        [] | [_] => rare_keys_displaced_winners(ranking, lists),
        _ => !is_proven(ranking, lists)?,
    };
    if may_be_wrong {
        refiner.warnings.push(format!(
            "the buckets of [{}] may be wrong, since each shard sent only its own best keys; for \
             the exact answer, remove [shard_size] and set [accuracy] to [exact]",
            ranking.aggregation.name
        ));
    }
    Ok(())
}

/// True if the shard's list may lack winners, because keys with fewer than `min_doc_count`
/// documents took up places on it. In a search with only one shard, this is the only way in which
/// the list can be wrong.
fn rare_keys_displaced_winners(ranking: &TermsRanking<'_>, list: &Buckets) -> bool {
    let request = ranking.request;
    let lacks_winners = |(parent, cut): (usize, &Cut)| {
        let counts = &list.counts[span(&list.ends, parent)];
        let admitted = counts.iter().filter(|count| request.admits(**count));
        (counts.len() as u64) < cut.keys_held && admitted.count() < ranking.size.min(counts.len())
    };
    !request.order.is_by_count_descending()
        && ranking.first_cuts.iter().enumerate().any(lacks_winners)
}

/// True if the lists of several shards prove the winners of every parent bucket, and their counts.
fn is_proven(ranking: &TermsRanking<'_>, lists: &Buckets) -> Result<bool> {
    let request = ranking.request;
    if request
        .single_round
        .is_some_and(|options| options.shard_min_doc_count > 1)
    {
        return Ok(false);
    }
    for (parent, cut) in ranking.first_cuts.iter().enumerate() {
        let is_proven = if request.order.is_by_key() {
            // Each shard lists the keys that sort first, but cannot know which of them reach
            // `min_doc_count` over all shards. If that minimum is above 1, the answer is therefore
            // certain only if the listed keys account for all documents.
            let counts = span(&lists.ends, parent).map(|bucket| lists.counts[bucket]);
            request.min_doc_count <= 1 || counts.fold(0, u64::saturating_add) == cut.total
        } else if cut.shards > 0 && request.order.is_by_count_descending() {
            let bounds = TermsBounds::new(ranking, Combination::Count);
            let threshold = bounds.nth_best(lists, parent)?;
            bounds.candidates(lists, parent, &threshold)?.are_complete
                && !bounds.unlisted_key_may_win(lists, parent, &threshold)
        } else {
            cut.shards == 0
        };
        if !is_proven {
            return Ok(false);
        }
    }
    Ok(true)
}
