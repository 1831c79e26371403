//! Turns the aggregations of a reply into rows. A reply does not name their types, so they are
//! recognised by their shape.

use serde_json::Value;

use super::{COUNT_TITLE, Cell, Row, hits, table};
use crate::cli::terminal::counted;

/// How to lay out a bucket whose sub-aggregations take several rows.
#[derive(Clone, Copy, PartialEq)]
pub enum Layout {
    /// The bucket appears only in its first row, which is easier to read.
    Indented,
    /// The bucket is repeated in every row, as CSV needs.
    Flat,
}

/// Returns a table for each top-level aggregation, and a line about the documents that its buckets
/// leave out.
pub fn tables(aggregations: &Value, bars: &str) -> Vec<String> {
    let mut parts = Vec::new();
    for (name, aggregation) in children(aggregations) {
        let rows = rows(name, aggregation, Layout::Indented);
        if rows.is_empty() {
            parts.push(format!("Nothing in {name}."));
        }
        parts.push(table::with_bars(&rows, bars));
        if let Some(others @ 1..) = aggregation["sum_other_doc_count"].as_u64() {
            parts.push(format!("{} in other groups.", counted(others, "document")));
        }
    }
    parts
}

pub fn all_rows(aggregations: &Value, layout: Layout) -> Vec<Row> {
    let mut rows = with_children(Row::default(), children(aggregations), layout);
    rows.retain(|row| !row.is_empty());
    rows
}

pub fn group_rows(groups: &[Value]) -> Vec<Row> {
    let rows = groups.iter().flat_map(|group| {
        let name = if group["key"].is_object() { "" } else { "key" };
        bucket_rows(name, key_of(group), group, Layout::Indented)
    });
    rows.collect()
}

/// Returns a bucket's key, formatted if the reply has that form. The key of a `multi_terms` bucket
/// stays a list, so that each part gets its own column.
fn key_of(bucket: &Value) -> &Value {
    let formatted = bucket
        .get("key_as_string")
        .filter(|_| !bucket["key"].is_array());
    formatted.unwrap_or(&bucket["key"])
}

fn children(parent: &Value) -> impl Iterator<Item = (&String, &Value)> {
    let members = parent.as_object().into_iter().flatten();
    members.filter(|(_, member)| member.is_object())
}

fn rows(name: &str, aggregation: &Value, layout: Layout) -> Vec<Row> {
    match &aggregation["buckets"] {
        Value::Array(buckets) => {
            let rows = buckets
                .iter()
                .flat_map(|bucket| bucket_rows(name, key_of(bucket), bucket, layout));
            rows.collect()
        }
        _ if aggregation["doc_count"].is_number() => {
            let mut head = Row::default();
            head.push(name, doc_count(aggregation));
            let inner = children(aggregation).filter(|(name, _)| *name != "meta");
            with_children(head, inner, layout)
        }
        Value::Object(buckets) => {
            let rows = buckets
                .iter()
                .flat_map(|(key, bucket)| bucket_rows(name, &key.as_str().into(), bucket, layout));
            rows.collect()
        }
        _ if aggregation["hits"].is_object() => hits::top_rows(name, &aggregation["hits"]),
        _ => vec![metric_row(name, aggregation)],
    }
}

fn bucket_rows(name: &str, key: &Value, bucket: &Value, layout: Layout) -> Vec<Row> {
    let mut head = Row::default();
    match key.as_array() {
        Some(parts) => {
            let names: Vec<&str> = name.split(',').collect();
            for (position, part) in parts.iter().enumerate() {
                let numbered = format!("{name}.{}", position + 1);
                let is_listed = names.len() == parts.len();
                head.push(
                    if is_listed {
                        names[position]
                    } else {
                        &numbered
                    },
                    Cell::of(part),
                );
            }
        }
        None => head.push_leaves(name, key),
    }
    let mut count = Row::default();
    count.push(COUNT_TITLE, doc_count(bucket));
    head.append("doc_count", count);
    let inner = children(bucket).filter(|(name, _)| *name != "key");
    with_children(head, inner, layout)
}

fn doc_count(bucket: &Value) -> Cell {
    Cell::count(bucket["doc_count"].as_u64().unwrap_or(0))
}

fn with_children<'a>(
    head: Row,
    children: impl Iterator<Item = (&'a String, &'a Value)>,
    layout: Layout,
) -> Vec<Row> {
    match layout {
        Layout::Indented => side_by_side(head, children),
        Layout::Flat => one_after_another(head, children),
    }
}

/// Puts the rows of the sub-aggregations side by side, to the right of `head`. `head` appears only
/// in the first row, and a sub-aggregation with more rows continues below that row.
fn side_by_side<'a>(
    head: Row,
    children: impl Iterator<Item = (&'a String, &'a Value)>,
) -> Vec<Row> {
    let mut lines = vec![head];
    for (name, child) in children {
        let child_rows = rows(name, child, Layout::Indented);
        lines.resize_with(lines.len().max(child_rows.len()), Row::default);
        for (line, row) in lines.iter_mut().zip(child_rows) {
            line.append(name, row);
        }
    }
    lines
}

/// Adds the metrics to `head`, and repeats `head` for each bucket of each sub-aggregation. Buckets
/// of different sub-aggregations never share a row, because that would suggest that they belong
/// together.
fn one_after_another<'a>(
    mut head: Row,
    children: impl Iterator<Item = (&'a String, &'a Value)>,
) -> Vec<Row> {
    let mut tails = Vec::new();
    for (name, child) in children {
        let mut child_rows = rows(name, child, Layout::Flat);
        if child_rows.len() == 1 && child.get("buckets").is_none() {
            head.append(name, child_rows.remove(0));
        }
        tails.extend(child_rows.into_iter().map(|row| (name, row)));
    }
    if tails.is_empty() {
        return vec![head];
    }
    let with_head = |(name, tail): (&String, Row)| {
        let mut line = head.clone();
        line.append(name, tail);
        line
    };
    tails.into_iter().map(with_head).collect()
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
