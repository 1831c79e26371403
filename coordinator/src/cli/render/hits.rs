//! Turns hits into rows, with a column for each field.

use serde_json::Value;

use super::{Cell, Row};

/// Returns a row for each of a search's own hits.
pub fn rows(hits: &Value) -> Vec<Row> {
    let rows = list(hits).map(|hit| {
        let mut row = Row::default();
        row.push("_id", Cell::of(&hit["_id"]));
        push_fields(&mut row, "", hit);
        row
    });
    rows.collect()
}

/// Returns a row for each hit of the `top_hits` aggregation called `name`. A hit's id is shown only
/// if the hit has no fields.
pub fn top_rows(name: &str, hits: &Value) -> Vec<Row> {
    let rows = list(hits).map(|hit| {
        let mut row = Row::default();
        push_fields(&mut row, name, hit);
        if row.is_empty() {
            row.push(&format!("{name}._id"), Cell::of(&hit["_id"]));
        }
        row
    });
    rows.collect()
}

pub fn list(hits: &Value) -> impl Iterator<Item = &Value> {
    hits["hits"].as_array().into_iter().flatten()
}

fn push_fields(row: &mut Row, path: &str, hit: &Value) {
    for fields in ["_source", "fields"].iter().filter_map(|key| hit.get(key)) {
        row.push_leaves(path, fields);
    }
}
