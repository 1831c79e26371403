//! `coordinator drain`: tells the cluster to move every shard copy off a node.

use anyhow::Result;
use clap::Args;
use serde::Deserialize;

use super::Outcome;
use super::client::url_encoded;
use super::connection::Connection;
use super::terminal::{self, counted};

#[derive(Args)]
pub struct Drain {
    /// The node's id, or its address as host:port
    node: String,

    /// Stop draining, so that the node can hold shards again
    #[arg(long, env = "RECKON_CANCEL")]
    cancel: bool,

    #[command(flatten)]
    connection: Connection,
}

#[derive(Deserialize)]
struct Progress {
    shards: u64,
}

impl Drain {
    pub fn run(self) -> Result<Outcome> {
        let (client, node) = (self.connection.client(), &self.node);
        let path = format!("/_cluster/nodes/{}/drain", url_encoded(node));
        if self.cancel {
            client.delete(&path)?;
            terminal::print(&format!("{node} takes shards again."))?;
            return Ok(Outcome::Complete);
        }
        let Progress { shards } = client.post(&path, "")?.parse()?;
        terminal::print(&match shards {
            0 => format!("{node} holds no shards, and can be stopped."),
            _ => format!(
                "{node} is draining, and still holds {}. Run this again to see its progress.",
                counted(shards, "shard")
            ),
        })?;
        Ok(Outcome::Complete)
    }
}
