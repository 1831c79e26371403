//! Sends each node a heartbeat every second, and has the reconciler act on each answer.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use futures::stream::{FuturesUnordered, StreamExt};
use tokio::time::sleep;

use super::node::Connection;
use super::nodes::{Nodes, RETRY_INTERVAL};
use super::reconcile::Reconciler;

const HEARTBEAT_INTERVAL: Duration = Duration::from_secs(1);
/// How often to look for new addresses, such as those of nodes that another coordinator has added.
const DISCOVERY_INTERVAL: Duration = Duration::from_millis(100);

/// Watches every address where a node is expected, until the future is dropped.
pub(super) async fn run(nodes: &Nodes, reconciler: &Reconciler) {
    let mut watched = BTreeSet::new();
    let mut watchers = FuturesUnordered::new();
    loop {
        for connection in nodes.connections() {
            if watched.insert(connection.address.clone()) {
                watchers.push(async move {
                    watch(nodes, reconciler, &connection).await;
                    connection
                });
            }
        }
        tokio::select! {
            Some(ended) = watchers.next() => watched.retain(|address| *address != ended.address),
            () = sleep(DISCOVERY_INTERVAL) => {}
        }
    }
}

/// Watches one address, and returns when no node is expected there any more.
async fn watch(nodes: &Nodes, reconciler: &Reconciler, connection: &Arc<Connection>) {
    let mut was_connected = false;
    while nodes.expects_node_at(&connection.address) {
        let answer = nodes.ping(connection).await;
        if let Some((node, description)) = &answer {
            tokio::select! {
                () = reconciler.reconcile(node, description, !was_connected) => {}
                () = keep_pinging(nodes, connection) => {}
            }
        }
        was_connected = answer.is_some();
        sleep(if was_connected {
            HEARTBEAT_INTERVAL
        } else {
            RETRY_INTERVAL
        })
        .await;
    }
    nodes.disconnect(connection, "its address is no longer in use");
}

/// Continues the heartbeat while the reconciler works, and never returns. Only a missed heartbeat
/// cancels the reconciler's calls to a node that has stopped answering.
async fn keep_pinging(nodes: &Nodes, connection: &Connection) {
    loop {
        sleep(HEARTBEAT_INTERVAL).await;
        if let Err(status) = connection.describe().await {
            nodes.disconnect(connection, status.message());
        }
    }
}
