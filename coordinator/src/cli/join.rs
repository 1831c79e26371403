//! `coordinator join`: adds a running shard node to a running cluster.

use anyhow::Result;
use clap::Args;
use serde::Deserialize;
use serde_json::json;

use super::connection::Connection;
use super::{Outcome, serve, terminal};

#[derive(Args)]
pub struct Join {
    /// The address at which coordinators and other nodes reach the new node, as host:port
    #[arg(value_name = "ADDR", value_parser = serve::address)]
    address: String,

    #[command(flatten)]
    connection: Connection,
}

#[derive(Deserialize)]
struct Joined {
    node: String,
}

impl Join {
    pub fn run(self) -> Result<Outcome> {
        let client = self.connection.client();
        let body = json!({"address": self.address}).to_string();
        let Joined { node } = client.post("/_cluster/nodes", &body)?.parse()?;
        terminal::print(&format!("node {node} at {} has joined", self.address))?;
        Ok(Outcome::Complete)
    }
}
