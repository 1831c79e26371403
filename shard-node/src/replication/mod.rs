//! Keeps the copies of a shard identical.
//!
//! A write runs on the `primary`, which puts the resulting changes in a `queue` for each replica.
//! Each queue delivers its changes in order. The `replica` applies them, and answers with an
//! `outcome`. A `recovery` creates a new replica: it sends the files of a commit, and then starts a
//! queue with the changes that were written in the meantime.
//!
//! A node does not store which copies a shard has. The coordinator lists them in each request.
//! A copy only keeps a short `history` of its time as the primary, which exposes restored disks.

mod chunks;
mod history;
mod outcome;
mod peers;
mod primary;
mod queue;
mod recovery;
mod replica;
mod replica_set;
mod shard_copy;
#[cfg(test)]
mod tests;

pub(crate) use self::chunks::{CHUNKS_READ_AHEAD, read_chunks, verified_data};
pub(crate) use self::outcome::ReplicaOutcome;
pub(crate) use self::peers::Peers;
pub(crate) use self::primary::{resync, write};
pub(crate) use self::recovery::recover;
pub(crate) use self::replica::decode_changes;
pub(crate) use self::shard_copy::ShardCopy;
