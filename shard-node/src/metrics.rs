//! Serves the node's Prometheus metrics and its readiness probe over HTTP. The replies never contain
//! the name of an index or a field.

use std::sync::Arc;
use std::time::Instant;

use axum::Router;
use axum::http::{StatusCode, header::CONTENT_TYPE};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use prometheus_client::encoding::prometheus_text::encode;
use prometheus_client::metrics::gauge::ConstGauge;
use prometheus_client::registry::Registry;
use reckon_base::{Result, memory};
use reckon_proto::shard::ShardDescription;
use tokio::net::TcpListener;

use crate::node::Node;
use crate::offload::blocking;
use crate::readiness::Readiness;

const TEXT_FORMAT: &str = "text/plain; version=0.0.4; charset=utf-8";

/// Serves until the future is dropped. Without a listener, the future never completes.
pub(crate) async fn serve(
    listener: Option<TcpListener>,
    node: Arc<Node>,
    readiness: Arc<Readiness>,
) -> Result<()> {
    let Some(listener) = listener else {
        return std::future::pending().await;
    };
    let scrape = move || async move {
        let response = blocking(move || Ok(scrape(&node))).await;
        response.map_err(|_| StatusCode::INTERNAL_SERVER_ERROR)
    };
    let probe = move || async move {
        match readiness.obstacle(Instant::now()) {
            None => (StatusCode::OK, "ready".to_owned()),
            Some(reason) => (StatusCode::SERVICE_UNAVAILABLE, reason),
        }
    };
    let router = Router::new()
        .route("/metrics", get(scrape))
        .route("/_ready", get(probe));
    Ok(axum::serve(listener, router).await?)
}

fn scrape(node: &Node) -> Response {
    let mut registry = Registry::with_prefix("reckon");
    let workload = &node.workload;
    registry.register(
        "node_tasks",
        "Finished search tasks and write batches",
        workload.outcomes.clone(),
    );
    registry.register(
        "node_task_duration_seconds",
        "Time from a task's arrival to its end",
        workload.durations.clone(),
    );
    for (name, help, value) in [gauges(node), memory::gauges()].concat() {
        registry.register(name, help, ConstGauge::new(value as f64));
    }
    let mut text = String::new();
    match encode(&mut text, &registry) {
        Ok(()) => ([(CONTENT_TYPE, TEXT_FORMAT)], text).into_response(),
        Err(_) => StatusCode::INTERNAL_SERVER_ERROR.into_response(),
    }
}

fn gauges(node: &Node) -> Vec<(&'static str, &'static str, usize)> {
    let shards = node.describe_shards();
    let sum = |part: fn(&ShardDescription) -> u64| shards.iter().map(part).sum::<u64>() as usize;
    let workload = &node.workload;
    vec![
        (
            "node_pending_tasks",
            "Tasks that are running or waiting",
            workload.tasks.used(),
        ),
        (
            "node_open_contexts",
            "Searches that are open",
            workload.contexts.used(),
        ),
        ("node_shards", "Shard copies on this node", shards.len()),
        (
            "node_failed_shards",
            "Shard copies that cannot serve requests",
            sum(|shard| shard.failure.is_some().into()),
        ),
        (
            "node_documents",
            "Documents that are visible to searches",
            sum(|shard| shard.documents),
        ),
        (
            "node_segments",
            "Segments that are visible to searches",
            sum(|shard| shard.segments.into()),
        ),
        (
            "node_segment_bytes",
            "Bytes on disk of the segments that are visible to searches",
            sum(|shard| shard.bytes_on_disk),
        ),
    ]
}
