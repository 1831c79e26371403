//! Runs searches on the shards of one node: queries, sorting, aggregations and fetching documents.
//!
//! The crate turns a task of the coordinator into a partial result. It knows nothing of gRPC,
//! replication or writes, nor of how the results of several shards are merged and shown.
//!
//! Read `shard_search.rs` first: it has one function for each kind of task. For aggregations, go on
//! to `input/mod.rs` and `collect/mod.rs`.
//!
//! # Modules
//!
//! A module imports only modules that come before it in this table.
//!
//! | Modules | Job |
//! |---|---|
//! | `limits`, `scatter` | The memory budget and cancellation; the loop that updates buckets |
//! | `reader` | The segments of one shard |
//! | `input`, `doc_count` | Blocks of documents, each document with its parent bucket |
//! | `searcher`, `scripts` | The fields of one shard as columns, and scripts that read them |
//! | `query`, `highlight` | Compiled queries, and the passages of a text that they match |
//! | `matches` | The documents that a query matched, and their scores |
//! | `values`, `keys` | The values that sorts and aggregations read, and the bucket keys made of them |
//! | `restrictions` | `slice`, `min_score`, `post_filter` and `terminate_after` |
//! | `bucket_input` | The documents of selected buckets, as the input of sub-aggregations |
//! | `metric`, `counts` | Metric states and document counts for every bucket |
//! | `ranking` | Answers to the coordinator's top-N questions |
//! | `hits`, `fetch` | The best documents by a sort, and their contents |
//! | `collect`, `scope` | One collector for each aggregation; the buckets that a later round is about |
//! | `host`, `point_in_time`, `opening`, `shard_search`, `contexts` | Open searches and their tasks |
//!
//! # Contexts
//!
//! A function takes the smallest of these types that has what it reads. Each contains the one before.
//!
//! | Type | Adds |
//! |---|---|
//! | `Limits` | The memory budget, the bucket limit, the deadline and cancellation |
//! | `ShardReader` | The segments |
//! | `Searcher` | The mapping, the columns of fields and the scoring statistics |
//! | `Matches` | The query, its matching documents and their scores |
//! | `CollectContext` | The aggregation tree, and the rankings that are kept between rounds |

mod bucket_input;
mod collect;
pub mod contexts;
mod counts;
mod doc_count;
mod fetch;
mod highlight;
mod hits;
mod host;
mod input;
mod keys;
mod limits;
mod matches;
mod metric;
mod opening;
mod point_in_time;
mod query;
mod ranking;
mod reader;
mod restrictions;
mod scatter;
mod scope;
mod scripts;
mod searcher;
mod shard_search;
mod values;

pub use self::host::Host;
pub use self::point_in_time::PointsInTime;
