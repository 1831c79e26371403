//! Finds the documents of the buckets that a later round is about, and keeps them between rounds.
//!
//! A scope is a path down the aggregation tree. Each step of the path names an aggregation, and
//! lists which of that aggregation's buckets the coordinator selected. The empty path is the root
//! scope, whose one bucket holds all matching documents.

use std::sync::Arc;

use hashbrown::HashMap;
use parking_lot::Mutex;
use reckon_base::{Error, Result};
use reckon_messages::shard::scope::Step;
use reckon_query::partial::KeyList;
use reckon_query::request::SearchRequest;
use reckon_query::request::aggregation::Aggregation;

use super::{CollectContext, Level, tree};
use crate::buckets::bucket_input::{self, InputSize};
use crate::ranking::ROOT_SCOPE;
use crate::scan::{Input, materialize};

#[derive(Default)]
pub(crate) struct Scopes {
    /// The documents of each scope, by the id of its last step.
    inputs: Mutex<HashMap<u32, Arc<dyn Input>>>,
}

impl Scopes {
    /// Returns the buckets at the end of `steps`. The documents of a step are reused if an earlier
    /// round found them.
    pub(crate) fn level(
        &self,
        context: CollectContext<'_>,
        request: &SearchRequest,
        steps: &[Step],
    ) -> Result<Level> {
        if steps.iter().any(|step| step.id == ROOT_SCOPE) {
            return Err(Error::internal("a step has the id of the root scope"));
        }
        // Free what was kept for scopes that are not on this path. The coordinator walks the tree
        // depth first, so it has finished with every other branch.
        let is_on_path = |id: u32| id == ROOT_SCOPE || steps.iter().any(|step| step.id == id);
        self.inputs.lock().retain(|id, _| is_on_path(*id));
        context.rankings.retain_scopes(is_on_path);

        let mut level = Level::of_scope(context.matches.docs.clone(), ROOT_SCOPE);
        for (depth, step) in (1..).zip(steps) {
            let known = self.inputs.lock().get(&step.id).cloned();
            let mut input = match known {
                Some(input) => input,
                None => descend(
                    context,
                    request.aggregation(step.aggregation)?,
                    step,
                    &level,
                )?,
            };
            // Store the documents of every step but the last in memory. Those of the last step
            // might be scanned just once, so the caller decides whether to store them.
            if depth < steps.len() {
                input = materialize(context.matches.reader(), input)?;
            }
            self.inputs.lock().insert(step.id, Arc::clone(&input));
            level = Level::of_scope(input, step.id);
        }
        Ok(level)
    }
}

/// Returns the documents of the buckets that `step` selects under the parent buckets of `level`. If
/// `step.is_complement` is set, returns the documents that have only other keys.
fn descend(
    context: CollectContext<'_>,
    aggregation: &Aggregation,
    step: &Step,
    level: &Level,
) -> Result<Arc<dyn Input>> {
    let (matches, input) = (context.matches, &level.input);
    let Some(choice) = &step.choice else {
        return tree::single_bucket_input(matches, aggregation, input);
    };
    if let Some(intervals) = tree::interval_input(matches, aggregation, input, choice)? {
        return Ok(intervals);
    }
    let ranking = context.rankings.get(level.scope, aggregation.id);
    let keys = match &ranking {
        Some(ranking) => Arc::clone(ranking.counts().keys()),
        None => tree::key_source(matches, aggregation, input)?,
    };
    if !step.has_more {
        context.rankings.remove(aggregation.id);
    }
    let selected = bucket_input::resolve(keys.as_ref(), choice, input.parent_count())?;
    if step.is_complement {
        return bucket_input::complement(matches.limits(), input, keys, &selected);
    }
    let bucket_count = choice.keys.key_count();
    let size = match ranking {
        Some(ranking) => {
            let mut counts = vec![0; bucket_count];
            for each in &selected {
                counts[each.bucket as usize] = ranking
                    .counts()
                    .unweighted_count(each.parent as usize, each.key);
            }
            InputSize::counted(counts)
        }
        None => InputSize::estimated(bucket_count, input.expected_len()),
    };
    bucket_input::selected(matches.reader(), input, keys, &selected, size)
}
