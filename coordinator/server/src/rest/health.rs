//! `GET /_cluster/health`, which can wait for the cluster to reach a condition.

use std::ops::RangeInclusive;
use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::extract::State;
use axum::http::StatusCode;
use reckon_base::{Error, Result};
use serde_json::{Map, Value, json};

use super::info::CLUSTER_NAME;
use super::{ApiResult, Params};
use crate::cluster::{Health, Nodes, Status};

const POLL_INTERVAL: Duration = Duration::from_millis(50);

pub async fn get(State(nodes): State<Arc<Nodes>>, mut params: Params) -> ApiResult {
    let expression = params.index();
    let options = params.index_options()?;
    let condition = Condition::read(&mut params)?;
    let timeout = params.timeout()?;
    let by_index = params.choice("level", &[("cluster", false), ("indices", true)])?;
    // `wait_for_events` is ignored, because Reckon has no queue of state changes.
    params.hints(&["local", "wait_for_events"]);
    let reply = params.finish()?;

    let started = Instant::now();
    loop {
        let health = Health::check(&nodes, &expression, options).await?;
        let is_met = condition.is_met_by(&health);
        if is_met || started.elapsed() >= timeout {
            let status = if is_met {
                StatusCode::OK
            } else {
                StatusCode::REQUEST_TIMEOUT
            };
            return Ok(reply
                .status(status)
                .json(render(&health, !is_met, by_index == Some(true))));
        }
        tokio::time::sleep(POLL_INTERVAL).await;
    }
}

struct Condition {
    worst_status: Status,
    nodes: RangeInclusive<usize>,
    active_shards: u64,
    no_initializing_shards: bool,
    no_relocating_shards: bool,
}

impl Condition {
    fn read(params: &mut Params) -> Result<Self> {
        let mut condition = Self {
            worst_status: params
                .choice("wait_for_status", &Status::NAMES)?
                .unwrap_or(Status::Red),
            nodes: node_range(params.text("wait_for_nodes").as_deref().unwrap_or(">=0"))?,
            active_shards: 0,
            no_initializing_shards: params.flag("wait_for_no_initializing_shards")? == Some(true),
            no_relocating_shards: params.flag("wait_for_no_relocating_shards")? == Some(true),
        };
        match params.text("wait_for_active_shards").as_deref() {
            Some("all") => condition.worst_status = Status::Green,
            _ => condition.active_shards = params.get("wait_for_active_shards")?.unwrap_or(0),
        }
        Ok(condition)
    }

    fn is_met_by(&self, health: &Health) -> bool {
        health.total.status <= self.worst_status
            && self.nodes.contains(&health.connected_nodes)
            && health.total.active_shards >= self.active_shards
            && !(self.no_initializing_shards && health.total.initializing_shards > 0)
            && !(self.no_relocating_shards && health.total.relocating_shards > 0)
    }
}

/// Reads a number of nodes with an optional comparison, such as `3`, `>=3` or `ge(3)`.
fn node_range(text: &str) -> Result<RangeInclusive<usize>> {
    let invalid = || {
        Error::illegal_argument(format!(
            "[wait_for_nodes] must be like 3 or >=3, but is [{text}]"
        ))
    };
    let digits = text
        .find(|c: char| c.is_ascii_digit())
        .ok_or_else(invalid)?;
    let (comparison, number) = text.split_at(digits);
    let number: usize = number
        .trim_end_matches(')')
        .parse()
        .map_err(|_| invalid())?;
    match comparison {
        "" => Ok(number..=number),
        ">=" | "ge(" => Ok(number..=usize::MAX),
        "<=" | "le(" => Ok(0..=number),
        ">" | "gt(" => Ok(number.saturating_add(1)..=usize::MAX),
        "<" | "lt(" => Ok(0..=number.checked_sub(1).ok_or_else(invalid)?),
        _ => Err(invalid()),
    }
}

fn render(health: &Health, timed_out: bool, by_index: bool) -> Value {
    let total = &health.total;
    let mut json = json!({
        "cluster_name": CLUSTER_NAME,
        "status": total.status,
        "timed_out": timed_out,
        "number_of_nodes": health.connected_nodes,
        "number_of_data_nodes": health.connected_nodes,
        "active_primary_shards": total.active_primary_shards,
        "active_shards": total.active_shards,
        "relocating_shards": total.relocating_shards,
        "initializing_shards": total.initializing_shards,
        "unassigned_shards": total.unassigned_shards,
        "unassigned_primary_shards": total.unassigned_primary_shards,
        "delayed_unassigned_shards": 0,
        "number_of_pending_tasks": 0,
        "number_of_in_flight_fetch": 0,
        "task_max_waiting_in_queue_millis": 0,
        "active_shards_percent_as_number": total.active_percent(),
    });
    if !health.awaited_addresses.is_empty() {
        json["waiting_for_nodes"] = json!(health.awaited_addresses);
    }
    let needing_repair = [
        ("stopped_shards", health.stopped_shards),
        ("dangling_indices", health.dangling_indices),
    ];
    for (name, count) in needing_repair.into_iter().filter(|(_, count)| *count > 0) {
        json[name] = count.into();
    }
    if by_index {
        json["indices"] = render_indices(health).into();
    }
    json
}

fn render_indices(health: &Health) -> Map<String, Value> {
    let entries = health.indices.iter().map(|(name, (index, counts))| {
        let mut json = json!(counts);
        json["number_of_shards"] = index.settings.number_of_shards.into();
        json["number_of_replicas"] = index.settings.number_of_replicas.into();
        (name.clone(), json)
    });
    entries.collect()
}
