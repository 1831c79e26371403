//! `GET /` and `GET /_nodes/stats`, which describe the cluster and its nodes.

use std::collections::HashMap;
use std::sync::Arc;

use axum::extract::State;
use reckon_proto::shard::{NodeDescription, ShardDescription};
use serde_json::{Map, Value, json};

use super::{ApiResult, Params, error_json};
use crate::cluster::{Cluster, IndexState, NodeId};

pub const CLUSTER_NAME: &str = "reckon";
/// The version of Elasticsearch whose API Reckon implements. Clients read it to decide which syntax
/// to send.
const API_VERSION: &str = "8.19.0";

/// The indices of the cluster, by uuid.
type Indices<'a> = HashMap<&'a str, &'a IndexState>;

pub async fn root(State(cluster): State<Arc<Cluster>>, params: Params) -> ApiResult {
    Ok(params.finish()?.json(json!({
        "name": "coordinator",
        "cluster_name": CLUSTER_NAME,
        "cluster_uuid": cluster.state().uuid,
        // Strongly typed clients require every member, even those that mean nothing in Reckon.
        "version": {
            "number": API_VERSION,
            "build_flavor": "default",
            "build_type": "unknown",
            "build_hash": "unknown",
            "build_date": "1970-01-01T00:00:00Z",
            "build_snapshot": false,
            "lucene_version": "0.0.0",
            "minimum_wire_compatibility_version": "7.17.0",
            "minimum_index_compatibility_version": "7.0.0",
        },
        "reckon": {"name": "Reckon", "version": env!("CARGO_PKG_VERSION")},
        "tagline": "You Know, for Search",
    })))
}

/// Lists every node with its shards. A node that has never answered has no id yet, so it is listed
/// under its address.
pub async fn node_stats(State(cluster): State<Arc<Cluster>>, params: Params) -> ApiResult {
    let reply = params.finish()?;
    let reports = cluster.nodes.reports().await;
    let state = cluster.state();
    let indices = state.indices.values();
    let indices: Indices = indices
        .map(|index| (index.uuid.as_str(), &**index))
        .collect();
    let mut nodes = Map::new();
    for (id, address) in &state.nodes {
        let mut node = match reports.get(id) {
            Some(description) => node_json(id, address, description, &indices),
            None => absent_node_json(address),
        };
        node["draining"] = state.draining.contains(id).into();
        nodes.insert(id.to_string(), node);
    }
    for address in cluster.nodes.awaited_addresses() {
        nodes.insert(address.clone(), absent_node_json(&address));
    }
    Ok(reply.json(json!({"cluster_name": CLUSTER_NAME, "nodes": nodes})))
}

fn absent_node_json(address: &str) -> Value {
    json!({"address": address, "connected": false, "shards": []})
}

fn node_json(id: &NodeId, address: &str, node: &NodeDescription, indices: &Indices) -> Value {
    let shards = node.shards.iter();
    let mut shards: Vec<_> = shards
        .filter_map(|shard| shard_json(id, shard, indices))
        .collect();
    shards.sort_by_cached_key(|shard| (shard["index"].to_string(), shard["shard"].as_u64()));
    json!({
        "address": address,
        "connected": true,
        "version": node.version,
        "open_contexts": node.open_contexts,
        "peak_request_bytes": node.peak_request_bytes,
        "shards": shards,
    })
}

/// Describes one shard copy. If its index is not in the cluster state, the uuid is shown instead of
/// a name.
fn shard_json(node: &NodeId, shard: &ShardDescription, indices: &Indices) -> Option<Value> {
    let id = shard.shard.as_ref()?;
    let index = indices.get(id.index_uuid.as_str());
    let role = match index.and_then(|index| index.shard(id.number).ok()) {
        Some(copies) if copies.primary == *node => "primary",
        Some(copies) if copies.in_sync.contains(node) => "replica",
        Some(copies) if copies.recovering.contains(node) => "recovering",
        _ => "leftover",
    };
    let mut json = json!({
        "index": index.map_or(&id.index_uuid, |index| &index.name),
        "shard": id.number,
        "role": role,
        "next_seq_no": shard.position.map(|position| position.next_seq_no),
        "documents": shard.documents,
        "deleted_documents": shard.deleted_documents,
        "bytes_on_disk": shard.bytes_on_disk,
        "segments": shard.segments,
    });
    if let Some(failure) = shard.failure.clone() {
        json["failure"] = error_json(&failure.into());
    }
    Some(json)
}
