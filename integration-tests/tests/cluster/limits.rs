//! Checks that oversized searches are rejected, and that the cluster keeps serving afterwards.

use anyhow::Result;
use reckon_integration_tests::Cluster;
use reckon_integration_tests::scenario::check;
use serde_json::{Value, json};

use crate::posts::{create_posts, write_posts};

#[test]
fn aggregations_nest_up_to_a_limit() -> Result<()> {
    let cluster = Cluster::start(1)?;
    let http = &cluster.http;
    create_posts(http, 2)?;
    write_posts(http, (0..4).map(|n| (n, json!({"tags": "tea", "n": n}))))?;
    let nested = |levels| {
        let mut tree = json!({"top_hits": {"sort": ["tags", "n"]}});
        for _ in 1..levels {
            tree = json!({"terms": {"field": "tags"}, "aggs": {"below": tree}});
        }
        http.post(
            "/posts/_search?filter_path=hits.total,error",
            json!({"aggs": {"top": tree}}),
        )
    };
    check(
        &json!({"hits": {"total": {"value": 4}}}),
        &nested(45)?.ok()?,
    )?;
    let refused = nested(46)?;
    assert_eq!(refused.status, 400);
    let cause = json!({"reason": {"$contains": "at most 45 levels"}});
    check(&json!({"error": {"root_cause": [cause]}}), &refused.body)
}

#[test]
fn lists_that_multiply_past_the_memory_limit_are_refused() -> Result<()> {
    let cluster = Cluster::start(1)?;
    let http = &cluster.http;
    create_posts(http, 1)?;
    let tags: Value = (0..200).map(|tag| tag.to_string()).collect();
    write_posts(http, [(0, json!({"tags": tags}))])?;
    let search = |tuples: Value| http.post("/posts/_search", json!({"aggs": {"tuples": tuples}}));
    let tags = json!({"field": "tags"});
    let source = |name: &str| json!({name: {"terms": tags}});
    for tuples in [
        json!({"multi_terms": {"terms": vec![&tags; 4]}}),
        json!({"multi_terms": {"terms": vec![&tags; 12]}}),
        json!({"composite": {"sources": (["a", "b", "c", "d"].map(source))}}),
    ] {
        let cause = json!({"type": "circuit_breaking_exception"});
        check(
            &json!({"error": {"root_cause": [cause]}}),
            &search(tuples)?.body,
        )?;
    }
    let pairs = search(json!({"multi_terms": {"terms": [tags, tags]}}))?.ok()?;
    assert_eq!(
        pairs["aggregations"]["tuples"]["sum_other_doc_count"],
        200 * 200 - 10
    );
    Ok(())
}
