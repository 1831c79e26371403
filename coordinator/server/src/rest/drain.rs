//! `/_cluster/nodes/{id}/drain`: moves every shard copy off a node, or lets the node hold copies
//! again.

use std::sync::Arc;

use axum::extract::State;
use reckon_base::{Error, ErrorKind, Result};
use serde_json::json;

use super::{ApiResult, Params};
use crate::cluster::{ClusterState, NodeId, StateService};

pub async fn start(State(state_service): State<Arc<StateService>>, params: Params) -> ApiResult {
    set(&state_service, params, true).await
}

pub async fn cancel(State(state_service): State<Arc<StateService>>, params: Params) -> ApiResult {
    set(&state_service, params, false).await
}

async fn set(state_service: &Arc<StateService>, params: Params, is_draining: bool) -> ApiResult {
    let name = params.segment("id").unwrap_or_default().to_owned();
    let reply = params.finish()?;
    let stored = state_service.update(|state| {
        let node = find_node(state, &name)?;
        if is_draining {
            state.draining.insert(node.clone());
        } else {
            state.draining.remove(&node);
        }
        Ok(node)
    });
    let node = stored.await?;
    let state = state_service.current();
    let shards = state.indices.values().flat_map(|index| &index.shards);
    let held = shards.filter(|shard| shard.is_held_by(&node)).count();
    Ok(reply.json(json!({
        "acknowledged": true,
        "node": node,
        "draining": is_draining,
        "shards": held,
    })))
}

/// Returns the node whose id or address is `name`. Fails if several nodes have that address.
pub(super) fn find_node(state: &ClusterState, name: &str) -> Result<NodeId> {
    let nodes = state.nodes.iter();
    let named = nodes.filter(|(id, address)| id.as_str() == name || *address == name);
    match named.collect::<Vec<_>>().as_slice() {
        [(id, _)] => Ok(NodeId::clone(id)),
        [] => {
            let reason = format!("no node has the id or address [{name}]; see _cat/nodes");
            Err(Error::new(ErrorKind::NotFound, reason))
        }
        _ => Err(Error::illegal_argument(format!(
            "several nodes have had the address [{name}]; name one by its id"
        ))),
    }
}
