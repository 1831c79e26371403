//! The coordinator's part of a search: it asks the shards in rounds, proves that its top-N lists
//! are exact, merges the partial results, and runs pipeline aggregations on them.
//!
//! This crate knows nothing of gRPC, HTTP, tokio or the cluster state. The caller describes the
//! search in a [`Plan`] and provides a [`Transport`] that reaches the shards. A search is
//! sequential code that blocks while it waits for the shards.
//!
//! Read `search.rs` first. It lists the steps of a search in order. Then read `top_n/mod.rs`, which
//! explains the proof.

mod collapse;
mod expand;
mod export;
mod fetch;
mod first_round;
mod merger;
mod pipeline;
mod plan;
mod profile;
mod reduce;
mod refine;
mod refiner;
pub mod response;
mod search;
mod shards;
mod statistics;
mod top_n;
mod traffic;
mod transport;

pub use self::export::{GroupSink, export};
pub use self::plan::{IndexId, Plan, ShardIndex, Target};
pub use self::profile::{RankingProfile, Strategy};
pub use self::search::{search, shards_with_matches};
pub use self::transport::{Event, Transport};
