//! Searching shards: queries find documents, inputs carry them in blocks to collectors, and
//! collectors turn columns into partial results.

mod collect;
pub mod contexts;
mod hits;
mod input;
mod keys;
mod limits;
mod query;
mod ranking;
mod scope;
mod searcher;
mod shard_search;
mod tally;
mod values;
