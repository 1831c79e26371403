//! What a search needs from the node that runs it.

use std::sync::Arc;

use reckon_base::Result;
use reckon_messages::shard::ShardId;
use reckon_store::{Fielddata, Shard};

/// The parts of a shard node that a search uses while it opens.
pub struct Host<'a> {
    /// The id of the node, for error messages.
    pub node_id: &'a str,
    pub fielddata: &'a Arc<Fielddata>,
    /// Returns the node's copy of a shard, or the reason why the node cannot serve that shard.
    pub find_shard: &'a dyn Fn(&ShardId) -> Result<Arc<Shard>>,
}

impl Host<'_> {
    pub(crate) fn shard(&self, id: &ShardId) -> Result<Arc<Shard>> {
        (self.find_shard)(id)
    }
}
