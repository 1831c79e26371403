//! The Reckon process that stores and searches shards.
//!
//! Nothing here knows of HTTP or of JSON replies.

mod cluster_tls;
pub mod log;
mod metrics;
pub mod node;
mod replication;
mod rpc;

use std::{path::PathBuf, sync::Arc};

use reckon_common::{Error, Result, pool};
use reckon_proto::transport::Transport;
use tokio::net::TcpListener;

pub use reckon_columns::{self as columns, doc_set};
pub use reckon_store::{self as store, analysis};

pub use crate::cluster_tls::ClusterTls;
use crate::node::{
    Node,
    upkeep::{self, MergeSlots},
};

/// tantivy warns of every merge that stops, even for a deleted index. Shards report the real
/// failures themselves.
pub const DEFAULT_LOG: &str = "info,tantivy=warn,tantivy::indexer::segment_updater=error";

/// What a node may keep of fielddata, unless it is told otherwise.
pub const DEFAULT_FIELDDATA_BYTES: usize = 1 << 30;

/// Recovers the shards in `data`, and serves them until `shutdown` completes.
pub async fn serve(
    listener: TcpListener,
    metrics: Option<TcpListener>,
    transport: Transport,
    data: PathBuf,
    fielddata_bytes: usize,
    shutdown: impl Future<Output = ()>,
) -> Result<()> {
    let node = Arc::new(blocking(move || Node::open(&data, fielddata_bytes)).await?);
    tracing::info!(node = node.id(), shards = node.shards().len(), "serving");
    let merge_slots = MergeSlots::for_this_machine();
    let served = tokio::select! {
        served = rpc::serve(listener, transport, node.clone(), merge_slots.clone(), shutdown) => served,
        failed = metrics::serve(metrics, node.clone()) => failed,
        never = upkeep::run(node.clone(), merge_slots) => match never {},
    };
    let closed = blocking(move || node.close()).await;
    served.and(closed)
}

/// Runs work that may wait for the disk or a shard's lock, off tokio's workers and the CPU pool.
async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    let span = tracing::Span::current();
    tokio::task::spawn_blocking(move || span.in_scope(|| pool::guarded(work)))
        .await
        .map_err(|_| Error::internal("the node is shutting down"))?
}

fn required<T>(field: Option<T>, name: &str) -> Result<T> {
    field.ok_or_else(|| Error::internal(format!("the request has no [{name}]")))
}
