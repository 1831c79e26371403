//! The round that `dfs_query_then_fetch` puts first. It adds up the counts that the query scores by,
//! so that all shards score as one shard would.

use std::collections::BTreeMap;

use reckon_base::Result;
use reckon_messages::shard::reply::Outcome;
use reckon_messages::shard::{ScoringStatistics, StatisticsTask, scoring_statistics::Entry, task};

use crate::plan::Plan;
use crate::shards::{Shards, unexpected_outcome};

/// `None` if each shard is to score by its own counts.
pub fn gather(plan: &Plan, shards: &mut Shards<'_>) -> Result<Option<ScoringStatistics>> {
    if !plan.shares_statistics || plan.targets.len() < 2 {
        return Ok(None);
    }
    let (mut sums, mut failed) = (BTreeMap::new(), BTreeMap::new());
    let work = shards.for_all(task::Kind::Statistics(StatisticsTask {}));
    shards.round(work, false, |slot, outcome| {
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
            Err(error) => drop(failed.insert(slot, error)),
        }
        Ok(())
    })?;
    for (slot, error) in failed {
        shards.fail(slot, error);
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
