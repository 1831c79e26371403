//! `GET /_ready`, which tells a load balancer whether to send requests to this coordinator.
//!
//! A probe carries no credentials, so this is served beside the REST API and not through its
//! layers. The reply says nothing about the data or the cluster's addresses.
//!
//! A red cluster or an unreachable etcd does not make a coordinator unready. Both affect all
//! coordinators alike, and a load balancer would then also cut off the requests that still work.

use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::Router;
use axum::http::StatusCode;
use axum::routing::get;

use crate::cluster::Cluster;

/// For this long after its start, a coordinator is ready only if it reaches every node. After that,
/// it assumes that the missing nodes are down.
const WAIT_FOR_ALL_NODES: Duration = Duration::from_secs(10);

/// Adds the probe's route to `api`.
pub(crate) fn beside(api: Router, cluster: Arc<Cluster>) -> Router {
    let started = Instant::now();
    let probe = move || async move {
        match obstacle(&cluster, started.elapsed()) {
            None => (StatusCode::OK, "ready"),
            Some(reason) => (StatusCode::SERVICE_UNAVAILABLE, reason),
        }
    };
    api.route("/_ready", get(probe))
}

/// Returns the reason why the coordinator is not ready, or `None` if it is ready.
fn obstacle(cluster: &Cluster, uptime: Duration) -> Option<&'static str> {
    let nodes = &cluster.nodes;
    let reaches_all = || {
        let state = cluster.state();
        nodes.awaited_addresses().is_empty() && state.nodes.keys().all(|id| nodes.is_connected(id))
    };
    if nodes.any().is_err() {
        Some("no shard node is connected")
    } else if uptime < WAIT_FOR_ALL_NODES && !reaches_all() {
        Some("some shard nodes are not connected yet")
    } else {
        None
    }
}
