//! Collects `terms`: counts every key, and sends the best of each owner.

use std::sync::Arc;

use reckon_common::Result;
use reckon_common::budget::too_many_buckets;
use reckon_common::partial::Buckets;
use reckon_common::partial::buckets::Cut;
use reckon_common::partial::ranking::Ranker;
use reckon_common::request::aggregation::Aggregation;
use reckon_common::request::aggregation::terms::{CollectMode, Terms};

use super::Level;
use crate::search::input::{DocSets, Input};
use crate::search::keys::{self, KeySource};
use crate::search::shard_search::ShardSearch;
use crate::search::tally::{Chosen, Tally};
use crate::search::values::Values;

/// Metrics for this many buckets cost less than a second scan for the winners.
const FEW_BUCKETS: usize = 4096;

pub fn key_source(
    search: &ShardSearch,
    request: &Terms,
    input: &Arc<dyn Input>,
) -> Result<Arc<dyn KeySource>> {
    let values = Values::open(search, &request.source, input.as_ref())?;
    keys::of_values(&search.searcher, values, input.as_ref())
}

pub fn collect(
    search: &ShardSearch,
    aggregation: &Aggregation,
    request: &Terms,
    level: &Level,
) -> Result<Buckets> {
    let children = &aggregation.children;
    let tally = tally(search, aggregation, request, &level.input)?;
    let ranker = Ranker::new(
        &request.order,
        (children, tally.collected()),
        0..tally.slot_count(),
        |slot| tally.count_of(slot),
    )?;
    let _charge = search.searcher.limits.memory.charge(ranker.heap_bytes())?;
    let (mut chosen, mut cuts, mut certain) = (Chosen::default(), Vec::new(), 0);
    for owner in 0..tally.owner_count() {
        let (total, keys_held) = tally.totals_of(owner);
        certain += request.size.min(keys_held as usize);
        if level.is_final
            && request.min_doc_count <= 1
            && certain > search.searcher.limits.max_buckets
        {
            return Err(too_many_buckets(search.searcher.limits.max_buckets));
        }
        let mut best = best(
            &tally,
            &ranker,
            owner,
            request.shard_size,
            request.shard_min_doc_count,
        );
        let is_full = best.len() == request.shard_size && !request.order.is_by_key();
        let bound = is_full.then(|| match request.order.is_by_count_descending() {
            true => best
                .iter()
                .map(|bucket| ranker.merit(*bucket as usize))
                .fold(f64::INFINITY, f64::min),
            false => f64::INFINITY,
        });
        cuts.push(Cut::on_shard(total, keys_held, bound));
        best.sort_unstable();
        chosen.push_owner(best);
    }
    let mut buckets = tally.buckets_with_children(search, children, &chosen, false)?;
    buckets.cuts = Some(Cut::column(&cuts, &chosen.ends));
    Ok(buckets)
}

fn tally(
    search: &ShardSearch,
    aggregation: &Aggregation,
    request: &Terms,
    input: &Arc<dyn Input>,
) -> Result<Tally> {
    let everything: Option<Arc<dyn Input>> = match request.min_doc_count {
        0 => Some(Arc::new(DocSets::everything(&search.searcher)?)),
        _ => None,
    };
    let keys = key_source(search, request, everything.as_ref().unwrap_or(input))?;
    let keeps_layout = everything.is_none() && request.filter.accepts_all();
    let is_eager = |position, slots| {
        let is_depth_first = match request.collect_mode {
            Some(mode) => mode == CollectMode::DepthFirst,
            None => slots <= FEW_BUCKETS,
        };
        keeps_layout && (is_depth_first || request.order.reads_child(position))
    };
    let mut tally = Tally::count(
        search,
        input,
        Arc::clone(&keys),
        &aggregation.children,
        is_eager,
    )?;
    if let Some(everything) = everything {
        tally.add_empty_buckets(&Tally::count_only(search, &everything, keys)?)?;
    }
    if !request.filter.accepts_all() {
        tally.retain_keys(&search.searcher, |key| request.filter.accepts(key))?;
    }
    tally.collect_for_all(search, &aggregation.children, |position| {
        request.order.reads_child(position)
    })?;
    Ok(tally)
}

fn best(
    tally: &Tally,
    ranker: &Ranker<impl Fn(usize) -> u64>,
    owner: usize,
    size: usize,
    least_count: u64,
) -> Vec<u32> {
    let least_count = least_count.max(tally.least_count());
    let (mut best, mut threshold) = (Vec::new(), f64::NEG_INFINITY);
    for slot in tally.slots_of(owner) {
        if ranker.merit(slot) < threshold || tally.count_of(slot) < least_count {
            continue;
        }
        best.push(slot as u32);
        if best.len() >= 2 * size + 32 {
            ranker.retain_best(&mut best, size);
            threshold = best
                .iter()
                .map(|bucket| ranker.merit(*bucket as usize))
                .fold(f64::INFINITY, f64::min);
        }
    }
    ranker.retain_best(&mut best, size);
    best
}
