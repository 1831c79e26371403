//! Restarts a search on other shard copies when a copy fails. The whole search starts again, so that
//! all of its rounds read the same snapshots.

use reckon_base::Result;
use reckon_coordinator_search::{Plan, ShardIndex, Transport};
use tokio::sync::watch;

use super::prepared::PreparedSearch;
use super::transport::GrpcTransport;
use crate::cluster::Cluster;

/// Calls `attempt` until no failed shard has another copy to try. A copy that failed is never chosen
/// again while its shard has another, so the loop ends.
pub fn run<T>(
    cluster: &Cluster,
    search: &mut PreparedSearch,
    abandoned: &watch::Receiver<()>,
    mut attempt: impl FnMut(&Plan, &mut dyn Transport) -> Result<T>,
) -> Result<T> {
    loop {
        let mut transport = GrpcTransport::new(cluster, search, abandoned.clone());
        let outcome = attempt(&search.plan, &mut transport);
        let Some(failed) = transport.replaceable() else {
            return outcome;
        };
        drop(transport);
        reroute(cluster, search, failed)?;
    }
}

fn reroute(cluster: &Cluster, search: &mut PreparedSearch, failed: ShardIndex) -> Result<()> {
    let (copies, failed) = (
        &mut search.call.copies,
        &search.targets.shards[failed as usize],
    );
    let (index, shard) = (&failed.index.name, failed.shard);
    tracing::debug!(index, shard, node = %failed.node, "a search starts again on other copies");
    copies.avoid(&failed.index, failed.shard, &failed.node);
    let state = cluster.state();
    for target in &mut search.targets.shards {
        target.node = copies.choose(&cluster.nodes, state.latest(&target.index)?, target.shard)?;
    }
    Ok(())
}
