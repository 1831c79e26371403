//! Starts a search again on other copies when one fails, in whichever round.

use reckon_common::Result;
use tokio::sync::watch;

use super::plan::Plan;
use super::shards::{Shards, Slot};
use crate::cluster::Cluster;

/// No copy that has failed is tried again while its shard has another, so this ends.
pub fn run<T>(
    cluster: &Cluster,
    plan: &mut Plan,
    abandoned: &watch::Receiver<()>,
    mut attempt: impl for<'a> FnMut(&'a Plan, &mut Shards<'a>) -> Result<T>,
) -> Result<T> {
    loop {
        let mut shards = Shards::new(cluster, plan, abandoned.clone());
        let outcome = attempt(plan, &mut shards);
        let Some(slot) = shards.replaceable() else {
            return outcome;
        };
        drop(shards);
        reroute(cluster, plan, slot)?;
    }
}

fn reroute(cluster: &Cluster, plan: &mut Plan, failed: Slot) -> Result<()> {
    let (copies, failed) = (&mut plan.call.copies, &plan.targets[failed as usize]);
    let (index, shard) = (&failed.index.name, failed.shard);
    tracing::debug!(index, shard, node = %failed.node, "a search starts again on other copies");
    copies.avoid(&failed.index, failed.shard, &failed.node);
    let state = cluster.state();
    for target in &mut plan.targets {
        target.node = copies.pick(cluster, state.latest(&target.index)?, target.shard)?;
    }
    Ok(())
}
