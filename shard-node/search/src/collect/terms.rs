//! Collects `terms`, `multi_terms` and `rare_terms`: counts every key, and sends each owner's best.

use std::sync::Arc;

use reckon_common::Result;
use reckon_common::budget::too_many_buckets;
use reckon_common::partial::Buckets;
use reckon_common::partial::buckets::Cut;
use reckon_common::request::aggregation::order::Order;
use reckon_common::request::aggregation::terms::{CollectMode, SingleRound, Terms};
use reckon_common::request::aggregation::{Aggregation, Class};

use super::Level;
use crate::input::{DocSets, Input};
use crate::keys::{self, Component, KeySource};
use crate::ranking::{Ranking, Selected, Selection};
use crate::shard_search::ShardSearch;
use crate::tally::{Chosen, Tally};
use crate::values::Values;

/// Sending this many buckets, with their metrics, costs less than another round.
const FEW_BUCKETS: usize = 1024;

pub fn key_source(
    search: &ShardSearch,
    request: &Terms,
    input: &Arc<dyn Input>,
) -> Result<Arc<dyn KeySource>> {
    let everything = everything(search, request)?;
    let input = everything.as_ref().unwrap_or(input).as_ref();
    let mut components = Vec::new();
    for (source, place) in request.sources.iter().zip(request.places()) {
        let keys = keys::of_values(
            &search.searcher,
            Values::open(search, source, input)?,
            input,
        )?;
        if request.sources.len() == 1 {
            return Ok(keys);
        }
        components.push(Component {
            keys,
            place,
            missing_bucket: false,
        });
    }
    keys::of_tuples(&search.searcher, components, input)
}

/// All documents, if keys that no matching document has are wanted too.
fn everything(search: &ShardSearch, request: &Terms) -> Result<Option<Arc<dyn Input>>> {
    Ok(match request.min_doc_count {
        0 => Some(Arc::new(DocSets::everything(&search.searcher)?)),
        _ => None,
    })
}

pub fn ranking(
    search: &ShardSearch,
    aggregation: &Aggregation,
    request: &Terms,
    input: &Arc<dyn Input>,
) -> Result<Ranking> {
    let children = &aggregation.children;
    let keys = key_source(search, request, input)?;
    let keeps_layout = request.min_doc_count > 0 && request.filter.accepts_all();
    let is_eager = |position, slots| {
        let is_depth_first = match request.collect_mode {
            Some(mode) => mode == CollectMode::DepthFirst,
            None => slots <= FEW_BUCKETS,
        };
        keeps_layout && (is_depth_first || request.reads_child(position))
    };
    let mut tally = Tally::count(search, input, Arc::clone(&keys), children, is_eager)?;
    if let Some(everything) = everything(search, request)? {
        tally.add_empty_buckets(&Tally::count_only(search, &everything, keys)?)?;
    }
    if !request.filter.accepts_all() {
        tally.retain_keys(&search.searcher, |key| request.filter.accepts(key))?;
    }
    let is_exact = request.single_round.is_none();
    tally.collect_for_all(
        search,
        children,
        |position| request.reads_child(position),
        is_exact,
    )?;
    if request.extensions.sees_every_key {
        return Ranking::new(&search.searcher, tally, &Order::new(Vec::new()), children);
    }
    Ranking::new(&search.searcher, tally, &request.order, children)
}

pub fn collect(
    search: &ShardSearch,
    aggregation: &Aggregation,
    request: &Terms,
    level: &Level,
) -> Result<Buckets> {
    let ranking = Arc::new(ranking(search, aggregation, request, &level.input)?);
    let tally = ranking.tally();
    let totals: Vec<(u64, u64)> = (0..tally.owner_count())
        .map(|owner| tally.totals_of(owner))
        .collect();
    let keys_held: usize = totals.iter().map(|(_, keys)| *keys as usize).sum();
    let certain: usize = totals
        .iter()
        .map(|(_, keys)| request.shown_of(*keys as usize))
        .sum();
    let max_buckets = search.searcher.limits.max_buckets;
    if level.is_final
        && request.min_doc_count <= 1
        && request.max_doc_count.is_none()
        && request.extensions.having.is_none()
        && certain > max_buckets
    {
        return Err(too_many_buckets(max_buckets));
    }

    let (mut chosen, mut cuts) = (Chosen::default(), Vec::new());
    for (owner, (total, keys)) in totals.into_iter().enumerate() {
        search.searcher.limits.check()?;
        let selected = match request.single_round {
            Some(options) => single_round(&ranking, request, owner, options),
            None if keys_held <= FEW_BUCKETS => ranking.select(owner, Selection::best(FEW_BUCKETS)),
            // They will all be streamed.
            None if request.extensions.sees_every_key => Selected {
                buckets: Vec::new(),
                bound: (keys > 0).then_some(f64::INFINITY),
            },
            None => ranking.select(owner, first_selection(request, max_buckets)),
        };
        cuts.push(Cut::on_shard(total, keys, selected.bound));
        chosen.push_owner(selected.buckets);
    }

    let is_whole = cuts.iter().all(|cut| cut.shards == 0);
    let children = &aggregation.children;
    let sends_children = request.single_round.is_some()
        || is_whole && is_depth_first(request, children, certain == keys_held);
    let buckets = match sends_children {
        true => tally.buckets_with_children(search, children, &chosen, false)?,
        false => tally.buckets(&search.searcher, &chosen)?,
    };
    if request.single_round.is_none() {
        search.scopes.keep(level, aggregation, &ranking);
    }
    Ok(Buckets {
        cuts: Some(Cut::column(&cuts, &chosen.ends)),
        ..buckets
    })
}

fn first_selection(request: &Terms, max_buckets: usize) -> Selection {
    Selection {
        least_merit: request
            .max_doc_count
            .map_or(f64::NEG_INFINITY, |most| -(most as f64)),
        ..Selection::best(Terms::usual_shard_size(
            &request.order,
            request.size_within(max_buckets),
        ))
    }
}

/// Whether a shard that sends all of its keys computes their children without waiting for winners.
fn is_depth_first(request: &Terms, children: &[Aggregation], all_may_win: bool) -> bool {
    match request.collect_mode {
        Some(mode) => mode == CollectMode::DepthFirst,
        None => {
            all_may_win
                || children
                    .iter()
                    .all(|child| child.kind.class() == Class::Metric)
        }
    }
}

/// Elasticsearch takes any full list for a cut one, and its last count for the bound. Under any
/// other order but that of keys, it knows no bound.
fn single_round(
    ranking: &Ranking,
    request: &Terms,
    owner: usize,
    options: SingleRound,
) -> Selected {
    let selection = Selection {
        least_count: options.shard_min_doc_count,
        ..Selection::best(options.shard_size)
    };
    let buckets = ranking.select(owner, selection).buckets;
    let is_cut = buckets.len() == options.shard_size && !request.order.is_by_key();
    let bound = is_cut.then(|| match request.order.is_by_count_descending() {
        true => ranking.worst_merit(&buckets),
        false => f64::INFINITY,
    });
    Selected { buckets, bound }
}
