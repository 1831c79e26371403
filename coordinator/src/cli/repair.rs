//! `coordinator repair`: shows and settles what a restored disk or cluster state has left undecided.

use std::fmt::Write;

use anyhow::Result;
use clap::{Args, Subcommand};
use serde::Deserialize;

use super::Outcome;
use super::client::{Client, url_encoded};
use super::connection::Connection;
use super::terminal::{self, counted};

#[derive(Args)]
pub struct Repair {
    #[command(subcommand)]
    action: Action,
}

#[derive(Subcommand)]
enum Action {
    /// List the stopped shards with their copies, and the indices that only the nodes know
    List {
        #[command(flatten)]
        connection: Connection,
    },
    /// Resume a stopped shard from the copy on one node, and overwrite its other copies
    Keep {
        /// The name of the index
        index: String,
        /// The number of the shard
        shard: u32,
        /// The id of the node whose copy is kept, or its address as host:port
        node: String,
        #[command(flatten)]
        consent: Consent,
        #[command(flatten)]
        connection: Connection,
    },
    /// Add an index that only the nodes know to the cluster
    Adopt {
        /// The uuid of the index, as `repair list` shows it
        #[arg(allow_hyphen_values = true)]
        uuid: String,
        /// Give the index this name instead of its own
        #[arg(long, env = "RECKON_NAME")]
        name: Option<String>,
        #[command(flatten)]
        connection: Connection,
    },
    /// Delete an index that only the nodes know
    Discard {
        /// The uuid of the index, as `repair list` shows it
        #[arg(allow_hyphen_values = true)]
        uuid: String,
        #[command(flatten)]
        consent: Consent,
        #[command(flatten)]
        connection: Connection,
    },
}

#[derive(Args)]
struct Consent {
    /// Confirm that documents may be lost for good
    #[arg(long, env = "RECKON_ACCEPT_DATA_LOSS", required = true)]
    accept_data_loss: bool,
}

#[derive(Deserialize)]
struct StoppedShards {
    shards: Vec<StoppedShard>,
}

#[derive(Deserialize)]
struct StoppedShard {
    index: String,
    shard: u32,
    reason: String,
    waiting_for: String,
    copies: Vec<ShardCopy>,
}

#[derive(Deserialize)]
struct ShardCopy {
    node: String,
    documents: u64,
    writes: u64,
    last_write_term: u64,
    failure: Option<String>,
}

#[derive(Deserialize)]
struct DanglingIndices {
    dangling_indices: Vec<DanglingIndex>,
}

#[derive(Deserialize)]
struct DanglingIndex {
    index_name: Option<String>,
    index_uuid: String,
    node_ids: Vec<String>,
}

#[derive(Deserialize)]
struct Adopted {
    index: String,
}

impl Repair {
    pub fn run(self) -> Result<Outcome> {
        let done = match self.action {
            Action::List { connection } => return list(&connection.client()),
            Action::Keep {
                index,
                shard,
                node,
                consent,
                connection,
            } => {
                let path = format!(
                    "/_cluster/stopped_shards/{}/{shard}?node={}&accept_data_loss={}",
                    url_encoded(&index),
                    url_encoded(&node),
                    consent.accept_data_loss
                );
                connection.client().post(&path, "")?;
                format!("Shard {shard} of {index} resumes from the copy on {node}.")
            }
            Action::Adopt {
                uuid,
                name,
                connection,
            } => {
                let name = name.map(|name| format!("?name={}", url_encoded(&name)));
                let path = format!(
                    "/_dangling/{}{}",
                    url_encoded(&uuid),
                    name.unwrap_or_default()
                );
                let Adopted { index } = connection.client().post(&path, "")?.parse()?;
                format!("The index {index} is adopted. Each shard resumes from its newest copy.")
            }
            Action::Discard {
                uuid,
                consent,
                connection,
            } => {
                let (uuid, consent) = (url_encoded(&uuid), consent.accept_data_loss);
                connection
                    .client()
                    .delete(&format!("/_dangling/{uuid}?accept_data_loss={consent}"))?;
                "The nodes are deleting the index.".to_owned()
            }
        };
        terminal::print(&done)?;
        Ok(Outcome::Complete)
    }
}

/// Prints what needs repair. The outcome is partial if there is anything.
fn list(client: &Client) -> Result<Outcome> {
    let StoppedShards { shards } = client.get("/_cluster/stopped_shards")?.parse()?;
    let DanglingIndices { dangling_indices } = client.get("/_dangling")?.parse()?;
    let mut text = String::new();
    for StoppedShard {
        index,
        shard,
        reason,
        waiting_for,
        copies,
    } in shards
    {
        writeln!(text, "Shard {shard} of {index} is stopped: {reason}.")?;
        writeln!(text, "  Next: {waiting_for}.")?;
        for copy in copies {
            let condition = copy.failure.unwrap_or_else(|| {
                let (documents, writes) = (
                    counted(copy.documents, "document"),
                    counted(copy.writes, "write"),
                );
                format!(
                    "{documents} from {writes}, up to term {}",
                    copy.last_write_term
                )
            });
            writeln!(text, "  Node {}: {condition}", copy.node)?;
        }
    }
    for index in dangling_indices {
        let name = index.index_name.as_deref().unwrap_or("an unreadable index");
        let nodes = counted(index.node_ids.len() as u64, "node");
        writeln!(
            text,
            "The cluster does not know {name}, which is on {nodes}. Its uuid is {}",
            index.index_uuid
        )?;
    }
    if text.is_empty() {
        terminal::print("Nothing needs repair.")?;
        return Ok(Outcome::Complete);
    }
    terminal::print(text.trim_end())?;
    Ok(Outcome::Partial)
}
