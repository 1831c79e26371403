//! Points in time. The nodes pin a snapshot of each shard, so that several searches see the same
//! documents.
//!
//! The id of a point in time lists its shards and their nodes, so the coordinator stores nothing.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use futures::future::join_all;
use reckon_base::{Error, ErrorKind, Result};
use reckon_proto::shard::{PinRequest, PinUse, ShardId, UnpinRequest};
use reckon_query::settings::ClusterSettings;
use serde::{Deserialize, Serialize};

use super::node_call::node_call;
use super::targets::{Target, Targets};
use crate::cluster::{ClusterState, NodeId, Nodes};
use crate::ids;

#[derive(Clone, Serialize, Deserialize)]
pub struct PointInTime {
    /// The name under which the nodes keep the snapshots.
    pin: String,
    indices: Vec<PinnedIndex>,
}

#[derive(Clone, Serialize, Deserialize)]
struct PinnedIndex {
    name: String,
    uuid: String,
    shards: Vec<(u32, NodeId)>,
    /// The filters of the index's aliases, as they were when the point in time was opened.
    filters: Vec<String>,
}

impl PointInTime {
    /// Describes a new point in time on these shards. Nothing is pinned until [`Self::pin`].
    pub(super) fn new(targets: &Targets) -> Self {
        let indices = targets.by_index().map(|shards| PinnedIndex {
            name: shards[0].index.name.clone(),
            uuid: shards[0].index.uuid.clone(),
            filters: shards[0].filters.clone(),
            shards: shards
                .iter()
                .map(|target| (target.shard, target.node.clone()))
                .collect(),
        });
        Self {
            pin: ids::one(),
            indices: indices.collect(),
        }
    }

    /// Asks every node to pin its shards. The error names the first node that failed.
    pub(super) async fn pin(
        &self,
        nodes: &Nodes,
        keep_alive: Duration,
        settings: &ClusterSettings,
    ) -> Result<(), (NodeId, Error)> {
        let mut calls = Vec::new();
        for (node, shards) in self.by_node() {
            let request = PinRequest {
                pin_id: self.pin.clone(),
                shards,
                keep_alive_millis: keep_alive.as_millis() as u64,
                max_pins: settings.max_pins as u64,
            };
            calls.push(async move {
                let answer = node_call(nodes, node, |mut client| async move {
                    client.pin(request).await
                });
                let pinned = answer.await.and_then(|answer| {
                    answer.failure.map_or(Ok(()), |failure| Err(failure.into()))
                });
                pinned.map_err(|error| (node.clone(), error))
            });
        }
        join_all(calls).await.into_iter().collect()
    }

    /// Releases the snapshots, and returns the number of shards that were freed. A node that misses
    /// this call releases its snapshots when their keep-alive ends.
    pub async fn close(&self, nodes: &Nodes) -> usize {
        let unpin = |node| {
            let pin_id = self.pin.clone();
            node_call(nodes, node, |mut client| async move {
                client.unpin(UnpinRequest { pin_id }).await
            })
        };
        let mut calls = Vec::new();
        for node in self.by_node().into_keys() {
            calls.push(unpin(node));
        }
        let answers = join_all(calls).await.into_iter().flatten();
        answers.map(|answer| answer.shards_freed as usize).sum()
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

    /// Returns one of the nodes that hold the snapshots. The choice is random, to spread the load.
    pub(super) fn any_node(&self) -> Option<&NodeId> {
        fastrand::choice(self.by_node().into_keys())
    }

    pub fn shard_count(&self) -> usize {
        self.indices.iter().map(|index| index.shards.len()).sum()
    }

    /// Returns the pinned shards as the targets of a search. With a `keep_alive`, that search also
    /// extends the life of the point in time.
    pub(super) fn targets(
        &self,
        state: &ClusterState,
        keep_alive: Option<Duration>,
    ) -> Result<Targets> {
        check_keep_alive(keep_alive.unwrap_or_default(), state.settings())?;
        let mut shards = Vec::new();
        for pinned in &self.indices {
            let index = state.index(&pinned.name)?;
            if index.uuid != pinned.uuid {
                let reason = format!(
                    "the index [{}] was deleted after it was pinned",
                    pinned.name
                );
                return Err(Error::new(ErrorKind::IndexNotFound, reason));
            }
            shards.extend(pinned.shards.iter().map(|(shard, node)| Target {
                index: Arc::clone(index),
                shard: *shard,
                node: node.clone(),
                filters: pinned.filters.clone(),
                boost: None,
            }));
        }
        let pin = PinUse {
            pin_id: self.pin.clone(),
            keep_alive_millis: keep_alive.map(|time| time.as_millis() as u64),
        };
        Ok(Targets {
            shards,
            pin: Some(pin),
        })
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

pub(super) fn check_keep_alive(keep_alive: Duration, settings: &ClusterSettings) -> Result<()> {
    if keep_alive <= settings.max_keep_alive {
        return Ok(());
    }
    Err(Error::illegal_argument(format!(
        "a keep-alive of {}s is longer than the {}s that the cluster setting [search.max_keep_alive] allows",
        keep_alive.as_secs(),
        settings.max_keep_alive.as_secs()
    )))
}
