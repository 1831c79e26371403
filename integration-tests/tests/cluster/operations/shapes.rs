//! Tests the limits on the size of a single request.

use anyhow::Result;
use reckon_integration_tests::Body;
use serde_json::{Map, Value, json};

use super::{Watched, check_refusal};
use crate::posts::write_posts;

fn nested_query(levels: usize) -> Value {
    let wrap = |inner, _| json!({"bool": {"must": inner}});
    json!({"query": (1..levels).fold(json!({"match_all": {}}), wrap)})
}

#[test]
fn lowering_each_limit_rejects_a_request_that_the_default_allows() -> Result<()> {
    let cluster = Watched::start()?;
    let terms = json!({"field": "n"});
    let two_levels = json!({"aggs": {"a": {"terms": terms, "aggs": {"b": {"terms": terms}}}}});
    let wide = json!({"query": {"bool": {"should": vec![json!({"match_all": {}}); 100]}}});
    let cases = [
        (
            "http.max_content_length",
            json!("1kb"),
            &wide,
            413,
            "larger than 1024 bytes",
        ),
        (
            "http.max_json_depth",
            json!(8),
            &nested_query(5),
            400,
            "[http.max_json_depth]",
        ),
        (
            "indices.query.bool.max_clause_count",
            json!(99),
            &wide,
            400,
            "more than 99 clauses",
        ),
        (
            "indices.query.bool.max_nested_depth",
            json!(4),
            &nested_query(5),
            400,
            "more than 4 levels",
        ),
        (
            "search.max_aggregation_depth",
            json!(1),
            &two_levels,
            400,
            "[search.max_aggregation_depth]",
        ),
        (
            "search.max_buckets",
            json!(5),
            &two_levels,
            400,
            "[search.max_buckets]",
        ),
        (
            "search.max_request_memory",
            json!("100b"),
            &two_levels,
            429,
            "[search.max_request_memory]",
        ),
    ];
    for (name, value, body, status, mentions) in cases {
        cluster.with_setting(name, value, || {
            check_refusal(cluster.search(body.clone())?, status, mentions)
        })?;
        cluster.search(body.clone())?.ok()?;
    }
    cluster.with_setting("search.max_open_scroll_context", json!(0), || {
        let opened = cluster
            .http
            .post("/posts/_pit?keep_alive=1m", Body::Empty)?;
        check_refusal(opened, 429, "[search.max_open_scroll_context]")
    })?;
    let past_ceiling = json!({"persistent": {"search.max_aggregation_depth": 46}});
    check_refusal(
        cluster.http.put("/_cluster/settings", past_ceiling)?,
        400,
        "from 1 to 45",
    )?;
    cluster.check_unharmed()
}

#[test]
fn huge_requests_are_refused_within_a_cap_on_memory() -> Result<()> {
    let cluster = Watched::start()?;
    let http = &cluster.http;
    let search_text = |text| http.post("/posts/_search", Body::Json(text));
    // Parsed into a tree of JSON values, this body would take over 400 MB.
    let numbers = format!(
        r#"{{"query": {{"terms": {{"n": [{}0]}}}}}}"#,
        "0,".repeat(6_000_000)
    );
    check_refusal(search_text(numbers)?, 429, "[--request-memory]")?;
    check_refusal(search_text("[".repeat(100_000))?, 400, "not valid JSON")?;
    let deletes = Body::Lines("{\"delete\":{\"_id\":\"1\"}}\n".repeat(300_000));
    check_refusal(
        http.post("/posts/_bulk", deletes)?,
        429,
        "[--request-memory]",
    )?;

    check_refusal(
        cluster.search(json!({"size": 10_001}))?,
        400,
        "[index.max_result_window]",
    )?;
    let regexp = json!({"query": {"regexp": {"tags": "a".repeat(1001)}}});
    check_refusal(cluster.search(regexp)?, 400, "index.max_regex_length")?;
    let fields: Map<_, _> = (0..1001)
        .map(|n| (format!("f{n}"), json!({"type": "long"})))
        .collect();
    let grown = http.put("/posts/_mapping", json!({"properties": fields}))?;
    check_refusal(grown, 400, "[index.mapping.total_fields.limit]")?;
    cluster.check_unharmed()?;

    // The 27 million key combinations fit in the memory limit of one request, but not in the node's
    // limit.
    let tags: Value = (0..300).map(|tag| tag.to_string()).collect();
    write_posts(http, [(0, json!({"tags": tags}))])?;
    let tuples = json!({"multi_terms": {"terms": vec![json!({"field": "tags"}); 3]}});
    check_refusal(
        cluster.search(json!({"aggs": {"tuples": tuples}}))?,
        429,
        "[--request-memory]",
    )?;
    let tagged = json!({"query": {"exists": {"field": "tags"}}});
    http.post("/posts/_delete_by_query?refresh=true", tagged)?
        .ok()?;
    cluster.check_unharmed()
}
