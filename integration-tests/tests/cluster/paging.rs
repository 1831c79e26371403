//! Checks that scrolls and points in time return each document of their snapshot once, and that
//! collapsed pages hold the first document of each group.

use std::collections::BTreeSet;

use anyhow::Result;
use reckon_integration_tests::{Cluster, Http};
use serde_json::{Value, json};

use crate::posts::{create_posts, write_posts};

const POSTS: usize = 60;

fn start(shards: usize) -> Result<Cluster> {
    let cluster = Cluster::start(2)?;
    create_posts(&cluster.http, shards)?;
    let post = |n: usize| (n, json!({"tags": (n % 3).to_string(), "n": n}));
    write_posts(&cluster.http, (0..POSTS).map(post))?;
    Ok(cluster)
}

fn numbers(reply: &Value) -> Vec<usize> {
    let hits = reply["hits"]["hits"].as_array().into_iter().flatten();
    let numbers = hits.filter_map(|hit| hit["_source"]["n"].as_u64());
    numbers.map(|n| n as usize).collect()
}

/// Reads a scroll from its first `page` to its end, and closes it. Returns the number `n` of every
/// hit.
fn drain(http: &Http, mut page: Value) -> Result<Vec<usize>> {
    let mut seen = Vec::new();
    let id = json!({"scroll_id": page["_scroll_id"]});
    while !numbers(&page).is_empty() {
        seen.extend(numbers(&page));
        page = http.post("/_search/scroll?scroll=1m", id.clone())?.ok()?;
    }
    http.send("DELETE", "/_search/scroll", id.clone().into())?
        .ok()?;
    assert_eq!(http.post("/_search/scroll", id)?.status, 404);
    Ok(seen)
}

#[test]
fn the_slices_of_a_scroll_return_each_document_once() -> Result<()> {
    for shards in [1, 5] {
        let cluster = start(shards)?;
        let http = &cluster.http;
        let mut scrolls = Vec::new();
        for (id, sort) in ["_score", "_doc", "tags"].into_iter().enumerate() {
            let body = json!({"size": 4, "sort": sort, "slice": {"id": id, "max": 3}});
            scrolls.push(http.post("/posts/_search?scroll=1m", body)?.ok()?);
        }
        write_posts(http, [(0, json!({"tags": "9", "n": POSTS}))])?;
        http.post("/posts/_forcemerge?max_num_segments=1", json!({}))?
            .ok()?;
        let mut seen = Vec::new();
        for first in scrolls {
            seen.extend(drain(http, first)?);
        }
        seen.sort_unstable();
        assert_eq!(seen, Vec::from_iter(0..POSTS));
    }
    Ok(())
}

#[test]
fn a_point_in_time_breaks_ties_and_hides_later_writes() -> Result<()> {
    for shards in [1, 5] {
        let cluster = start(shards)?;
        let http = &cluster.http;
        let opened = http.post("/posts/_pit?keep_alive=1m", json!({}))?.ok()?;
        let pit = json!({"id": opened["id"]});
        write_posts(http, [(0, json!({"tags": "9", "n": POSTS}))])?;
        let mut body = json!({"size": 7, "sort": {"tags": "desc"}, "pit": pit});
        let mut seen = Vec::new();
        loop {
            let page = http.post("/_search", body.clone())?.ok()?;
            seen.extend(numbers(&page));
            match page["hits"]["hits"].as_array().unwrap().last() {
                Some(last) => body["search_after"] = last["sort"].clone(),
                None => break,
            }
        }
        assert!(seen.iter().rev().map(|n| n % 3).is_sorted());
        seen.sort_unstable();
        assert_eq!(seen, Vec::from_iter(0..POSTS));

        assert_eq!(http.post("/posts/_search", body.clone())?.status, 400);
        let closed = http.send("DELETE", "/_pit", pit.into())?.ok()?;
        assert_eq!(closed["num_freed"], shards);
        assert_eq!(http.post("/_search", body)?.status, 404);
    }
    Ok(())
}

#[test]
fn points_in_time_are_limited_in_number_and_duration() -> Result<()> {
    let cluster = start(1)?;
    let http = &cluster.http;
    let settings = json!({"transient": {"search.max_open_scroll_context": 1}});
    http.put("/_cluster/settings", settings)?.ok()?;
    let status = |path, body| http.post(path, body).map(|reply| reply.status);
    assert_eq!(status("/posts/_pit?keep_alive=2d", json!({}))?, 400);
    // A rejected scroll must not count towards the limit.
    assert_eq!(status("/posts/_search?scroll=1m", json!({"from": 1}))?, 400);
    assert_eq!(status("/posts/_pit?keep_alive=1m", json!({}))?, 200);
    assert_eq!(status("/posts/_search?scroll=1m", json!({}))?, 429);
    Ok(())
}

#[test]
fn collapsed_pages_hold_the_first_document_of_each_group() -> Result<()> {
    const COUNT: usize = 1009;
    let group = |n: usize| n * n % 97 / (1 + n % 5);
    for shards in [1, 5] {
        let cluster = Cluster::start(1)?;
        let http = &cluster.http;
        create_posts(http, shards)?;
        // `COUNT` is prime, so stepping by 389 visits each number exactly once.
        let scrambled = (0..COUNT).map(|step| step * 389 % COUNT);
        write_posts(
            http,
            scrambled.map(|n| (n, json!({"tags": group(n).to_string(), "n": n}))),
        )?;
        for (size, order) in [
            (1, "asc"),
            (2, "desc"),
            (7, "asc"),
            (20, "desc"),
            (200, "asc"),
        ] {
            let mut expected = Vec::from_iter(0..COUNT);
            if order == "desc" {
                expected.reverse();
            }
            let mut groups = BTreeSet::new();
            expected.retain(|n| groups.insert(group(*n)));
            expected.truncate(size);
            let body = json!({"size": size, "sort": {"n": order}, "collapse": {"field": "tags"}});
            assert_eq!(numbers(&http.post("/posts/_search", body)?.ok()?), expected);
        }
    }
    Ok(())
}
