//! Runs whole searches in one process, against model shards that answer through `Transport`.
//!
//! Every random case comes from a seed, which a failure prints.

// A failed `unwrap` in a test's helper function is a failed test.
#![allow(clippy::unwrap_used)]

mod cluster;
mod collapse;
mod documents;
mod faults;
mod model_shard;
mod terms;
mod worked_example;
