//! Aggregations as rows. A reply does not name their types, so their shape decides.

use serde_json::Value;

use super::{Cell, Row, hits, table};
use crate::cli::terminal::counted;

/// A table for each aggregation at the top of a reply, with what it leaves out.
pub fn tables(aggregations: &Value) -> Vec<String> {
    let mut parts = Vec::new();
    for (name, aggregation) in children(aggregations) {
        let rows = rows(name, aggregation);
        if rows.is_empty() {
            parts.push(format!("Nothing in {name}."));
        }
        parts.push(table(&rows));
        if let Some(others @ 1..) = aggregation["sum_other_doc_count"].as_u64() {
            parts.push(format!("{} in other groups.", counted(others, "document")));
        }
    }
    parts
}

fn children(parent: &Value) -> impl Iterator<Item = (&String, &Value)> {
    let members = parent.as_object().into_iter().flatten();
    members.filter(|(_, member)| member.is_object())
}

fn rows(name: &str, aggregation: &Value) -> Vec<Row> {
    match &aggregation["buckets"] {
        Value::Array(buckets) => {
            let rows = buckets.iter().flat_map(|bucket| {
                let key = bucket.get("key_as_string").unwrap_or(&bucket["key"]);
                bucket_rows(name, key, bucket)
            });
            rows.collect()
        }
        _ if aggregation["doc_count"].is_number() => {
            let mut head = Row::default();
            head.push(name, doc_count(aggregation));
            with_children(head, aggregation)
        }
        Value::Object(buckets) => {
            let rows = buckets
                .iter()
                .flat_map(|(key, bucket)| bucket_rows(name, &key.as_str().into(), bucket));
            rows.collect()
        }
        _ if aggregation["hits"].is_object() => hits::top_rows(name, &aggregation["hits"]),
        _ => vec![metric_row(name, aggregation)],
    }
}

fn bucket_rows(name: &str, key: &Value, bucket: &Value) -> Vec<Row> {
    let mut head = Row::default();
    head.push_leaves(name, key);
    let mut count = Row::default();
    count.push("count", doc_count(bucket));
    head.append("doc_count", count);
    with_children(head, bucket)
}

fn doc_count(bucket: &Value) -> Cell {
    Cell::count(bucket["doc_count"].as_u64().unwrap_or(0))
}

/// Sets the rows of each child beside `head`, going on below it as far as they need.
fn with_children(head: Row, bucket: &Value) -> Vec<Row> {
    let mut lines = vec![head];
    for (name, child) in
        children(bucket).filter(|(name, _)| !matches!(name.as_str(), "key" | "meta"))
    {
        let child_rows = rows(name, child);
        lines.resize_with(lines.len().max(child_rows.len()), Row::default);
        for (line, row) in lines.iter_mut().zip(child_rows) {
            line.append(name, row);
        }
    }
    lines
}

fn metric_row(name: &str, metric: &Value) -> Row {
    let mut row = Row::default();
    for (key, value) in metric.as_object().into_iter().flatten() {
        if key == "meta" || key.ends_with("_as_string") {
            continue;
        }
        let value = metric.get(format!("{key}_as_string")).unwrap_or(value);
        match key.as_str() {
            "value" | "values" => row.push_leaves(name, value),
            _ => row.push_leaves(&format!("{name}.{key}"), value),
        }
    }
    row
}
