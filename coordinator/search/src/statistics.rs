//! The extra round that `dfs_query_then_fetch` runs before the query. It adds up the shards' term
//! statistics, so that a document gets the same score whichever shard holds it.

use std::collections::BTreeMap;

use reckon_base::Result;
use reckon_messages::shard::reply::Outcome;
use reckon_messages::shard::{ScoringStatistics, StatisticsTask, scoring_statistics::Entry, task};

use crate::plan::Plan;
use crate::shards::{Shards, unexpected_outcome};

/// Returns the statistics of all shards, or `None` if each shard scores by its own statistics.
pub(crate) fn gather(plan: &Plan, shards: &mut Shards<'_>) -> Result<Option<ScoringStatistics>> {
    if !plan.shares_statistics || plan.targets.len() < 2 {
        return Ok(None);
    }
    let (mut sums, mut failed) = (BTreeMap::new(), BTreeMap::new());
    let work = shards.for_all(task::Kind::Statistics(StatisticsTask {}));
    shards.round(work, false, |shard_index, outcome| {
        match outcome {
            Ok(Outcome::Statistics(statistics)) => {
                for entry in statistics.entries {
                    let (documents, tokens) = sums.entry((entry.field, entry.term)).or_default();
                    *documents = entry.documents.saturating_add(*documents);
                    *tokens = entry.tokens.saturating_add(*tokens);
                }
            }
            Ok(_) => return Err(unexpected_outcome()),
            Err(error) if !plan.allows_partial_results => return Err(error),
            Err(error) => drop(failed.insert(shard_index, error)),
        }
        Ok(())
    })?;
    for (shard_index, error) in failed {
        shards.fail(shard_index, error);
    }
    let entry = |((field, term), (documents, tokens))| Entry {
        field,
        term,
        documents,
        tokens,
    };
    Ok(Some(ScoringStatistics {
        entries: sums.into_iter().map(entry).collect(),
    }))
}
