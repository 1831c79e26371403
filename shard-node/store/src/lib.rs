//! The storage of one shard: its segments, its write-ahead log, text analysis and snapshots.
//!
//! This crate knows nothing of search requests, of gRPC or of other nodes. Read `write.rs` first,
//! then `shard.rs` and `engine.rs`.
//!
//! A write is turned into changes (`plan`), which are appended to the `log`, recorded in the `live`
//! map and handed to tantivy (`writer`). A commit turns those changes into segments, and empties
//! the log and the live map. A refresh is a commit whose `snapshot` is then published to searches.
//!
//! # Modules
//!
//! A module imports only modules that come before it in this table.
//!
//! | Modules | Job |
//! |---|---|
//! | `disk`, `checksum`, `files`, `error` | File operations, their checksums and their errors |
//! | `directory` | The folder of segments, as tantivy reaches it |
//! | `analysis`, `definition` | Analyzers, and the mapping and settings of the index |
//! | `schema`, `column_ids`, `packed_tokens`, `ids` | How fields, tokens and ids are laid out |
//! | `versions`, `log`, `live` | The versions of documents, and the changes since the last commit |
//! | `document`, `batch`, `column_plugin`, `index_files`, `writer` | Writing segments |
//! | `blocks`, `terms`, `segment`, `snapshot`, `fielddata` | Reading segments |
//! | `engine` | The log, the writer and the last commit, under one lock |
//! | `expansion`, `update_script`, `update`, `plan` | Turning a client's operations into changes |
//! | `merge_policy`, `schedule` | Deciding when to merge, refresh and free memory |
//! | `shard`, `write`, `transfer`, `scrub` | The methods of [`Shard`] |

pub mod analysis;
mod batch;
mod blocks;
mod checksum;
mod column_ids;
mod column_plugin;
mod definition;
mod deprecated;
mod directory;
mod disk;
mod document;
mod engine;
mod error;
mod expansion;
mod fielddata;
pub mod files;
mod ids;
mod index_files;
mod live;
mod log;
mod merge_policy;
mod packed_tokens;
mod plan;
mod schedule;
mod schema;
mod scrub;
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
mod write;
mod writer;

pub use self::{
    blocks::{Blocks, Level},
    definition::IndexDefinition,
    expansion::USUAL_EXPANSION,
    fielddata::Fielddata,
    index_files::OutgoingFile,
    log::Change,
    merge_policy::MergeGoal,
    plan::Written,
    schedule::MaintenanceTask,
    scrub::Scrub,
    segment::{FieldStatistics, Segment, StoredDocument},
    shard::{Shard, ShardStatus},
    snapshot::Snapshot,
    terms::{FieldTerms, TermInfo},
    transfer::{Incoming, Outgoing},
    versions::Versions,
    write::{Appended, PositionMismatch, Replayed},
};
