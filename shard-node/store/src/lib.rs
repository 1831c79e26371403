//! The storage of one shard.
//!
//! A write is planned (`batch`), appended to the `log`, handed to tantivy (`writer`) and noted in
//! the `live` map. A commit turns what was written into segments and empties the log and the map.
//! A refresh is a commit whose `snapshot` is then published to searches.

pub mod analysis;
mod batch;
mod blocks;
mod column_plugin;
mod definition;
mod document;
mod engine;
mod fielddata;
pub mod files;
mod ids;
mod live;
mod log;
mod merge_policy;
mod packed_tokens;
mod prepared;
mod replay;
mod schedule;
mod schema;
mod segment;
mod shard;
mod snapshot;
mod terms;
#[cfg(test)]
mod tests;
mod transfer;
mod update;
mod update_script;
mod versions;
mod writer;

pub use self::{
    batch::Written,
    blocks::{Blocks, Level},
    definition::IndexDefinition,
    fielddata::Fielddata,
    log::Change,
    merge_policy::MergeGoal,
    replay::Appended,
    schedule::Chore,
    segment::{FieldStatistics, Segment, StoredDocument},
    shard::{Shard, Standing},
    snapshot::Snapshot,
    terms::{FieldTerms, TermInfo},
    transfer::{Incoming, Outgoing},
    versions::Versions,
};
