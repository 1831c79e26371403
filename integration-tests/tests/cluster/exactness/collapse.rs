//! Checks the group counts, group heads and pages of random collapsed searches against a simple
//! computation in memory.

use std::cmp::Ordering;
use std::collections::BTreeSet;

use anyhow::{Context, Result, ensure};
use fastrand::Rng;
use reckon_integration_tests::{Body, Cluster, Http};
use serde_json::{Value, json};

use super::value::items;

const DOCUMENTS: usize = 900;
const SEARCHES: usize = 4;
const GROUP_FIELDS: [&str; 4] = ["word", "dense", "sparse", "ratio"];
const SORT_FIELDS: [&str; 4] = ["word", "label", "level", "ratio"];

/// The fields to sort by, each with true if its order is descending.
type Sort = Vec<(&'static str, bool)>;

#[test]
fn random_collapses_match_a_naive_model() -> Result<()> {
    let cluster = Cluster::start(2)?;
    let http = &cluster.http;
    for shards in 1..=9 {
        let mut rng = Rng::with_seed(shards);
        let documents = load(http, shards, &mut rng)?;
        for _ in 0..SEARCHES {
            check_search(http, &documents, &mut rng).with_context(|| format!("{shards} shards"))?;
        }
        check_tied_pages(http, &documents)?;
        http.send("DELETE", "/groups", Body::Empty)?.ok()?;
    }
    Ok(())
}

#[test]
fn groups_count_towards_the_cap_on_moved_keys() -> Result<()> {
    let cluster = Cluster::start(1)?;
    let http = &cluster.http;
    load(http, 2, &mut Rng::with_seed(0))?;
    let cap = json!({"persistent": {"search.terms.max_keys_moved": 100}});
    http.put("/_cluster/settings", cap)?.ok()?;
    let search = |field: &str| {
        let body = json!({"collapse": {"field": field, "count_groups": true}});
        http.post("/groups/_search", body)
    };
    assert_eq!(search("label")?.ok()?["hits"]["total_groups"], 6);
    let refusal = search("word")?.ok().expect_err("there are too many words");
    assert!(format!("{refusal:#}").contains("too_many_keys_exception"));
    Ok(())
}

fn load(http: &Http, shards: u64, rng: &mut Rng) -> Result<Vec<Value>> {
    let [keyword, long, double] = ["keyword", "long", "double"].map(|name| json!({"type": name}));
    let properties = json!({
        "word": keyword, "label": keyword, "ratio": double,
        "serial": long, "dense": long, "sparse": long, "level": long,
    });
    let settings = json!({"number_of_shards": shards});
    let definition = json!({"settings": settings, "mappings": {"properties": properties}});
    http.put("/groups", definition)?.ok()?;
    let documents: Vec<_> = (0..DOCUMENTS).map(|serial| generate(serial, rng)).collect();
    for segment in documents.chunks(DOCUMENTS / 2) {
        let lines = segment
            .iter()
            .flat_map(|source| [json!({"index": {}}), source.clone()]);
        let lines = Body::lines(lines.collect::<Vec<_>>());
        let reply = http
            .post("/groups/_bulk?refresh=true&filter_path=errors", lines)?
            .ok()?;
        ensure!(reply["errors"] == false, "{reply}");
    }
    Ok(documents)
}

fn generate(serial: usize, rng: &mut Rng) -> Value {
    let mut document = json!({
        "serial": serial,
        "word": format!("w{}", rng.u32(..250)),
        "label": format!("l{}", rng.u32(..5)),
        "dense": rng.i64(-40..40),
        "sparse": rng.i64(0..250).pow(3),
        "level": rng.i64(-2..3),
        "ratio": f64::from(rng.i32(-100..100)) / 4.0,
    });
    for field in GROUP_FIELDS.into_iter().chain(SORT_FIELDS) {
        if rng.u8(..12) == 0 {
            document[field] = Value::Null;
        }
    }
    document
}

fn random_sort(rng: &mut Rng) -> Sort {
    let keys = 0..rng.usize(1..=2);
    keys.map(|_| (SORT_FIELDS[rng.usize(..SORT_FIELDS.len())], rng.bool()))
        .collect()
}

fn sort_json(sort: &Sort) -> Value {
    let key =
        |&(field, descends): &(&str, bool)| json!({field: if descends { "desc" } else { "asc" }});
    sort.iter().map(key).collect()
}

fn compare(sort: &Sort, a: &Value, b: &Value) -> Ordering {
    let by_key = |&(field, descends): &(&str, bool)| {
        let (a, b) = (&a[field], &b[field]);
        let numbers = a
            .as_f64()
            .unwrap_or(0.0)
            .total_cmp(&b.as_f64().unwrap_or(0.0));
        let ascending = numbers.then(a.as_str().cmp(&b.as_str()));
        let directed = if descends {
            ascending.reverse()
        } else {
            ascending
        };
        a.is_null().cmp(&b.is_null()).then(directed)
    };
    sort.iter()
        .map(by_key)
        .fold(Ordering::Equal, Ordering::then)
}

/// Checks a page by `from`, and then all pages by `search_after`.
fn check_search(http: &Http, documents: &[Value], rng: &mut Rng) -> Result<()> {
    let field = GROUP_FIELDS[rng.usize(..GROUP_FIELDS.len())];
    let mut sort = random_sort(rng);
    sort.push(("serial", rng.bool()));
    let mut body = json!({
        "collapse": {"field": field, "count_groups": true},
        "sort": sort_json(&sort), "size": rng.usize(70..150), "_source": ["serial"],
    });
    let mut head_sort = Sort::new();
    if rng.u8(..3) > 0 {
        head_sort = random_sort(rng);
        body["collapse"]["sort"] = sort_json(&head_sort);
    }
    let mut heads: Vec<_> = documents.iter().collect();
    if rng.bool() {
        body["post_filter"] = json!({"exists": {"field": "label"}});
        heads.retain(|document| !document["label"].is_null());
    }
    heads.sort_by(|a, b| compare(&head_sort, a, b).then_with(|| compare(&sort, a, b)));
    let mut groups = BTreeSet::new();
    heads.retain(|document| groups.insert(document[field].to_string()));
    heads.sort_by(|a, b| compare(&sort, a, b));
    let expected: Vec<_> = heads.iter().map(|head| head["serial"].clone()).collect();

    let (from, mut later) = (rng.usize(..50), body.clone());
    (later["from"], later["size"]) = (json!(from), json!(5));
    let reply = http.post("/groups/_search", later.clone())?.ok()?;
    assert_eq!(reply["hits"]["total_groups"], groups.len(), "{later}");
    assert_eq!(
        serials(items(&reply["hits"]["hits"])),
        expected[from..from + 5],
        "{later}"
    );
    let paged = all_pages(http, "/groups/_search", body.clone())?;
    assert_eq!(serials(&paged), expected, "{body}");
    Ok(())
}

/// Checks that paging through a point in time returns each group once, even if most group heads
/// have the same sort values.
fn check_tied_pages(http: &Http, documents: &[Value]) -> Result<()> {
    let pit = http
        .send("POST", "/groups/_pit?keep_alive=1m", Body::Empty)?
        .ok()?;
    let body = json!({
        "pit": {"id": pit["id"]}, "collapse": {"field": "dense"}, "sort": "label", "size": 30,
    });
    let hits = all_pages(http, "/_search", body)?;
    let mut paged: Vec<_> = hits
        .iter()
        .map(|hit| hit["_source"]["dense"].as_i64())
        .collect();
    paged.sort_unstable();
    let groups: BTreeSet<_> = documents
        .iter()
        .map(|source| source["dense"].as_i64())
        .collect();
    assert_eq!(paged, Vec::from_iter(groups));
    Ok(())
}

fn all_pages(http: &Http, path: &str, mut body: Value) -> Result<Vec<Value>> {
    let mut hits = Vec::new();
    while hits.len() <= DOCUMENTS {
        let reply = http.post(path, body.clone())?.ok()?;
        let page = items(&reply["hits"]["hits"]);
        let Some(last) = page.last() else { break };
        body["search_after"] = last["sort"].clone();
        hits.extend_from_slice(page);
    }
    Ok(hits)
}

fn serials(hits: &[Value]) -> Vec<Value> {
    hits.iter()
        .map(|hit| hit["_source"]["serial"].clone())
        .collect()
}
