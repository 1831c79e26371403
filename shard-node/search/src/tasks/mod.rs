//! Keeps searches open between rounds, and runs the tasks that the coordinator sends them.
//!
//! `contexts.rs` opens a search on the shards of this node. `shard_search.rs` runs one task on one
//! of those shards.

pub mod contexts;
mod host;
mod point_in_time;
mod restrictions;
mod scrolls;
mod shard_search;

pub use self::host::Host;
pub use self::point_in_time::PointsInTime;
pub use self::scrolls::{ScrollWrite, Scrolls};
pub(crate) use self::shard_search::ShardSearch;
