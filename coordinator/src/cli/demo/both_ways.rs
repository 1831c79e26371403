//! The demo's second search: one ranking, computed in a single round and exactly, side by side.

use anyhow::Result;
use serde::Deserialize;
use serde_json::{Value, json};

use crate::cli::client::Client;
use crate::cli::render::{Cell, Row, table};
use crate::cli::terminal::print;

const INTRODUCTION: &str = r#"
Question: the five customers who spent the most, answered both ways.

Elasticsearch ranks in a single round: each shard sends only its own best customers, so what they
spent on other shards is missed. Reckon does the same with "accuracy": "approximate". By default, it
keeps asking the shards until the ranking is certain.

"#;

#[derive(Deserialize)]
struct Customer {
    key: String,
    doc_count: u64,
    spent: Sum,
}

#[derive(Deserialize)]
struct Sum {
    value: f64,
}

impl Customer {
    fn cells(&self) -> [String; 3] {
        let spent = format!("{:.2}", self.spent.value);
        [self.key.clone(), self.doc_count.to_string(), spent]
    }
}

pub fn present(client: &Client) -> Result<()> {
    let single_round = best_customers(client, "approximate")?;
    let exact = best_customers(client, "exact")?;
    let mut rows = Vec::new();
    let mut wrong = 0;
    for (guess, truth) in single_round.iter().zip(&exact) {
        let (mut guess, truth) = (guess.cells(), truth.cells());
        for (cell, right) in guess.iter_mut().zip(&truth) {
            if cell != right {
                cell.insert_str(0, "✗ ");
                wrong += 1;
            }
        }
        let mut row = Row::default();
        append(&mut row, "single round", guess);
        append(&mut row, "exact", truth);
        rows.push(row);
    }
    print(INTRODUCTION)?;
    print(&table(&rows))?;
    print(&format!(
        "✗ marks the {wrong} cells that the single round gets wrong."
    ))
}

fn append(row: &mut Row, way: &str, [customer, count, spent]: [String; 3]) {
    let mut part = Row::default();
    part.push(way, Cell::Text(customer));
    part.push("payments", Cell::number(count));
    part.push("spent", Cell::number(spent));
    row.append(way, part);
}

fn best_customers(client: &Client, accuracy: &str) -> Result<Vec<Customer>> {
    let request = json!({"size": 0, "aggs": {"best": {
        "terms": {"field": "customer", "size": 5, "order": {"spent": "desc"}, "accuracy": accuracy},
        "aggs": {"spent": {"sum": {"field": "amount"}}},
    }}});
    let reply: Value = client
        .post(super::SEARCH_PATH, &request.to_string())?
        .parse()?;
    Ok(Vec::deserialize(&reply["aggregations"]["best"]["buckets"])?)
}
