//! The settings of the whole cluster. All of them can be changed while it runs.

use std::time::Duration;

use reckon_base::json::FromJson;
use reckon_base::units::{parse_bytes, parse_duration};
use reckon_base::{Error, Result, json_shape};
use reckon_schema::settings::Reader;
use serde_json::{Map, Value};

use crate::request::aggregation::terms::Accuracy;
use crate::request::limits::RequestLimits;

const DEFAULT_MAX_BUCKETS: usize = 65_535;
const DEFAULT_MAX_REQUEST_BYTES: usize = 1 << 30;
const DEFAULT_MAX_KEYS_MOVED: usize = 50_000_000;
const DEFAULT_MAX_KEEP_ALIVE: Duration = Duration::from_secs(24 * 60 * 60);
const DEFAULT_MAX_PINS: usize = 500;
const DEFAULT_CONCURRENT_COPIES: usize = 2;
const DEFAULT_MAX_CONTEXTS: usize = 10_000;
const DEFAULT_MAX_PENDING_SEARCHES: usize = 2_000;
const DEFAULT_MAX_PENDING_WRITES: usize = 10_000;
const DEFAULT_MAX_PENDING_TASKS: usize = 100_000;
const DEFAULT_MAX_BODY_BYTES: usize = 100 << 20;
const DEFAULT_MAX_BYTES_IN_FLIGHT: usize = 2 << 30;

/// The lowest allowed values of two settings that limit requests. With a lower limit, even the
/// request that raises the limit again might be refused.
const LEAST_BODY_BYTES: usize = 1 << 10;
const LEAST_JSON_DEPTH: u32 = 8;
/// The highest value of `http.max_content_length`, because a document has to fit in one gRPC message.
const MOST_BODY_BYTES: usize = 200 << 20;

#[derive(Clone, Debug, PartialEq)]
pub struct ClusterSettings {
    /// `cluster.routing.allocation.node_concurrent_recoveries` limits the shard copies that one node
    /// builds at a time.
    pub node_concurrent_recoveries: usize,
    /// `cluster.routing.allocation.cluster_concurrent_rebalance` limits the shard copies that move at a
    /// time to balance the nodes.
    pub concurrent_rebalance: usize,
    /// `search.max_buckets` limits the buckets in one reply.
    pub max_buckets: usize,
    /// `search.max_request_memory` limits the memory of one search in each process.
    pub max_request_bytes: usize,
    /// `search.terms.accuracy` applies to a `terms` aggregation that does not state its own accuracy.
    pub terms_accuracy: Accuracy,
    /// `search.terms.max_keys_moved` limits the keys that shards send to make one search's rankings exact.
    pub max_keys_moved: usize,
    /// `search.max_keep_alive` limits how long an unused scroll or point in time stays open.
    pub max_keep_alive: Duration,
    /// `search.max_open_scroll_context` limits the scrolls and points in time on one node.
    pub max_pins: usize,
    /// `search.max_open_contexts` limits the searches on one node.
    pub max_contexts: usize,
    /// `search.max_pending` limits the searches on one coordinator.
    pub max_pending_searches: usize,
    /// `write.max_pending` limits the write requests on one coordinator.
    pub max_pending_writes: usize,
    /// `node.max_pending_tasks` limits the search tasks and write batches on one node.
    pub max_pending_tasks: usize,
    /// `http.max_content_length` limits the size of one request body.
    pub max_body_bytes: usize,
    /// `http.max_bytes_in_flight` limits the total size of the request bodies on one coordinator.
    pub max_bytes_in_flight: usize,
    /// `http.max_json_depth` limits how deeply a request body is nested.
    pub max_json_depth: usize,
    pub request_limits: RequestLimits,
    /// `search.slowlog.threshold`: a search that takes at least this long is logged as slow.
    pub slow_search: Option<Duration>,
    /// `write.slowlog.threshold`: a write that takes at least this long is logged as slow.
    pub slow_write: Option<Duration>,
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
            max_contexts: DEFAULT_MAX_CONTEXTS,
            max_pending_searches: DEFAULT_MAX_PENDING_SEARCHES,
            max_pending_writes: DEFAULT_MAX_PENDING_WRITES,
            max_pending_tasks: DEFAULT_MAX_PENDING_TASKS,
            max_body_bytes: DEFAULT_MAX_BODY_BYTES,
            max_bytes_in_flight: DEFAULT_MAX_BYTES_IN_FLIGHT,
            max_json_depth: json_shape::MAX_DEPTH,
            request_limits: RequestLimits::default(),
            slow_search: None,
            slow_write: None,
        }
    }
}

impl ClusterSettings {
    /// Reads settings by their dotted names. A setting that is absent or `null` gets its default.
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
            max_contexts: reader.limit("search.max_open_contexts", 1, DEFAULT_MAX_CONTEXTS)?,
            max_pending_searches: reader.limit(
                "search.max_pending",
                1,
                DEFAULT_MAX_PENDING_SEARCHES,
            )?,
            max_pending_writes: reader.limit("write.max_pending", 1, DEFAULT_MAX_PENDING_WRITES)?,
            max_pending_tasks: reader.limit(
                "node.max_pending_tasks",
                1,
                DEFAULT_MAX_PENDING_TASKS,
            )?,
            max_body_bytes: reader
                .text("http.max_content_length", |name, text| {
                    body_bytes(name, text, MOST_BODY_BYTES)
                })?
                .unwrap_or(DEFAULT_MAX_BODY_BYTES),
            max_bytes_in_flight: reader
                .text("http.max_bytes_in_flight", |name, text| {
                    body_bytes(name, text, usize::MAX)
                })?
                .unwrap_or(DEFAULT_MAX_BYTES_IN_FLIGHT),
            max_json_depth: reader.below_ceiling(
                "http.max_json_depth",
                LEAST_JSON_DEPTH,
                json_shape::MAX_DEPTH,
            )?,
            request_limits: request_limits(&mut reader)?,
            slow_search: reader
                .text("search.slowlog.threshold", threshold)?
                .flatten(),
            slow_write: reader.text("write.slowlog.threshold", threshold)?.flatten(),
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

fn request_limits(reader: &mut Reader<'_>) -> Result<RequestLimits> {
    let ceiling = RequestLimits::default();
    let mut read = |name, ceiling| reader.below_ceiling(name, 1, ceiling);
    Ok(RequestLimits {
        clauses: read("indices.query.bool.max_clause_count", ceiling.clauses)?,
        query_depth: read("indices.query.bool.max_nested_depth", ceiling.query_depth)?,
        aggregation_depth: read("search.max_aggregation_depth", ceiling.aggregation_depth)?,
    })
}

fn body_bytes(name: &str, text: &str, most: usize) -> Result<usize> {
    let bytes = parse_bytes(name, text)?.try_into().unwrap_or(usize::MAX);
    let bound = if bytes < LEAST_BODY_BYTES {
        format!("at least {}kb", LEAST_BODY_BYTES >> 10)
    } else if bytes > most {
        format!("at most {}mb", most >> 20)
    } else {
        return Ok(bytes);
    };
    Err(Error::illegal_argument(format!(
        "[{name}] must be {bound}, but is [{text}]"
    )))
}

/// Reads the threshold of a slow log. The value `-1` turns the log off.
fn threshold(name: &str, text: &str) -> Result<Option<Duration>> {
    (text != "-1")
        .then(|| parse_duration(name, text))
        .transpose()
}
