//! `GET /` and `GET /_nodes/stats`: what the cluster and its nodes are.

use std::collections::HashMap;
use std::sync::Arc;

use axum::extract::State;
use reckon_proto::shard::{NodeDescription, ShardDescription};
use serde_json::{Map, Value, json};

use super::{ApiResult, Params, error_json};
use crate::cluster::Cluster;

pub const CLUSTER_NAME: &str = "reckon";
/// The release of Elasticsearch whose API is spoken. Clients choose their dialect by it.
const API_VERSION: &str = "8.19.0";

/// Index names by uuid.
type Names<'a> = HashMap<&'a str, &'a str>;

pub async fn root(State(cluster): State<Arc<Cluster>>, params: Params) -> ApiResult {
    Ok(params.finish()?.json(json!({
        "name": "coordinator",
        "cluster_name": CLUSTER_NAME,
        "cluster_uuid": cluster.state().uuid,
        // Typed clients require every member, even those that mean nothing here.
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

/// A node that has never answered has no id yet, and is listed under its address.
pub async fn node_stats(State(cluster): State<Arc<Cluster>>, params: Params) -> ApiResult {
    let reply = params.finish()?;
    let survey = cluster.survey().await;
    let state = cluster.state();
    let indices = state.indices.values();
    let names: Names = indices
        .map(|index| (index.uuid.as_str(), index.name.as_str()))
        .collect();
    let mut nodes = Map::new();
    for (id, address) in &state.nodes {
        nodes.insert(id.to_string(), node_json(address, survey.get(id), &names));
    }
    for address in cluster.awaited_addresses() {
        nodes.insert(address.clone(), node_json(&address, None, &names));
    }
    Ok(reply.json(json!({"cluster_name": CLUSTER_NAME, "nodes": nodes})))
}

fn node_json(address: &str, description: Option<&NodeDescription>, names: &Names) -> Value {
    let Some(node) = description else {
        return json!({"address": address, "connected": false, "shards": []});
    };
    let mut shards: Vec<_> = node
        .shards
        .iter()
        .filter_map(|shard| Some((place_of(shard, names)?, shard)))
        .collect();
    shards.sort_by_key(|(place, _)| *place);
    let shards = shards
        .into_iter()
        .map(|((index, number), shard)| shard_json(index, number, shard));
    json!({
        "address": address,
        "connected": true,
        "version": node.version,
        "open_contexts": node.open_contexts,
        "peak_request_bytes": node.peak_request_bytes,
        "shards": shards.collect::<Vec<_>>(),
    })
}

/// The index's name and the shard's number. An index that the state does not know goes by its uuid.
fn place_of<'a>(shard: &'a ShardDescription, names: &Names<'a>) -> Option<(&'a str, u32)> {
    let id = shard.shard.as_ref()?;
    let uuid = id.index_uuid.as_str();
    Some((names.get(uuid).copied().unwrap_or(uuid), id.number))
}

fn shard_json(index: &str, number: u32, shard: &ShardDescription) -> Value {
    let mut json = json!({
        "index": index,
        "shard": number,
        "documents": shard.documents,
        "deleted_documents": shard.deleted_documents,
        "bytes_on_disk": shard.bytes_on_disk,
        "segments": shard.segments,
    });
    if let Some(failure) = shard.failure.clone() {
        json["failure"] = error_json(&failure.into());
    }
    json
}
