//! The interface through which a search reaches its shards.

use reckon_base::{Error, Result};
use reckon_messages::shard::{Reply, Work};

use crate::plan::ShardIndex;

/// Carries the tasks of one search to its shards, and carries their replies back.
///
/// A search has at most one round in progress. Each shard answers all rounds from one snapshot.
pub trait Transport {
    /// Sends the tasks of a round, and returns without waiting for any reply. `is_last` tells the
    /// shards that no round follows, so they can free what they keep for the search.
    fn start_round(&mut self, work: Vec<Work>, is_last: bool) -> Result<()>;

    /// Waits for the next event of the round in progress. Returns `None` when no more will come or
    /// the round's time is up. An error, such as a client that has hung up, ends the search.
    fn next_event(&mut self) -> Result<Option<Event>>;

    /// Reports that a shard has failed. Returns true if the caller of the search will run the
    /// search again on another copy of that shard. The search then ends at once with `error`.
    fn fail_over(&mut self, shard_index: ShardIndex, error: &Error) -> bool;

    /// Returns the id of the node that answers for a shard. Failures and explanations show it.
    fn node_of(&self, shard_index: ShardIndex) -> String;
}

/// Something that happens while a round is in progress.
pub enum Event {
    Reply(Box<Reply>),
    /// No more replies will come from these shards. Each of them that has not replied yet fails
    /// with this error.
    Ended(Vec<ShardIndex>, Error),
}
