//! Turns replies into tables for people.

mod aggregations;
mod bars;
mod hits;
mod output;
mod table;

use serde_json::Value;

pub use self::bars::is_part_of_bar;
pub use self::output::{Columns, Output};
pub use self::table::{Cell, Row, table};
use super::terminal::counted;

/// The title of the column of buckets' counts.
pub const BARS_BY_COUNT: &str = "count";

/// The groups of an export.
pub fn groups_table(groups: &[Value]) -> String {
    table::with_bars(&aggregations::group_rows(groups), BARS_BY_COUNT)
}

/// The hits, a table for each aggregation, and a closing line. Bars show the column `bars`.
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
        assert_eq!(search_reply(&reply, BARS_BY_COUNT), expected);
    }
}
