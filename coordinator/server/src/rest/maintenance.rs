//! `_refresh`, `_flush` and `_forcemerge`.

use std::sync::Arc;

use axum::extract::State;
use reckon_base::{Error, ErrorKind};
use reckon_proto::shard::maintain_request::{Flush, ForceMerge, Refresh, Task};
use serde_json::{Value, json};

use super::{ApiResult, Params, error_json};
use crate::cluster::{Cluster, MaintenanceOutcome, ShardFailure};

pub async fn refresh(State(cluster): State<Arc<Cluster>>, params: Params) -> ApiResult {
    run(&cluster, params, Task::Refresh(Refresh {})).await
}

pub async fn flush(State(cluster): State<Arc<Cluster>>, mut params: Params) -> ApiResult {
    params.hints(&["force", "wait_if_ongoing"]);
    run(&cluster, params, Task::Flush(Flush {})).await
}

pub async fn force_merge(State(cluster): State<Arc<Cluster>>, mut params: Params) -> ApiResult {
    let max_segments = match params.get::<i32>("max_num_segments")? {
        None | Some(-1) => None,
        Some(count @ 1..) => Some(count.unsigned_abs()),
        Some(_) => {
            return Err(Error::illegal_argument("[max_num_segments] must be at least 1").into());
        }
    };
    let only_expunge_deletes = params.flag("only_expunge_deletes")? == Some(true);
    if only_expunge_deletes && max_segments.is_some() {
        let reason = "[only_expunge_deletes] and [max_num_segments] cannot be combined";
        return Err(Error::new(ErrorKind::Validation, reason).into());
    }
    params.choice("wait_for_completion", &[("true", ())])?;
    params.hints(&["flush"]);
    run(
        &cluster,
        params,
        Task::ForceMerge(ForceMerge {
            max_segments,
            only_expunge_deletes,
        }),
    )
    .await
}

async fn run(cluster: &Cluster, mut params: Params, task: Task) -> ApiResult {
    let (expression, options) = (params.index(), params.index_options()?);
    let reply = params.finish()?;
    let indices = cluster.state().resolve(&expression, options)?;
    let copies = indices
        .iter()
        .map(|index| index.shards.len() * index.wanted_copies());
    let total: usize = copies.sum();
    let MaintenanceOutcome {
        successful,
        failures,
    } = cluster.maintenance.run(&indices, task).await;
    // At the end of a move, a shard briefly has one more copy than its index asks for.
    let total = total.max(successful + failures.len());
    let mut shards = json!({"total": total, "successful": successful, "failed": failures.len()});
    if !failures.is_empty() {
        shards["failures"] = failures.iter().map(failure_json).collect();
    }
    Ok(reply.json(json!({"_shards": shards})))
}

fn failure_json(failure: &ShardFailure) -> Value {
    json!({"shard": failure.shard, "index": failure.index, "node": failure.node, "reason": error_json(&failure.error)})
}
