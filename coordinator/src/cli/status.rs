//! `coordinator status`: shows the cluster's health, its nodes and its indices.

use std::collections::BTreeMap;
use std::io::{self, IsTerminal};

use anyhow::Result;
use clap::{Args, ValueEnum};
use indicatif::HumanBytes;
use serde::Deserialize;
use serde_json::{Value, json};

use super::Outcome;
use super::connection::Connection;
use super::render::{Cell, Row, table};
use super::terminal::{self, counted};

#[derive(Args)]
pub struct Status {
    /// The output format [default: table on a terminal, json otherwise]
    #[arg(long, env = "RECKON_FORMAT")]
    format: Option<Format>,

    #[command(flatten)]
    connection: Connection,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Table,
    Json,
}

#[derive(Deserialize)]
struct Health {
    status: String,
    active_shards: u64,
    relocating_shards: u64,
    initializing_shards: u64,
    unassigned_shards: u64,
}

#[derive(Deserialize)]
struct Statistics {
    nodes: BTreeMap<String, Node>,
}

/// A node in the reply of `/_nodes/stats`. For a node that is down, only the address is set.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Node {
    address: String,
    connected: bool,
    draining: bool,
    version: Option<String>,
    open_contexts: u64,
    shards: Vec<Shard>,
}

#[derive(Deserialize)]
struct Shard {
    index: String,
    shard: u32,
    role: String,
    documents: u64,
    bytes_on_disk: u64,
    segments: u64,
}

impl Status {
    pub fn run(self) -> Result<Outcome> {
        let client = self.connection.client();
        let health_reply = client.get("/_cluster/health")?;
        let statistics_reply = client.get("/_nodes/stats")?;
        let health: Health = health_reply.parse()?;
        let Statistics { nodes } = statistics_reply.parse()?;

        let usual = match io::stdout().is_terminal() {
            true => Format::Table,
            false => Format::Json,
        };
        terminal::print(&match self.format.unwrap_or(usual) {
            Format::Table => describe(&health, &nodes),
            Format::Json => {
                let health: Value = health_reply.parse()?;
                let statistics: Value = statistics_reply.parse()?;
                let both = json!({"health": health, "nodes": statistics["nodes"]});
                format!("{both:#}")
            }
        })?;
        if health.status == "red" || nodes.values().any(|node| !node.connected) {
            return Ok(Outcome::Partial);
        }
        Ok(Outcome::Complete)
    }
}

fn describe(health: &Health, nodes: &BTreeMap<String, Node>) -> String {
    let headline = format!(
        "The cluster is {}: {} of {} up, {} active, {} moving, {} being built, {} unassigned.",
        health.status,
        nodes.values().filter(|node| node.connected).count(),
        counted(nodes.len() as u64, "node"),
        counted(health.active_shards, "shard"),
        health.relocating_shards,
        health.initializing_shards,
        health.unassigned_shards,
    );
    let node_rows: Vec<Row> = nodes.values().map(node_row).collect();
    [headline, table(&node_rows), table(&index_rows(nodes))].join("\n")
}

fn node_row(node: &Node) -> Row {
    let mut row = Row::default();
    row.push("node", Cell::text(&node.address));
    if !node.connected {
        row.push("state", Cell::text("down"));
        return row;
    }
    row.push(
        "state",
        Cell::text(if node.draining { "draining" } else { "up" }),
    );
    row.push("version", Cell::text(node.version.as_deref().unwrap_or("")));
    push_totals(&mut row, &node.shards.iter().collect::<Vec<_>>());
    row.push("open searches", Cell::count(node.open_contexts));
    row
}

/// Returns a row for each index. Each shard is counted once, by its primary or else by one of its
/// replicas.
fn index_rows(nodes: &BTreeMap<String, Node>) -> Vec<Row> {
    let mut indices: BTreeMap<&str, Vec<&Shard>> = BTreeMap::new();
    let copies = nodes.values().flat_map(|node| &node.shards);
    for copy in copies.filter(|copy| matches!(copy.role.as_str(), "primary" | "replica")) {
        indices.entry(&copy.index).or_default().push(copy);
    }
    let rows = indices.into_iter().map(|(index, mut shards)| {
        let replicas = shards.iter().filter(|copy| copy.role == "replica").count();
        shards.sort_by_key(|copy| (copy.shard, copy.role != "primary"));
        shards.dedup_by_key(|copy| copy.shard);
        let mut row = Row::default();
        row.push("index", Cell::text(index));
        push_totals(&mut row, &shards);
        row.push("replicas up", Cell::count(replicas as u64));
        row
    });
    rows.collect()
}

fn push_totals(row: &mut Row, shards: &[&Shard]) {
    let total = |of: fn(&Shard) -> u64| {
        let values = shards.iter().map(|shard| of(shard));
        values.fold(0, u64::saturating_add)
    };
    row.push("shards up", Cell::count(shards.len() as u64));
    row.push("documents", Cell::count(total(|shard| shard.documents)));
    row.push("segments", Cell::count(total(|shard| shard.segments)));
    let size = HumanBytes(total(|shard| shard.bytes_on_disk));
    row.push("on disk", Cell::number(size.to_string()));
}
