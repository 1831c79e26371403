//! `/_cluster/stopped_shards` and `/_dangling`: what an operator sees and decides after a disk or
//! the cluster state has gone back in time.

use std::sync::Arc;

use axum::extract::State;
use reckon_base::{Error, Result};
use serde_json::json;

use super::drain::find_node;
use super::{ApiResult, Params};
use crate::cluster::Cluster;

pub async fn list_stopped(State(cluster): State<Arc<Cluster>>, params: Params) -> ApiResult {
    let reply = params.finish()?;
    Ok(reply.json(json!({"shards": cluster.repairs.stopped_shards().await})))
}

pub async fn keep_copy(State(cluster): State<Arc<Cluster>>, mut params: Params) -> ApiResult {
    let (index, shard) = (params.index(), params.segment("shard").unwrap_or_default());
    let shard: u32 = shard.parse().map_err(|_| {
        Error::illegal_argument(format!("[{shard:.40}] is not the number of a shard"))
    })?;
    let node = params
        .text("node")
        .ok_or_else(|| Error::illegal_argument("[node] must name the node whose copy is kept"))?;
    require_consent(&mut params, "the writes that only the other copies have")?;
    let reply = params.finish()?;
    let node = find_node(&cluster.state(), &node)?;
    cluster.repairs.keep_copy(&index, shard, &node).await?;
    Ok(reply.json(json!({"acknowledged": true, "node": node})))
}

pub async fn list_dangling(State(cluster): State<Arc<Cluster>>, params: Params) -> ApiResult {
    let reply = params.finish()?;
    Ok(reply.json(json!({"dangling_indices": cluster.repairs.dangling_indices().await?})))
}

pub async fn adopt(State(cluster): State<Arc<Cluster>>, mut params: Params) -> ApiResult {
    let uuid = params.segment("uuid").unwrap_or_default().to_owned();
    let name = params.text("name");
    // Elasticsearch requires this parameter. Here adopting loses nothing, so it needs no consent.
    params.flag("accept_data_loss")?;
    let reply = params.finish()?;
    let name = cluster.repairs.adopt(&uuid, name).await?;
    Ok(reply.json(json!({"acknowledged": true, "index": name})))
}

pub async fn discard(State(cluster): State<Arc<Cluster>>, mut params: Params) -> ApiResult {
    let uuid = params.segment("uuid").unwrap_or_default().to_owned();
    require_consent(&mut params, "every document of the index")?;
    let reply = params.finish()?;
    cluster.repairs.discard(&uuid).await?;
    Ok(reply.json(json!({"acknowledged": true})))
}

fn require_consent(params: &mut Params, loss: &str) -> Result<()> {
    if params.flag("accept_data_loss")? == Some(true) {
        return Ok(());
    }
    Err(Error::illegal_argument(format!(
        "this deletes {loss}; set [accept_data_loss] to true to go ahead"
    )))
}
