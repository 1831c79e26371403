//! Which shards a search goes to, and what its aliases and `indices_boost` mean for each.

use std::collections::HashMap;
use std::sync::Arc;

use reckon_base::Result;
use reckon_query::request::SearchRequest;

use super::plan::{Call, Target};
use crate::cluster::{Cluster, ClusterState, ResolvedIndex};

pub fn of(cluster: &Cluster, reached: &[ResolvedIndex<'_>], call: &Call) -> Result<Vec<Target>> {
    let mut targets = Vec::new();
    for each in reached {
        let shard_for = |value: &&str| each.index.shard_for(value);
        let routed: Option<Vec<u32>> = each
            .routing(&call.routing)
            .map(|values| values.iter().map(shard_for).collect());
        for (shard, _) in each.index.numbered_shards() {
            let is_routed = routed.as_ref().is_none_or(|routed| routed.contains(&shard));
            if is_routed && call.copies.includes_shard(shard) {
                targets.push(Target {
                    index: Arc::clone(each.index),
                    shard,
                    node: call.copies.choose(&cluster.nodes, each.index, shard)?,
                    filters: each.filters(),
                    boost: None,
                });
            }
        }
    }
    Ok(targets)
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
