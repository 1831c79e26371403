//! The storage of one shard.
//!
//! A write is planned (`batch`), appended to the `log`, handed to tantivy (`writer`) and noted in
//! the `live` map. A commit turns what was written into segments and empties the log and the map.
//! A refresh is a commit whose `snapshot` is then published to searches.

mod batch;
mod blocks;
mod column_plugin;
mod definition;
mod document;
mod engine;
mod live;
mod log;
mod merge_policy;
mod packed_tokens;
mod schedule;
mod schema;
mod segment;
mod shard;
mod snapshot;
mod terms;
#[cfg(test)]
pub(crate) mod tests;
mod update;
mod update_script;
mod versions;
mod writer;

pub use self::{
    batch::Written,
    blocks::{Blocks, Level},
    definition::IndexDefinition,
    merge_policy::MergeGoal,
    schedule::Chore,
    segment::{FieldStatistics, Segment, StoredDocument},
    shard::Shard,
    snapshot::Snapshot,
    terms::FieldTerms,
    versions::Versions,
};
