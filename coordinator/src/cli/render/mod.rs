//! Formats search replies as tables, CSV or NDJSON.

mod aggregations;
mod hits;
mod output;
mod table;

use serde_json::Value;

pub use self::output::{Columns, Output};
pub use self::table::{Cell, Row, table};
use super::terminal::counted;

/// The title of the column that holds each bucket's document count.
pub const COUNT_TITLE: &str = "count";

/// Returns the table for the groups of an export.
pub fn groups_table(groups: &[Value]) -> String {
    table::with_bars(&aggregations::group_rows(groups), COUNT_TITLE)
}

/// Returns a table of the hits, a table for each aggregation, and a summary line. The column with
/// the title `bars` also gets a bar chart.
pub fn search_reply(reply: &Value, bars: &str) -> String {
    let mut parts = vec![table(&hits::rows(&reply["hits"]))];
    parts.extend(aggregations::tables(&reply["aggregations"], bars));
    parts.retain(|part| !part.is_empty());
    parts.push(summary(reply));
    parts.join("\n")
}

fn summary(reply: &Value) -> String {
    let total = &reply["hits"]["total"];
    let took = reply.get("took").map(|took| format!(" in {took} ms"));
    let took = took.unwrap_or_default();
    match total["value"]
        .as_u64()
        .map(|count| counted(count, "document"))
    {
        Some(count) if total["relation"] == "gte" => format!("At least {count} matched{took}."),
        Some(count) => format!("{count} matched{took}."),
        None => format!("Answered{took}."),
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn children_stand_beside_their_bucket() {
        let hit = |day| json!({"_id": "1", "_source": {"day": day}});
        let reply = json!({
            "took": 3,
            "hits": {"total": {"value": 1200, "relation": "eq"}, "hits": []},
            "aggregations": {"product": {"buckets": [
                {"key": "tea", "doc_count": 1199, "revenue": {"value": 0.30000000000000004},
                 "latest": {"hits": {"hits": [hit("Tue"), hit("Mon")]}}},
                {"key": "\u{1b}[2J", "doc_count": 1, "revenue": {"value": 12.25},
                 "latest": {"hits": {"hits": [hit("Sun")]}}},
            ]}},
        });
        let expected = "\
┌───────────┬───────┬─────────┬────────────┬──────────────────────┐
│ product   ┆ count ┆ revenue ┆ latest.day ┆                      │
╞═══════════╪═══════╪═════════╪════════════╪══════════════════════╡
│ tea       ┆ 1,199 ┆    0.30 ┆ Tue        ┆ ████████████████████ │
│           ┆       ┆         ┆ Mon        ┆                      │
│ \\u001b[2J ┆     1 ┆   12.25 ┆ Sun        ┆ ▏                    │
└───────────┴───────┴─────────┴────────────┴──────────────────────┘
1,200 documents matched in 3 ms.";
        assert_eq!(search_reply(&reply, COUNT_TITLE), expected);
    }
}
