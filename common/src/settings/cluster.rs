//! Settings of the whole cluster. All can change while it runs.

use std::time::Duration;

use serde_json::{Map, Value};

use super::{Reader, parse_bytes, parse_duration};
use crate::Result;
use crate::json::FromJson;
use crate::request::aggregation::terms::Accuracy;

const DEFAULT_MAX_BUCKETS: usize = 65_535;
const DEFAULT_MAX_REQUEST_BYTES: usize = 1 << 30;
const DEFAULT_MAX_KEYS_MOVED: usize = 50_000_000;
const DEFAULT_MAX_KEEP_ALIVE: Duration = Duration::from_secs(24 * 60 * 60);
const DEFAULT_MAX_PINS: usize = 500;
const DEFAULT_CONCURRENT_COPIES: usize = 2;

#[derive(Clone, Debug, PartialEq)]
pub struct ClusterSettings {
    /// `cluster.routing.allocation.node_concurrent_recoveries`: the copies built on one node at once.
    pub node_concurrent_recoveries: usize,
    /// `cluster.routing.allocation.cluster_concurrent_rebalance`
    pub concurrent_rebalance: usize,
    /// `search.max_buckets`
    pub max_buckets: usize,
    /// `search.max_request_memory`
    pub max_request_bytes: usize,
    /// `search.terms.accuracy`
    pub terms_accuracy: Accuracy,
    /// `search.terms.max_keys_moved`
    pub max_keys_moved: usize,
    /// `search.max_keep_alive`
    pub max_keep_alive: Duration,
    /// `search.max_open_scroll_context`: the scrolls and points in time on one node.
    pub max_pins: usize,
}

impl Default for ClusterSettings {
    fn default() -> Self {
        Self {
            node_concurrent_recoveries: DEFAULT_CONCURRENT_COPIES,
            concurrent_rebalance: DEFAULT_CONCURRENT_COPIES,
            max_buckets: DEFAULT_MAX_BUCKETS,
            max_request_bytes: DEFAULT_MAX_REQUEST_BYTES,
            terms_accuracy: Accuracy::default(),
            max_keys_moved: DEFAULT_MAX_KEYS_MOVED,
            max_keep_alive: DEFAULT_MAX_KEEP_ALIVE,
            max_pins: DEFAULT_MAX_PINS,
        }
    }
}

impl ClusterSettings {
    /// A setting that is absent or `null` has its default.
    pub fn parse(flat: &Map<String, Value>) -> Result<Self> {
        let mut reader = Reader::new(flat);
        let settings = Self {
            node_concurrent_recoveries: reader.limit(
                "cluster.routing.allocation.node_concurrent_recoveries",
                1,
                DEFAULT_CONCURRENT_COPIES,
            )?,
            concurrent_rebalance: reader.limit(
                "cluster.routing.allocation.cluster_concurrent_rebalance",
                0,
                DEFAULT_CONCURRENT_COPIES,
            )?,
            max_buckets: reader.limit("search.max_buckets", 0, DEFAULT_MAX_BUCKETS)?,
            max_request_bytes: reader
                .text("search.max_request_memory", parse_bytes)?
                .map_or(DEFAULT_MAX_REQUEST_BYTES, |bytes| {
                    bytes.try_into().unwrap_or(usize::MAX)
                }),
            terms_accuracy: reader
                .text("search.terms.accuracy", |name, text| {
                    Accuracy::from_json(name, &text.into())
                })?
                .unwrap_or_default(),
            max_keep_alive: reader
                .text("search.max_keep_alive", parse_duration)?
                .unwrap_or(DEFAULT_MAX_KEEP_ALIVE),
            max_pins: reader.limit("search.max_open_scroll_context", 0, DEFAULT_MAX_PINS)?,
            max_keys_moved: reader.limit(
                "search.terms.max_keys_moved",
                1,
                DEFAULT_MAX_KEYS_MOVED,
            )?,
        };
        reader.finish()?;
        Ok(settings)
    }
}
