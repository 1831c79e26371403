//! Searching shards: queries find documents, inputs carry them in blocks to collectors, and
//! collectors turn columns into partial results.

mod alias;
mod collect;
pub mod contexts;
mod found;
mod highlight;
mod hits;
mod host;
mod implied;
mod input;
mod keys;
mod limits;
pub mod pins;
mod query;
mod ranking;
mod scatter;
mod scope;
mod scripts;
mod searcher;
mod shard_search;
mod statistics;
mod tally;
mod values;
mod weights;

pub use self::host::Host;
