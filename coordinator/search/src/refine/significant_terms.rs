//! Chooses the buckets of `significant_terms` and `significant_text`. Every shard counts the
//! candidate keys, and the coordinator scores the sums of those counts.

use reckon_base::Result;
use reckon_messages::shard::{BackgroundTask, task};
use reckon_query::partial::{self, Buckets, PartialState, buckets, merge_aligned};
use reckon_query::ranking::significance;
use reckon_query::request::aggregation::Aggregation;
use reckon_query::request::aggregation::significant_terms::SignificantTerms;

use crate::refiner::{Refiner, choice_of};

pub(super) fn choose(
    refiner: &mut Refiner<'_>,
    aggregation: &Aggregation,
    request: &SignificantTerms,
    candidates: &Buckets,
) -> Result<Buckets> {
    let counted = if request.shortlist.is_some() {
        let counted = look_up(refiner, aggregation, candidates)?;
        buckets::keep_frequent(&counted, request.min_doc_count)?
    } else {
        let frequent = buckets::keep_frequent(candidates, request.min_doc_count)?;
        let background = look_up(refiner, aggregation, &frequent)?;
        merge_aligned([&frequent, &background], candidates.ends.len())?
    };
    Ok(Buckets {
        children: vec![partial::deferred(); aggregation.children.len()],
        ..significance::keep_best(&counted, &request.heuristic, request.size, 0.0)?
    })
}

/// Runs a round in which every shard counts the documents that have each of `keys` in its
/// background set, which is the whole shard unless there is a `background_filter`.
fn look_up(
    refiner: &mut Refiner<'_>,
    aggregation: &Aggregation,
    keys: &Buckets,
) -> Result<Buckets> {
    let (choice, parent_count) = (choice_of(keys), keys.ends.len());
    if parent_count == 0 {
        return Ok(Buckets::default());
    }
    refiner
        .traffic
        .record_sent(aggregation, &choice, refiner.shards.live().len())?;
    let task = task::Kind::Background(BackgroundTask {
        scope: Some(refiner.scope().clone()),
        aggregation: aggregation.id,
        keys: Some(choice),
    });
    let mut answer = refiner.ask_all(task, &[aggregation], parent_count)?;
    let mut counted = Buckets::take(answer.pop().unwrap_or_default())?;
    counted.ends.resize(parent_count, 0);
    Ok(counted)
}
