//! Tests searches that take several rounds: their snapshot, their limits, and how they differ from
//! a single round.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use anyhow::{Context, Result, ensure};
use reckon_integration_tests::scenario::check;
use reckon_integration_tests::{Cluster, Http, Reply, eventually};
use serde_json::{Value, json};

use crate::posts::{create_posts, write_posts};

/// Starts a cluster of 5 shards whose top tag is on no shard's own top list. The tag `everywhere`
/// has 25 posts, spread over the shards. Each shard also has at least 1,100 tags of its own with 12
/// posts each, which is more than any one shard has for `everywhere`.
fn cluster_with_a_hidden_winner() -> Result<Cluster> {
    let cluster = Cluster::start(2)?;
    create_posts(&cluster.http, 5)?;
    let local = (0..16).flat_map(|routing| {
        let tags: Value = (0..1100)
            .map(|tag| format!("local-{routing}-{tag}"))
            .collect();
        vec![(routing, json!({"tags": tags, "n": 1})); 12]
    });
    let spread = (0..25).map(|routing| (routing, json!({"tags": "everywhere", "n": 2})));
    write_posts(&cluster.http, local.chain(spread))?;
    Ok(cluster)
}

/// Runs `terms` on the tags, with further options.
fn rank(http: &Http, mut options: Value) -> Result<Reply> {
    options["field"] = json!("tags");
    let tags = json!({"terms": options, "aggs": {"n": {"sum": {"field": "n"}}}});
    http.post("/posts/_search", json!({"size": 0, "aggs": {"tags": tags}}))
}

fn winner(reply: &Reply) -> &Value {
    &reply.body["aggregations"]["tags"]["buckets"][0]
}

fn set(http: &Http, setting: &str, value: Value) -> Result<()> {
    let settings = json!({"persistent": {setting: value}});
    http.put("/_cluster/settings", settings)?.ok().map(drop)
}

fn await_no_contexts(http: &Http) -> Result<()> {
    eventually(|| {
        let stats = http.get("/_nodes/stats")?.ok()?;
        let nodes = stats["nodes"].as_object().context("no nodes are listed")?;
        nodes
            .values()
            .try_for_each(|node| check(&json!({"open_contexts": 0}), node))
    })
}

#[test]
fn a_winner_on_no_shards_list_is_found_unless_one_round_is_asked_for() -> Result<()> {
    let cluster = cluster_with_a_hidden_winner()?;
    let http = &cluster.http;
    let expect_exact = |options| {
        let reply = rank(http, options)?;
        assert_eq!(reply.warnings, [""; 0]);
        check(
            &json!({"key": "everywhere", "doc_count": 25, "n": {"value": 50.0}}),
            winner(&reply),
        )
    };
    let expect_wrong = |options| {
        let reply = rank(http, options)?;
        let warning = json!([{"$contains": "set [accuracy] to [exact]"}]);
        check(&warning, &json!(reply.warnings))?;
        check(&json!({"doc_count": 12}), winner(&reply))
    };
    expect_exact(json!({}))?;
    expect_wrong(json!({"accuracy": "approximate"}))?;
    expect_wrong(json!({"shard_size": 100}))?;

    set(http, "search.terms.accuracy", json!("approximate"))?;
    expect_wrong(json!({}))?;
    expect_exact(json!({"accuracy": "exact", "size": 1}))?;
    set(http, "search.terms.accuracy", Value::Null)?;
    expect_exact(json!({"size": 1, "order": {"n": "desc"}}))?;
    await_no_contexts(http)
}

#[test]
fn a_ranking_past_the_cap_on_keys_is_refused() -> Result<()> {
    let cluster = cluster_with_a_hidden_winner()?;
    let http = &cluster.http;
    set(http, "search.terms.max_keys_moved", json!(1000))?;
    let refused = rank(http, json!({}))?;
    assert_eq!(refused.status, 400, "{}", refused.body);
    let cause = json!({"reason": {"$contains": "set [accuracy] to [approximate]"}});
    check(&json!({"error": {"root_cause": [cause]}}), &refused.body)?;
    await_no_contexts(http)?;

    rank(http, json!({"order": {"_key": "asc"}}))?.ok()?;
    rank(http, json!({"shard_size": 2000}))?.ok()?;
    set(http, "search.terms.max_keys_moved", Value::Null)?;
    assert_eq!(winner(&rank(http, json!({}))?)["key"], "everywhere");
    Ok(())
}

#[test]
fn a_single_round_warns_only_if_it_may_be_wrong() -> Result<()> {
    let cluster = Cluster::start(2)?;
    let http = &cluster.http;
    create_posts(http, 3)?;
    let post = |n| (n, json!({"tags": ["common", format!("rare-{n}")], "n": n}));
    write_posts(http, (0..90).map(post))?;
    let cases = [
        (json!({"size": 1, "shard_size": 5}), false),
        (json!({"size": 2, "shard_size": 5}), true),
        (json!({"size": 2, "shard_size": 100}), false),
        (
            json!({"size": 2, "shard_size": 5, "order": {"_key": "desc"}}),
            false,
        ),
        (
            json!({"size": 2, "shard_size": 5, "order": {"_key": "desc"}, "min_doc_count": 2}),
            true,
        ),
        (
            json!({"size": 2, "shard_size": 5, "order": {"_count": "asc"}}),
            true,
        ),
        (
            json!({"size": 2, "shard_size": 5, "order": {"n": "asc"}}),
            true,
        ),
        (
            json!({"size": 2, "shard_size": 100, "order": {"n": "asc"}}),
            false,
        ),
        (
            json!({"shard_size": 100, "min_doc_count": 40, "shard_min_doc_count": 40}),
            true,
        ),
    ];
    for (options, may_be_wrong) in cases {
        let reply = rank(http, options.clone())?;
        assert!(reply.is_ok(), "{}", reply.body);
        assert_eq!(reply.warnings.len(), usize::from(may_be_wrong), "{options}");
    }
    Ok(())
}

#[test]
fn a_single_round_on_one_shard_warns_only_if_rare_keys_crowd_its_list() -> Result<()> {
    let cluster = Cluster::start(1)?;
    let http = &cluster.http;
    create_posts(http, 1)?;
    let post = |n| (n, json!({"tags": ["common", format!("rare-{n}")]}));
    write_posts(http, (0..30).map(post))?;
    let cases = [
        (json!({"_count": "desc"}), 1, false),
        (json!({"_count": "desc"}), 2, false),
        (json!({"_count": "asc"}), 1, false),
        (json!({"_count": "asc"}), 2, true),
        (json!({"_key": "desc"}), 2, true),
    ];
    for (order, least, is_wrong) in cases {
        let mut options = json!({"size": 2, "order": order, "min_doc_count": least});
        let exact = rank(http, options.clone())?;
        options["shard_size"] = json!(5);
        let reply = rank(http, options.clone())?;
        assert_eq!(winner(&reply) != winner(&exact), is_wrong, "{options}");
        assert_eq!(reply.warnings.len(), usize::from(is_wrong), "{options}");
    }
    Ok(())
}

#[test]
fn empty_buckets_come_from_shards_that_lack_their_parent() -> Result<()> {
    let cluster = Cluster::start(1)?;
    let http = &cluster.http;
    create_posts(http, 3)?;
    write_posts(
        http,
        (0..9).map(|n| (n, json!({"tags": format!("tag-{n}"), "n": n}))),
    )?;
    let inner = json!({"terms": {"field": "n", "min_doc_count": 0}});
    let empty = |n| json!({"key": n, "doc_count": u8::from(n == 0)});
    let first = json!({"inner": {"buckets": (0..9).map(empty).collect::<Value>()}});
    for mut outer in [
        json!({"terms": {"field": "tags"}}),
        json!({"terms": {"field": "tags", "collect_mode": "depth_first"}}),
        json!({"composite": {"sources": [{"tag": {"terms": {"field": "tags"}}}]}}),
    ] {
        outer["aggs"] = json!({"inner": inner});
        let reply = http.post("/posts/_search", json!({"aggs": {"outer": outer}}))?;
        check(&first, &reply.ok()?["aggregations"]["outer"]["buckets"][0])?;
    }
    Ok(())
}

#[test]
fn all_rounds_read_one_snapshot_while_writes_go_on() -> Result<()> {
    let cluster = Cluster::start(2)?;
    let http = &cluster.http;
    create_posts(http, 3)?;
    let write = |posts: Range<usize>| {
        let post = |n| {
            let rare = (0..20).map(|tag| format!("rare-{n}-{tag}"));
            let tags: Value = rare
                .chain(["all".to_owned(), format!("half-{}", n % 2)])
                .collect();
            (n, json!({"tags": tags, "n": n}))
        };
        write_posts(http, posts.map(post))
    };
    write(0..300)?;
    let (batches, is_done) = (AtomicUsize::new(0), AtomicBool::new(false));
    std::thread::scope(|scope| {
        let writer = scope.spawn(|| {
            while !is_done.load(Ordering::Relaxed) {
                let first = 300 + 6 * batches.fetch_add(1, Ordering::Relaxed);
                write(first..first + 6)?;
            }
            Ok(())
        });
        let mut totals = BTreeSet::new();
        let mut outcome = Ok(());
        while outcome.is_ok() && totals.len() < 12 && !writer.is_finished() {
            outcome = consistent_total(http).map(|total| _ = totals.insert(total));
        }
        is_done.store(true, Ordering::Relaxed);
        outcome.and(writer.join().expect("the writer panicked"))
    })?;
    await_no_contexts(http)
}

/// Runs a search of several rounds, checks that the later rounds saw the same posts as the first,
/// and returns the number of posts.
fn consistent_total(http: &Http) -> Result<u64> {
    let children = json!({
        "counted": {"value_count": {"field": "n"}},
        "latest": {"top_hits": {"size": 1, "sort": {"n": "desc"}}},
        "inner": {"terms": {"field": "tags", "size": 1}},
    });
    let tags = json!({"terms": {"field": "tags", "size": 3}, "aggs": children});
    let request =
        json!({"size": 0, "track_total_hits": true, "profile": true, "aggs": {"tags": tags}});
    let reply = http.post("/posts/_search", request)?.ok()?;
    ensure!(
        reply["profile"]["rounds"].as_u64() >= Some(3),
        "{}",
        reply["profile"]
    );
    let total = &reply["hits"]["total"]["value"];
    let buckets = &reply["aggregations"]["tags"]["buckets"];
    check(
        &json!([{"key": "all", "doc_count": total}, {}, {}]),
        buckets,
    )?;
    for bucket in buckets.as_array().into_iter().flatten() {
        let count = &bucket["doc_count"];
        let latest = &bucket["latest"]["hits"]["hits"][0];
        let hit = json!({"sort": [latest["_source"]["n"]]});
        let expected = json!({
            "counted": {"value": count},
            "latest": {"hits": {"total": {"value": count}, "hits": [hit]}},
            "inner": {"buckets": [{"key": "all", "doc_count": count}], "sum_other_doc_count": count.as_u64().map(|count| count * 21)},
        });
        check(&expected, bucket)?;
    }
    total.as_u64().context("there is no total")
}

#[test]
fn keys_and_hits_may_outgrow_a_grpc_message() -> Result<()> {
    let cluster = Cluster::start(1)?;
    let http = &cluster.http;
    create_posts(http, 1)?;
    let tag = |n: usize| format!("{n:03}{}", "x".repeat(25_000));
    write_posts(http, (0..200).map(|n| (n, json!({"tags": tag(n), "n": n}))))?;

    let children = json!({"post": {"top_hits": {"size": 1}}});
    let terms = json!({"field": "tags", "size": 200, "collect_mode": "breadth_first"});
    let request =
        json!({"size": 0, "profile": true, "aggs": {"tags": {"terms": terms, "aggs": children}}});
    let reply = http.post("/posts/_search", request)?.ok()?;
    assert!(reply["profile"]["rankings"][0]["bytes_moved"].as_u64() > Some(4 << 20));
    let bucket = |n| json!({"key": tag(n), "post": {"hits": {"hits": [{"_source": {"tags": tag(n), "n": n}}]}}});
    let buckets = &reply["aggregations"]["tags"]["buckets"];
    assert!(check(&(0..200).map(bucket).collect(), buckets).is_ok());
    await_no_contexts(http)
}
