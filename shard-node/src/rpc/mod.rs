//! The node's gRPC server.

mod replication;
mod search;
mod stopping;
mod store;
mod writes;

use std::{
    sync::{Arc, atomic::AtomicBool},
    time::Duration,
};

use reckon_base::{Error, Result};
use reckon_proto::shard::node_readiness_server::NodeReadinessServer;
use reckon_proto::shard::shard_replication_server::ShardReplicationServer;
use reckon_proto::shard::shard_search_server::ShardSearchServer;
use reckon_proto::transport::Transport;
use reckon_proto::{FILE_DESCRIPTOR_SET, shard::shard_store_server::ShardStoreServer};
use reckon_shard_search::contexts::Contexts;
use tokio::{net::TcpListener, sync::oneshot, time::sleep};
use tonic::transport::server::TcpIncoming;

use self::replication::ReplicationService;
use self::search::SearchService;
use self::store::StoreService;
use crate::node::{Node, maintenance::MergeSlots};
use crate::offload::blocking;
use crate::readiness::Readiness;
use crate::replication::Peers;

/// Large enough for a message with a document of 100 MB.
const MAX_MESSAGE_BYTES: usize = 256 << 20;
/// The HTTP/2 flow-control windows are large enough that a batch of writes never waits for a window
/// update.
const STREAM_WINDOW_BYTES: u32 = 8 << 20;
const CONNECTION_WINDOW_BYTES: u32 = 32 << 20;
const MAX_FRAME_BYTES: u32 = 1 << 20;
/// The time that calls in progress get to finish at shutdown.
const GRACE: Duration = Duration::from_secs(5);

const EXPIRY_INTERVAL: Duration = Duration::from_secs(1);

pub(crate) async fn serve(
    listener: TcpListener,
    transport: Transport,
    node: Arc<Node>,
    merge_slots: MergeSlots,
    readiness: Arc<Readiness>,
    shutdown: impl Future<Output = ()>,
) -> Result<()> {
    let (reporter, health) = tonic_health::server::health_reporter();
    reporter
        .set_serving::<ShardStoreServer<StoreService>>()
        .await;
    reporter
        .set_serving::<ShardSearchServer<SearchService>>()
        .await;
    let contexts = Arc::new(Contexts::default());
    let is_stopping = Arc::new(AtomicBool::new(false));
    let search = SearchService {
        node: node.clone(),
        contexts: contexts.clone(),
        is_stopping: is_stopping.clone(),
    };
    let search = ShardSearchServer::new(search).max_decoding_message_size(MAX_MESSAGE_BYTES);
    let store = ShardStoreServer::new(StoreService::new(
        node.clone(),
        contexts.clone(),
        merge_slots,
        Peers::new(transport.clone()),
    ))
    .max_decoding_message_size(MAX_MESSAGE_BYTES);
    let replication = ShardReplicationServer::new(ReplicationService { node: node.clone() })
        .max_decoding_message_size(MAX_MESSAGE_BYTES);

    let (stopping, stop_began) = oneshot::channel();
    let server = transport
        .server()
        .initial_stream_window_size(STREAM_WINDOW_BYTES)
        .initial_connection_window_size(CONNECTION_WINDOW_BYTES)
        .max_frame_size(MAX_FRAME_BYTES)
        .add_service(health)
        .add_service(reflection().build_v1().map_err(server_error)?)
        .add_service(reflection().build_v1alpha().map_err(server_error)?)
        .add_service(search)
        .add_service(store)
        .add_service(replication)
        .add_service(NodeReadinessServer::from_arc(readiness.clone()))
        .serve_with_incoming_shutdown(
            TcpIncoming::from(listener).with_nodelay(Some(true)),
            async {
                shutdown.await;
                readiness.begin_shutdown();
                stopping::drain_searches(&reporter, &is_stopping, &node.workload).await;
                let _ = stopping.send(());
            },
        );
    let out_of_grace = async {
        let _ = stop_began.await;
        sleep(GRACE).await;
    };
    tokio::select! {
        outcome = server => outcome.map_err(server_error),
        () = out_of_grace => Ok(()),
        () = expire(&contexts, &node) => Ok(()),
    }
}

/// Periodically frees expired searches, and the fielddata of segments that no longer exist.
async fn expire(contexts: &Arc<Contexts>, node: &Arc<Node>) {
    loop {
        sleep(EXPIRY_INTERVAL).await;
        let (contexts, node) = (contexts.clone(), node.clone());
        // Freeing the last snapshot of a large segment unmaps its files, which can take a while.
        let released = blocking(move || {
            contexts.release_expired();
            node.fielddata.release_obsolete();
            Ok(())
        });
        if let Err(error) = released.await {
            tracing::warn!(%error, "cannot free the expired searches");
        }
    }
}

fn reflection() -> tonic_reflection::server::Builder<'static> {
    tonic_reflection::server::Builder::configure()
        .register_encoded_file_descriptor_set(FILE_DESCRIPTOR_SET)
        .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
}

fn server_error(error: impl std::error::Error) -> Error {
    Error::internal(format!("the gRPC server failed: {error}"))
}
