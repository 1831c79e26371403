//! The first round, in which every shard runs the query.
//!
//! If a shard fails in this round, the search can go on without it. A failure in a later round
//! fails the whole search, because the shard would be part of some numbers and missing from others.

use reckon_base::{Error, ErrorKind, Result};
use reckon_messages::shard::reply::Outcome;
use reckon_messages::shard::{QueryTask, task};
use reckon_query::partial::Partial;

use crate::merger::Merger;
use crate::plan::Plan;
use crate::shards::{Shards, unexpected_outcome};
use crate::statistics;
use crate::traffic::Traffic;

/// The merged results of the first round.
pub(crate) struct Merged {
    pub hits: Partial,
    pub aggregations: Vec<Partial>,
    /// The number of batches in which the results were merged.
    pub phases: usize,
    pub terminated_early: bool,
}

pub(crate) fn run(
    plan: &Plan,
    shards: &mut Shards<'_>,
    traffic: &mut Traffic<'_>,
) -> Result<Merged> {
    // The search's own hits are merged as one more partial result, after the aggregations.
    let mut merger = Merger::new(plan, plan.request.aggregations.len() + 1, 1)?;
    let mut failed = Vec::new();
    let mut terminated_early = false;
    let statistics = statistics::gather(plan, shards)?;
    let work = shards.for_all(task::Kind::Query(QueryTask { statistics }));
    shards.round(
        work,
        plan.takes_one_round(),
        |shard_index, outcome| match outcome {
            Ok(Outcome::Query(mut result)) => {
                traffic.record_received(&plan.request.aggregations, &result.aggregations)?;
                terminated_early |= result.terminated_early;
                result.aggregations.push(result.hits.unwrap_or_default());
                merger.add(shard_index, result.aggregations)
            }
            Ok(_) => Err(unexpected_outcome()),
            Err(error) if fails_the_search(&error) || !plan.allows_partial_results => Err(error),
            Err(error) => {
                failed.push((shard_index, error));
                Ok(())
            }
        },
    )?;
    failed.sort_by_key(|(shard_index, _)| *shard_index);
    for (shard_index, error) in failed {
        shards.fail(shard_index, error);
    }
    // If every shard failed, the search fails too. If all of them merely timed out, the search
    // returns an empty response that says so.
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

/// True if the error says that the request itself is too large. Such an error fails the whole
/// search, because going on without the shard that reported it would hide the problem.
fn fails_the_search(error: &Error) -> bool {
    matches!(
        error.kind(),
        ErrorKind::TooManyBuckets | ErrorKind::CircuitBreaking
    )
}
