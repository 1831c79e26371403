//! `/_cluster/nodes`: the nodes that belong to the cluster, and how they join and leave.

use std::sync::Arc;

use axum::extract::State;
use reckon_base::json::Object;
use serde_json::{Map, Value, json};

use super::{ApiResult, Body, Params};
use crate::cluster::{Cluster, NodeId};

pub async fn list(State(cluster): State<Arc<Cluster>>, params: Params) -> ApiResult {
    let state = cluster.state();
    let nodes = state.nodes.iter().map(|(id, address)| {
        let node = json!({"address": address, "connected": cluster.nodes.is_connected(id)});
        (id.to_string(), node)
    });
    let nodes: Map<String, Value> = nodes.collect();
    let body = json!({"is_leader": cluster.state_service.is_leader(), "nodes": nodes});
    Ok(params.finish()?.json(body))
}

pub async fn join(State(cluster): State<Arc<Cluster>>, params: Params, body: Body) -> ApiResult {
    let reply = params.finish()?;
    let address = body.required()?.read(|body| read_address(&body)).await?;
    let id = cluster.nodes.join(&address).await?;
    Ok(reply.json(json!({"acknowledged": true, "node": id.as_str()})))
}

pub async fn forget(State(cluster): State<Arc<Cluster>>, params: Params) -> ApiResult {
    let id = NodeId::from(params.segment("id").unwrap_or_default());
    let reply = params.finish()?;
    cluster.nodes.forget(&id).await?;
    Ok(reply.json(json!({"acknowledged": true})))
}

fn read_address(body: &Value) -> reckon_base::Result<String> {
    let mut body = Object::new("node", body)?;
    let address = body.require("address")?;
    body.finish()?;
    Ok(address)
}
