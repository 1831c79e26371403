//! `coordinator demo`: starts a temporary cluster, loads sample payments and shows two searches.

mod both_ways;
mod payments;

use anyhow::{Context, Result, ensure};
use reckon_server::security;
use serde_json::{Value, json};

use super::client::Client;
use super::terminal::{counted, print, print_with_bars};
use super::{Outcome, render};
use crate::local;

const NODES: usize = 3;
const SHARDS: u32 = 5;
const PAYMENTS: u64 = 10_000;
const SEARCH_PATH: &str = "/payments/_search?allow_partial_search_results=false";

const QUESTION: &str =
    "the five best-selling products, their revenue and their two latest payments";
const REQUEST: &str = r#"{
  "size": 0,
  "aggs": {
    "product": {
      "terms": {"field": "product", "size": 5},
      "aggs": {
        "revenue": {"sum": {"field": "amount"}},
        "latest": {
          "top_hits": {"size": 2, "sort": {"time": "desc"}, "_source": ["time", "amount"]}
        }
      }
    }
  }
}"#;

const NEXT_STEPS: &str = "
To ask about your own data:
  coordinator local                        starts a cluster on 127.0.0.1:9200
  coordinator load INDEX FILE.csv          in another terminal
  coordinator top INDEX FIELD              ranks a field's values
  coordinator export INDEX --by FIELD      lists every group
  http://127.0.0.1:9200/_console           runs searches in a browser";

pub fn run() -> Result<Outcome> {
    let directory = tempfile::tempdir().context("cannot make a temporary folder")?;
    let runtime = tokio::runtime::Runtime::new()?;
    let cluster = runtime.block_on(local::start(
        NODES,
        "127.0.0.1:0",
        directory.path(),
        None,
        security::Options::default(),
    ))?;
    let outcome = present(&Client::new(cluster.url()));
    runtime.block_on(cluster.shutdown())?;
    outcome.map(|()| Outcome::Complete)
}

fn present(client: &Client) -> Result<()> {
    print(&format!(
        "Loading {} into {SHARDS} shards on {NODES} nodes.",
        counted(PAYMENTS, "generated payment")
    ))?;
    load_payments(client)?;

    print(&format!("\nQuestion: {QUESTION}."))?;
    print(&format!("\nPOST /payments/_search\n{REQUEST}\n\n"))?;
    let reply = client.post(SEARCH_PATH, REQUEST)?.parse()?;
    print_with_bars(&render::search_reply(&reply, render::COUNT_TITLE))?;
    both_ways::present(client)?;
    print(NEXT_STEPS)
}

fn load_payments(client: &Client) -> Result<()> {
    client.get(&format!("/_cluster/health?wait_for_nodes={NODES}"))?;
    let index = json!({"settings": {"number_of_shards": SHARDS}, "mappings": payments::mapping()});
    client.put("/payments", &index.to_string())?;

    let body = payments::bulk_body(PAYMENTS)?;
    let path = "/payments/_bulk?refresh=true&filter_path=errors,items.*.error.reason";
    let reply: Value = client.post_lines(path, body.as_bytes())?.parse()?;
    let first_failure = &reply["items"][0]["index"]["error"]["reason"];
    ensure!(
        reply["errors"] == false,
        "cannot load the payments: {first_failure}"
    );
    Ok(())
}
