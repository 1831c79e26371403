//! Runs searches on the shards of one node: queries, sorting, aggregations and fetching documents.
//!
//! The crate turns a task of the coordinator into a partial result. It knows nothing of gRPC,
//! replication or writes, nor of how the results of several shards are merged and shown.
//!
//! Read `tasks/shard_search.rs` first: it has one function for each kind of task. For aggregations,
//! go on to `scan/input.rs` and `collect/mod.rs`.
//!
//! # Modules
//!
//! A module imports only modules that come before it in this table.
//!
//! | Module | Job |
//! |---|---|
//! | `scan` | Reads documents in blocks, each document with its parent bucket |
//! | `searcher` | Resolves the fields of one shard to columns |
//! | `scripts` | Runs scripts on documents, and computes runtime fields |
//! | `query` | Compiles queries, which find and score documents |
//! | `matches` | Holds the documents that a query matched, and their scores |
//! | `values` | Reads the values that sorts and aggregations work on |
//! | `buckets` | Turns values into bucket keys, and counts the documents of each key |
//! | `ranking` | Answers the coordinator's top-N questions, for `terms` and `collapse` alike |
//! | `hits` | Finds the best documents by a sort |
//! | `fetch` | Reads the contents of those documents, and highlights them |
//! | `collect` | Has one collector for each kind of aggregation |
//! | `opening` | Reads the request that starts a search |
//! | `tasks` | Keeps searches open between rounds, and runs their tasks |
//!
//! # Contexts
//!
//! A function takes the smallest of these types that has what the function reads. Each type
//! contains the type above it.
//!
//! | Type | Adds |
//! |---|---|
//! | `Limits` | The memory budget, the bucket limit, the deadline and cancellation |
//! | `ShardReader` | The segments |
//! | `Searcher` | The mapping, the columns of fields and the scoring statistics |
//! | `Matches` | The query, its matching documents and their scores |
//! | `CollectContext` | The aggregation tree, and the rankings that are kept between rounds |

#![warn(unreachable_pub)]

mod buckets;
mod collect;
mod fetch;
mod hits;
mod matches;
mod opening;
mod query;
mod ranking;
mod scan;
mod scripts;
mod searcher;
mod tasks;
#[cfg(test)]
mod tests;
mod values;

pub use self::tasks::{Host, PointsInTime, ScrollWrite, Scrolls, contexts};
