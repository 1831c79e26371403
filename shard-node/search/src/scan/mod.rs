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
pub mod scatter;

pub use self::doc_count::{DocWeights, doc_counts};
pub use self::doc_sets::DocSets;
pub use self::filtered::filter;
pub use self::input::{BLOCK_DOCS, Block, Input, ScanOrder, Sink};
pub use self::limits::Limits;
pub use self::materialized::{from_docs, materialize, one_doc_per_parent};
pub use self::nested::{JoinDirection, join};
pub use self::parallel::{RunningTask, in_parallel};
pub use self::reader::ShardReader;
pub use self::runs::{RUN_DOCS, common_bucket};
