//! The Reckon process that stores and searches shards: its gRPC services and its replication.
//!
//! Storage is in `reckon-store`, and searching is in `reckon-shard-search`. This crate knows nothing
//! of the REST API or of JSON replies. Read `rpc/store.rs` first, then `replication/mod.rs`.
//!
//! A module imports only modules that come before it in this table.
//!
//! | Modules | Job |
//! |---|---|
//! | `offload`, `message`, `log` | Blocking threads, protobuf fields, and the setup of logging |
//! | `analysis` | The answer to `_analyze` |
//! | `replication` | Keeping the copies of one shard identical |
//! | `node` | The shards in the data folder, and their maintenance |
//! | `readiness` | Whether the node's shard copies are in sync |
//! | `rpc`, `metrics` | The gRPC services, and the HTTP endpoints for Prometheus and probes |

pub mod analysis;
mod cluster_tls;
pub mod log;
mod message;
mod metrics;
pub mod node;
mod offload;
mod readiness;
mod replication;
mod rpc;

use std::{path::PathBuf, sync::Arc};

use reckon_base::Result;
pub use reckon_columns::doc_set;
use reckon_proto::transport::Transport;
use tokio::net::TcpListener;

pub use crate::cluster_tls::ClusterTls;
use crate::node::Node;
use crate::node::maintenance::{self, MergeSlots};
use crate::offload::blocking;
use crate::readiness::Readiness;

/// The column format, re-exported from `reckon-columns`.
pub mod columns {
    pub use reckon_columns::*;

    #[deprecated(note = "renamed to `KeywordPostings`")]
    pub type Holders = KeywordPostings;
}

/// The storage of one shard, re-exported from `reckon-store`.
pub mod store {
    pub use reckon_store::*;

    /// The earlier name of [`MaintenanceTask`]. It is a re-export and not a deprecated type alias,
    /// because variants cannot be imported through an alias.
    pub use reckon_store::MaintenanceTask as Chore;

    #[deprecated(note = "renamed to `ShardStatus`")]
    pub type Standing = ShardStatus;
}

/// The default log filter. It hides tantivy's warning about every merge that stops early, which
/// appears even when an index is deleted. Shards log the real merge failures themselves.
pub const DEFAULT_LOG: &str = "info,tantivy=warn,tantivy::indexer::segment_updater=error";

/// The default size of a node's fielddata cache.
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
    let readiness = Arc::new(Readiness::default());
    let served = tokio::select! {
        served = rpc::serve(listener, transport, node.clone(), merge_slots.clone(), readiness.clone(), shutdown) => served,
        failed = metrics::serve(metrics, node.clone(), readiness) => failed,
        never = maintenance::run(node.clone(), merge_slots) => match never {},
    };
    let closed = blocking(move || node.close()).await;
    served.and(closed)
}
