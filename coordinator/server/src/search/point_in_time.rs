//! Points in time: snapshots that the nodes pin, so that several searches see the same documents.
//!
//! An id lists its shards and their nodes, so the coordinator keeps nothing.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use futures::TryFutureExt;
use futures::future::join_all;
use reckon_base::json::FromJson;
use reckon_base::{Error, ErrorKind, Result};
use reckon_coordinator_search::shards_with_matches;
use reckon_proto::shard::shard_search_client::ShardSearchClient;
use reckon_proto::shard::{PinRequest, PinUse, ShardId, UnpinRequest};
use reckon_query::request::paging::Pit;
use reckon_query::settings::ClusterSettings;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use tokio::time::timeout;

use super::plan::{Call, PreparedSearch, Target};
use super::{SearchService, failover, on_own_thread};
use crate::cluster::{Cluster, ClusterState, IndexState, NodeId};
use crate::ids;

/// How long a node may take to pin or to let go. Pinning may wait for a refresh.
const PATIENCE: Duration = Duration::from_secs(60);

#[derive(Clone, Serialize, Deserialize)]
pub struct PointInTime {
    pin: String,
    indices: Vec<PinnedIndex>,
}

#[derive(Clone, Serialize, Deserialize)]
struct PinnedIndex {
    name: String,
    uuid: String,
    shards: Vec<(u32, NodeId)>,
    /// Those of its aliases, as they were when it was pinned.
    filters: Vec<String>,
}

/// The point in time that one search reads.
pub(super) struct Pinned {
    pub point: PointInTime,
    /// As the request gives it. A scroll has none.
    pub id: Option<String>,
    keep_alive: Option<Duration>,
}

impl Pinned {
    pub fn of(call: &Call, settings: &ClusterSettings) -> Result<Option<Self>> {
        call.check_point_in_time()?;
        let pinned = match (
            &call.page,
            call.body.get("pit").filter(|pit| !pit.is_null()),
        ) {
            (Some(page), _) => Self {
                point: page.point.clone(),
                id: None,
                keep_alive: Some(page.keep_alive),
            },
            (None, Some(pit)) => {
                let Pit { id, keep_alive } = Pit::from_json("pit", pit)?;
                Self {
                    point: PointInTime::from_id(&id)?,
                    id: Some(id),
                    keep_alive,
                }
            }
            (None, None) => return Ok(None),
        };
        check_keep_alive(pinned.keep_alive.unwrap_or_default(), settings)?;
        Ok(Some(pinned))
    }

    pub fn usage(&self) -> PinUse {
        PinUse {
            pin_id: self.point.pin.clone(),
            keep_alive_millis: self.keep_alive.map(|time| time.as_millis() as u64),
        }
    }
}

impl PointInTime {
    /// Pins the shards that `call` would search. With a `filter`, it leaves out the indices in
    /// which no document matches.
    pub async fn open(
        searches: &Arc<SearchService>,
        call: &Call,
        filter: Option<Value>,
        keep_alive: Duration,
    ) -> Result<Self> {
        let cluster = &searches.cluster;
        check_keep_alive(keep_alive, cluster.state().settings())?;
        let mut call = call.clone();
        loop {
            let point = Self {
                pin: ids::one(),
                indices: choose_indices(Arc::clone(searches), &call, filter.clone()).await?,
            };
            let Some((node, error)) = point.pin_shards(cluster, keep_alive).await else {
                return Ok(point);
            };
            point.close(cluster).await;
            if !call.copies.suspect(&node, &error) {
                return Err(error);
            }
        }
    }

    /// Gives the first node that fails, if one does.
    async fn pin_shards(&self, cluster: &Cluster, keep_alive: Duration) -> Option<(NodeId, Error)> {
        let mut pins = Vec::new();
        for (node, shards) in self.by_node() {
            let request = PinRequest {
                pin_id: self.pin.clone(),
                shards,
                keep_alive_millis: keep_alive.as_millis() as u64,
                max_pins: cluster.state().settings().max_pins as u64,
            };
            pins.push(async move {
                let pinned = pin(cluster, node, request).await;
                pinned.err().map(|error| (node.clone(), error))
            });
        }
        join_all(pins).await.into_iter().flatten().next()
    }

    /// Gives the number of shards that were freed. A node that misses this lets go at its time limit.
    pub async fn close(&self, cluster: &Cluster) -> usize {
        let unpin = async |node: &NodeId| {
            let mut client = ShardSearchClient::new(cluster.nodes.get(node).ok()?.channel());
            let request = UnpinRequest {
                pin_id: self.pin.clone(),
            };
            let response = timeout(PATIENCE, client.unpin(request)).await.ok()?.ok()?;
            Some(response.into_inner().shards_freed as usize)
        };
        let mut calls = Vec::new();
        for node in self.by_node().into_keys() {
            calls.push(unpin(node));
        }
        join_all(calls).await.into_iter().flatten().sum()
    }

    pub fn to_id(&self) -> Result<String> {
        let bytes = serde_json::to_vec(self).map_err(|error| Error::internal(error.to_string()))?;
        Ok(URL_SAFE_NO_PAD.encode(bytes))
    }

    pub fn from_id(id: &str) -> Result<Self> {
        let bytes = URL_SAFE_NO_PAD.decode(id).ok();
        bytes
            .and_then(|bytes| serde_json::from_slice(&bytes).ok())
            .ok_or_else(|| {
                Error::illegal_argument(format!("[{id:.40}] is not the id of a point in time"))
            })
    }

    pub fn shard_count(&self) -> usize {
        self.indices.iter().map(|index| index.shards.len()).sum()
    }

    pub(super) fn indices(&self, state: &ClusterState) -> Result<Vec<Arc<IndexState>>> {
        let present = |pinned: &PinnedIndex| {
            let index = state.index(&pinned.name)?;
            if index.uuid != pinned.uuid {
                let reason = format!(
                    "the index [{}] was deleted after it was pinned",
                    pinned.name
                );
                return Err(Error::new(ErrorKind::IndexNotFound, reason));
            }
            Ok(Arc::clone(index))
        };
        self.indices.iter().map(present).collect()
    }

    /// `indices` are what [`Self::indices`] gave.
    pub(super) fn targets(&self, indices: &[Arc<IndexState>]) -> Vec<Target> {
        let mut targets = Vec::new();
        for (pinned, index) in self.indices.iter().zip(indices) {
            targets.extend(pinned.shards.iter().map(|(shard, node)| Target {
                index: Arc::clone(index),
                shard: *shard,
                node: node.clone(),
                filters: pinned.filters.clone(),
                boost: None,
            }));
        }
        targets
    }

    fn by_node(&self) -> BTreeMap<&NodeId, Vec<ShardId>> {
        let mut by_node: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for index in &self.indices {
            for (number, node) in &index.shards {
                by_node.entry(node).or_default().push(ShardId {
                    index_uuid: index.uuid.clone(),
                    number: *number,
                });
            }
        }
        by_node
    }
}

fn check_keep_alive(keep_alive: Duration, settings: &ClusterSettings) -> Result<()> {
    if keep_alive <= settings.max_keep_alive {
        return Ok(());
    }
    Err(Error::illegal_argument(format!(
        "a keep-alive of {}s is longer than the {}s that the cluster setting [search.max_keep_alive] allows",
        keep_alive.as_secs(),
        settings.max_keep_alive.as_secs()
    )))
}

async fn pin(cluster: &Cluster, node: &NodeId, request: PinRequest) -> Result<()> {
    let node = cluster.nodes.get(node)?;
    let mut client = ShardSearchClient::new(node.channel());
    let late = |_| Error::new(ErrorKind::Timeout, "a node did not pin its shards in time");
    let response = timeout(PATIENCE, client.pin(request)).map_err(late);
    let response = node.while_present(response).await?;
    match response
        .map_err(|status| node.failure(&status))?
        .into_inner()
        .failure
    {
        Some(failure) => Err(failure.into()),
        None => Ok(()),
    }
}

async fn choose_indices(
    searches: Arc<SearchService>,
    call: &Call,
    filter: Option<Value>,
) -> Result<Vec<PinnedIndex>> {
    let is_filtered = filter.is_some();
    let probe = Call {
        index_options: call.index_options,
        routing: call.routing.clone(),
        copies: call.copies.clone(),
        ..Call::new(call.index.clone(), json!({"size": 0, "query": filter}))
    };
    on_own_thread(
        searches.search_permits.clone(),
        searches.admit()?,
        move |abandoned| {
            let mut search = PreparedSearch::new(&searches.cluster, probe)?;
            if is_filtered {
                let matched = failover::run(
                    &searches.cluster,
                    &mut search,
                    &abandoned,
                    shards_with_matches,
                )?;
                let name_of = |shard_index| search.targets[shard_index as usize].index.name.clone();
                let matched: BTreeSet<String> = matched.into_iter().map(name_of).collect();
                search
                    .targets
                    .retain(|target| matched.contains(&target.index.name));
            }
            let by_index = search.targets.chunk_by(|a, b| a.index.uuid == b.index.uuid);
            let pinned = by_index.map(|targets| PinnedIndex {
                name: targets[0].index.name.clone(),
                uuid: targets[0].index.uuid.clone(),
                filters: targets[0].filters.clone(),
                shards: targets
                    .iter()
                    .map(|target| (target.shard, target.node.clone()))
                    .collect(),
            });
            Ok(pinned.collect())
        },
    )
    .await
}

impl Call {
    pub fn check_point_in_time(&self) -> Result<()> {
        let has_point =
            self.page.is_none() && self.body.get("pit").is_some_and(|pit| !pit.is_null());
        if has_point && (self.index != "_all" || !self.routing.is_empty()) {
            let reason =
                "a [pit] has its own shards, so its search names no index and no [routing]";
            return Err(Error::new(ErrorKind::Validation, reason));
        }
        Ok(())
    }
}
