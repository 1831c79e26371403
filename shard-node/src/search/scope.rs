//! Finds the documents of the buckets that the coordinator chose, and keeps them between rounds.

use std::sync::Arc;

use hashbrown::HashMap;
use parking_lot::Mutex;
use reckon_common::Result;
use reckon_common::partial::{KeyList, check_ends, span};
use reckon_proto::shard::{Choice, Scope, scope::Step};

use super::collect::{self, Level};
use super::input::{Input, Wanted, narrow, record};
use super::keys::KeySource;
use super::shard_search::ShardSearch;

#[derive(Default)]
pub struct Scopes {
    /// By the id of the scope's last step.
    inputs: Mutex<HashMap<u32, Arc<dyn Input>>>,
}

impl Scopes {
    pub fn level(&self, search: &ShardSearch, scope: Option<&Scope>) -> Result<Level> {
        let steps = scope.map_or(&[][..], |scope| &scope.steps);
        // The coordinator walks the tree depth first, so it is done with every other branch.
        let is_on_path = |id: &u32| steps.iter().any(|step| step.id == *id);
        self.inputs.lock().retain(|id, _| is_on_path(id));

        let mut level = Level::of_scope(search.matching()?, 0);
        for step in steps {
            let known = self.inputs.lock().get(&step.id).cloned();
            let input = match known {
                Some(input) => input,
                None => record(&search.searcher, descend(search, step, &level)?)?,
            };
            self.inputs.lock().insert(step.id, Arc::clone(&input));
            level = Level::of_scope(input, step.id);
        }
        Ok(level)
    }
}

fn descend(search: &ShardSearch, step: &Step, level: &Level) -> Result<Arc<dyn Input>> {
    let aggregation = search.request.aggregation(step.aggregation)?;
    let Some(choice) = &step.choice else {
        return collect::single_bucket_input(search, aggregation, &level.input);
    };
    let keys = collect::key_source(search, aggregation, &level.input)?;
    let wanted = find(keys.as_ref(), choice, level.input.owner_count())?;
    narrow(
        &search.searcher,
        &level.input,
        keys,
        &wanted,
        choice.keys.key_count(),
    )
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
