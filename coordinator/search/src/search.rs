//! The steps of a search: query every shard, refine the aggregations, reduce the merged results to
//! a response, and fetch the documents of the hits.

use std::collections::BTreeSet;
use std::time::Instant;

use reckon_base::Result;
use reckon_messages::shard::reply::Outcome;
use reckon_messages::shard::{QueryTask, task};
use reckon_query::partial::hits::Hit;
use reckon_query::partial::{Hits, Partial, PartialState};
use reckon_query::request::SearchRequest;
use reckon_query::request::paging::Cursor;

use crate::plan::{Plan, ShardIndex};
use crate::reduce::Reduction;
use crate::refiner::Refiner;
use crate::response::{self, Profile, SearchResponse};
use crate::shards::{Shards, unexpected_outcome};
use crate::transport::Transport;
use crate::{collapse, expand, fetch, first_round, pipeline, refine};

/// Runs a search. The response's `took` counts from `started`. Its `pit_id` and `scroll_id` are
/// left for the caller to fill in.
pub fn search(
    plan: &Plan,
    transport: &mut dyn Transport,
    started: Instant,
) -> Result<SearchResponse> {
    let request = &plan.request;
    let mut refiner = Refiner::new(plan, transport);
    let mut merged = first_round::run(plan, &mut refiner.shards, &mut refiner.traffic)?;
    refine::siblings(
        &mut refiner,
        &request.aggregations,
        &mut merged.aggregations,
        1,
    )?;
    let total_groups = collapse::refine(&mut refiner, &mut merged.hits)?;

    let shards = &mut refiner.shards;
    let mut reduction = Reduction::new(plan)?;
    let mut hits = reduction.hits(SearchRequest::OWN_HITS, &request.hits, &merged.hits, 0)?;
    hits.total_groups = total_groups;
    let mut aggregations = reduction.all(&request.aggregations, &merged.aggregations, 0)?;
    expand::run(plan, shards, &merged.hits, &mut hits)?;
    let mut lists = response::hit_lists(&mut aggregations);
    lists.push(&mut hits);
    fetch::fill(plan, shards, lists, true)?;
    let aggregations = pipeline::run(
        &request.aggregations,
        &request.pipelines,
        aggregations,
        &mut plan.memory.charge(0)?,
    )?;
    reduction.unpack_nested_hits(&request.nested_hits, &mut hits)?;

    Ok(SearchResponse {
        took: started.elapsed(),
        shard_count: plan.targets.len(),
        failures: shards.failures().to_vec(),
        reduce_phases: merged.phases,
        terminated_early: request
            .restrictions
            .terminate_after
            .map(|_| merged.terminated_early),
        pit_id: None,
        scroll_id: None,
        cursor: scroll_cursor(plan, &merged.hits)?,
        total_hits: request.total_hits,
        hits,
        aggregations,
        profile: request.profile.then(|| Profile {
            rounds: shards.rounds(),
            rankings: refiner.traffic.into_profile(),
        }),
        warnings: refiner.warnings,
    })
}

/// Returns the position from which the next page of a scroll continues.
fn scroll_cursor(plan: &Plan, merged: &Partial) -> Result<Option<Cursor>> {
    if !plan.is_scroll_page {
        return Ok(None);
    }
    Ok(Hit::all_of(Hits::of(merged)?, 0).last().map(|hit| Cursor {
        sort_key: hit.sort_key.to_vec(),
        address: hit.address,
    }))
}

/// Returns the shards on which the plan's query matches a document. This takes one round.
pub fn shards_with_matches(
    plan: &Plan,
    transport: &mut dyn Transport,
) -> Result<BTreeSet<ShardIndex>> {
    let mut shards = Shards::new(plan, transport);
    let mut matched = BTreeSet::new();
    let work = shards.for_all(task::Kind::Query(QueryTask::default()));
    shards.round(work, true, |shard_index, outcome| {
        let Outcome::Query(result) = outcome? else {
            return Err(unexpected_outcome());
        };
        let totals = Hits::take(result.hits.unwrap_or_default())?.totals;
        if totals.iter().any(|total| *total > 0) {
            matched.insert(shard_index);
        }
        Ok(())
    })?;
    Ok(matched)
}
