//! Which shards a search goes to, and what its aliases and `indices_boost` mean for each.

use std::collections::HashMap;
use std::sync::Arc;

use reckon_common::Result;
use reckon_common::request::SearchRequest;

use super::plan::{Call, Target};
use crate::cluster::{ClusterState, Reached};

pub fn of(reached: &[Reached<'_>], routing: &[String]) -> Vec<Target> {
    let mut targets = Vec::new();
    for each in reached {
        let shard_for = |value: &&str| each.index.shard_for(value);
        let routed: Option<Vec<u32>> = each
            .routing(routing)
            .map(|values| values.iter().map(shard_for).collect());
        for (shard, state) in each.index.numbered_shards() {
            if routed.as_ref().is_none_or(|routed| routed.contains(&shard)) {
                targets.push(Target {
                    index: Arc::clone(each.index),
                    shard,
                    node: state.primary.clone(),
                    filters: each.filters(),
                    boost: None,
                });
            }
        }
    }
    targets
}

pub fn boost(
    targets: &mut [Target],
    state: &ClusterState,
    call: &Call,
    request: &SearchRequest,
) -> Result<()> {
    let mut boosts = HashMap::new();
    for (expression, boost) in &request.indices_boost {
        for index in state.resolve(expression, call.index_options)? {
            boosts.entry(index.uuid.clone()).or_insert(*boost);
        }
    }
    for target in targets {
        target.boost = boosts.get(&target.index.uuid).copied();
    }
    Ok(())
}
