//! Connects searches to the cluster. This module admits a search, finds its shards, parses its body,
//! reaches the shards over gRPC and retries on other shard copies. The rounds themselves are in the
//! crate `reckon-coordinator-search`.
//!
//! A search runs as plain sequential code on a thread of its own, and hands only its network calls
//! to tokio. Parsing and merging therefore never hold up other requests.
//!
//! Read `service.rs` first, and then `prepared.rs`.

mod body;
mod call;
mod failover;
mod limits;
mod node_call;
mod open_scrolls;
mod parse;
mod point_in_time;
mod prepared;
mod record;
mod scroll;
mod service;
mod targets;
mod transport;

pub use reckon_coordinator_search::{GroupSink, response};

pub use self::body::SearchBody;
pub use self::call::Call;
pub use self::open_scrolls::OpenScrolls;
pub use self::point_in_time::PointInTime;
pub use self::scroll::Scroll;
pub use self::service::SearchService;
