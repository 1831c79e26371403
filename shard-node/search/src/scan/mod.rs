//! Scans the documents of a shard in blocks, within the limits of a search.
//!
//! This is the lowest layer, and knows nothing of fields or queries. Read `input.rs` first: it
//! defines the [`Input`] that every collector scans.

mod doc_count;
mod doc_sets;
mod filtered;
mod input;
mod limits;
mod materialized;
mod nested;
mod parallel;
mod reader;
mod runs;
pub(crate) mod scatter;

pub(crate) use self::doc_count::{DocWeights, doc_counts};
pub(crate) use self::doc_sets::DocSets;
pub(crate) use self::filtered::filter;
pub(crate) use self::input::{BLOCK_DOCS, Block, Input, ScanOrder, Sink};
pub(crate) use self::limits::Limits;
pub(crate) use self::materialized::{from_docs, materialize, one_doc_per_parent};
pub(crate) use self::nested::{JoinDirection, join};
pub(crate) use self::parallel::{RunningTask, in_parallel};
pub(crate) use self::reader::ShardReader;
pub(crate) use self::runs::{RUN_DOCS, common_bucket};
