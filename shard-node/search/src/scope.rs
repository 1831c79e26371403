//! Finds the documents of the buckets that the coordinator chose, and keeps them between rounds.

use std::sync::Arc;

use hashbrown::HashMap;
use parking_lot::Mutex;
use reckon_common::Result;
use reckon_common::partial::{KeyList, check_ends, span};
use reckon_common::request::aggregation::{Aggregation, AggregationId};
use reckon_proto::shard::{Choice, Scope, scope::Step};

use super::collect::{self, Level};
use super::input::{Input, Size, Wanted, complement, narrow, record};
use super::keys::KeySource;
use super::ranking::Ranking;
use super::shard_search::ShardSearch;

#[derive(Default)]
pub struct Scopes {
    /// By the id of the scope's last step.
    inputs: Mutex<HashMap<u32, Arc<dyn Input>>>,
    /// By the ids of their scope and their aggregation.
    rankings: Mutex<HashMap<(u32, AggregationId), Arc<Ranking>>>,
}

impl Scopes {
    pub fn level(&self, search: &ShardSearch, scope: Option<&Scope>) -> Result<Level> {
        let steps = scope.map_or(&[][..], |scope| &scope.steps);
        // The coordinator walks the tree depth first, so it is done with every other branch.
        let is_on_path = |id: &u32| steps.iter().any(|step| step.id == *id);
        self.inputs.lock().retain(|id, _| is_on_path(id));
        self.rankings
            .lock()
            .retain(|(id, _), _| *id == 0 || is_on_path(id));

        let mut level = Level::of_scope(search.matching()?, 0);
        for (depth, step) in (1..).zip(steps) {
            let known = self.inputs.lock().get(&step.id).cloned();
            let mut input = known.map_or_else(|| self.descend(search, step, &level), Ok)?;
            // The last input may be scanned only once, and is recorded by whoever knows better.
            if depth < steps.len() {
                input = record(&search.searcher, input)?;
            }
            self.inputs.lock().insert(step.id, Arc::clone(&input));
            level = Level::of_scope(input, step.id);
        }
        Ok(level)
    }

    /// The counts that an earlier round kept, or else new ones, which are kept in turn.
    pub fn ranking(
        &self,
        search: &ShardSearch,
        aggregation: &Aggregation,
        level: &Level,
    ) -> Result<Arc<Ranking>> {
        if let Some(known) = self.kept(level, aggregation) {
            return Ok(known);
        }
        let ranking = Arc::new(collect::ranking(search, aggregation, &level.input)?);
        self.keep(level, aggregation, &ranking);
        Ok(ranking)
    }

    /// Keeps counts for later rounds, if the coordinator has a name for their owners.
    pub fn keep(&self, level: &Level, aggregation: &Aggregation, ranking: &Arc<Ranking>) {
        if let Some(scope) = level.scope {
            self.rankings
                .lock()
                .insert((scope, aggregation.id), Arc::clone(ranking));
        }
    }

    fn kept(&self, level: &Level, aggregation: &Aggregation) -> Option<Arc<Ranking>> {
        self.rankings
            .lock()
            .get(&(level.scope?, aggregation.id))
            .cloned()
    }

    fn descend(&self, search: &ShardSearch, step: &Step, level: &Level) -> Result<Arc<dyn Input>> {
        let aggregation = search.request.aggregation(step.aggregation)?;
        let Some(choice) = &step.choice else {
            return collect::single_bucket_input(search, aggregation, &level.input);
        };
        if let Some(input) = collect::drawn_input(search, aggregation, &level.input, choice)? {
            return Ok(input);
        }
        let kept = self.kept(level, aggregation);
        let keys = match &kept {
            Some(ranking) => Arc::clone(ranking.tally().keys()),
            None => collect::key_source(search, aggregation, &level.input)?,
        };
        if !step.has_more {
            self.rankings
                .lock()
                .retain(|(_, id), _| *id != aggregation.id);
        }
        let wanted = find(keys.as_ref(), choice, level.input.owner_count())?;
        if step.is_complement {
            return complement(&search.searcher, &level.input, keys, &wanted);
        }
        let buckets = choice.keys.key_count();
        let size = match kept {
            Some(ranking) => {
                let mut counts = vec![0; buckets];
                for each in &wanted {
                    counts[each.bucket as usize] =
                        ranking.tally().docs_of(each.owner as usize, each.key);
                }
                Size::counted(counts)
            }
            None => Size::guessed(buckets, level.input.expected_len()),
        };
        narrow(&search.searcher, &level.input, keys, &wanted, size)
    }
}

/// The keys of a choice that this shard can have.
pub fn find(keys: &dyn KeySource, choice: &Choice, owners: usize) -> Result<Vec<Wanted>> {
    choice.keys.validate_keys()?;
    check_ends(&choice.ends, owners, choice.keys.key_count())?;
    let mut wanted = Vec::new();
    for owner in 0..owners {
        for position in span(&choice.ends, owner) {
            if let Ok(key) = keys.find(choice.keys.key(position)) {
                wanted.push(Wanted {
                    owner: owner as u32,
                    key,
                    bucket: position as u32,
                });
            }
        }
    }
    Ok(wanted)
}
