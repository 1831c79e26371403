//! The first round, in which every shard runs the query. Only here may a shard without another copy
//! fail alone: later, that would leave numbers that disagree with each other, so it fails the search.

use reckon_base::{Error, ErrorKind, Result};
use reckon_messages::shard::reply::Outcome;
use reckon_messages::shard::{QueryTask, task};
use reckon_query::partial::Partial;

use crate::merger::Merger;
use crate::plan::Plan;
use crate::shards::{Shards, unexpected_outcome};
use crate::traffic::Traffic;

pub struct Merged {
    pub hits: Partial,
    pub aggregations: Vec<Partial>,
    pub phases: usize,
    pub terminated_early: bool,
}

pub fn run(plan: &Plan, shards: &mut Shards<'_>, traffic: &mut Traffic<'_>) -> Result<Merged> {
    let mut merger = Merger::new(plan, plan.request.aggregations.len() + 1, 1)?;
    let mut failed = Vec::new();
    let mut terminated_early = false;
    let statistics = crate::statistics::gather(plan, shards)?;
    let work = shards.for_all(task::Kind::Query(QueryTask { statistics }));
    shards.round(
        work,
        plan.takes_one_round(),
        |slot, outcome| match outcome {
            Ok(Outcome::Query(mut result)) => {
                traffic.received(&plan.request.aggregations, &result.aggregations)?;
                terminated_early |= result.terminated_early;
                result.aggregations.push(result.hits.unwrap_or_default());
                merger.add(slot, result.aggregations)
            }
            Ok(_) => Err(unexpected_outcome()),
            Err(error) if fails_the_search(&error) || !plan.allows_partial_results => Err(error),
            Err(error) => {
                failed.push((slot, error));
                Ok(())
            }
        },
    )?;
    failed.sort_by_key(|(slot, _)| *slot);
    for (slot, error) in failed {
        shards.fail(slot, error);
    }
    let mut causes = shards.failures().iter().map(|failure| &failure.error);
    if let Some(cause) = causes
        .find(|cause| cause.kind() != ErrorKind::Timeout)
        .filter(|_| shards.live().is_empty())
    {
        return Err(cause.clone());
    }
    let (mut aggregations, phases) = merger.finish()?;
    Ok(Merged {
        hits: aggregations.pop().unwrap_or_default(),
        aggregations,
        phases,
        terminated_early,
    })
}

/// These faults are the request's, whichever shard met them.
fn fails_the_search(error: &Error) -> bool {
    matches!(
        error.kind(),
        ErrorKind::TooManyBuckets | ErrorKind::CircuitBreaking
    )
}
