//! Checks that any input gives a request or a client error, and that every request survives encoding.

use std::sync::Arc;

use fastrand::Rng;
use reckon_base::Result;
use reckon_values::regexp::Regexp;
use serde_json::{Map, Value, json};

use super::aggregation::MAX_LEVELS;
use super::query::{MAX_CLAUSES, MAX_DEPTH};
use super::{Environment, Parser, ResolvedRequest, SearchRequest};

/// Parses a body. Checks that any error is a client error, and that a valid request is unchanged
/// after it has been encoded and decoded.
fn parse(body: &Value) -> Result<ResolvedRequest> {
    let mut environment = Environment::at(0);
    let search = SearchRequest::parse(body, &mut Parser::new(&mut environment, &[]))
        .inspect_err(|error| assert!(error.http_status() < 500, "{error} for {body}"))?;
    let sent = ResolvedRequest::new(search, Vec::new(), environment);
    let received = ResolvedRequest::decode(&sent.encode().unwrap()).unwrap();
    assert_eq!(format!("{received:?}"), format!("{sent:?}"), "{body}");
    Ok(received)
}

fn noise(rng: &mut Rng) -> String {
    const PIECES: &str = r#"a é 東 f: * ? ( ) [ ] { } " \ / ~ ^ 2 0.5 + - ! | & && AND OR NOT TO < > = . , @ # 99999999999"#;
    let pieces: Vec<&str> = PIECES.split(' ').chain([" "; 6]).collect();
    (0..rng.usize(..12))
        .map(|_| pieces[rng.usize(..pieces.len())])
        .collect()
}

#[test]
fn any_query_string_or_pattern_is_read_or_refused() {
    let mut rng = Rng::with_seed(1);
    let mut accepted = 0;
    for _ in 0..5000 {
        let text = noise(&mut rng);
        accepted +=
            usize::from(parse(&json!({"query": {"query_string": {"query": text}}})).is_ok());
        let flags = ["ALL", "NONE", "PHRASE|NEAR|FUZZY", "ESCAPE|PRECEDENCE|NOT"][rng.usize(..4)];
        parse(&json!({"query": {"simple_query_string": {"query": text, "flags": flags}}})).unwrap();
        if let Ok(regexp) = Regexp::new(&text) {
            assert!(!regexp.matches(text.as_bytes()) || text.starts_with(&regexp.prefix()));
        }
    }
    assert!((500..4500).contains(&accepted), "{accepted}");
}

#[test]
fn queries_that_are_too_deep_or_too_wide_are_refused() {
    let nest = |inner, _| json!({"bool": {"must": inner}});
    let deep = |levels| (1..levels).fold(json!({"match_all": {}}), nest);
    assert!(parse(&json!({"query": deep(MAX_DEPTH)})).is_ok());
    let brackets = format!("{}a{}", "(".repeat(5000), ")".repeat(5000));
    for query in [
        deep(MAX_DEPTH + 1),
        json!({"bool": {"should": vec![json!({"match_all": {}}); MAX_CLAUSES + 1]}}),
        json!({"query_string": {"query": brackets}}),
        json!({"query_string": {"query": "a OR ".repeat(50_000)}}),
        json!({"simple_query_string": {"query": brackets}}),
        json!({"simple_query_string": {"query": "a + b | ".repeat(1000)}}),
    ] {
        assert!(parse(&json!({"query": query})).is_err());
    }
}

fn full_request() -> Value {
    json!({
        "from": 1, "size": 3, "explain": true, "timeout": "1s", "track_total_hits": 5,
        "_source": {"includes": ["a*"]},
        "sort": [{"n": {"order": "desc", "unmapped_type": "long", "missing": 1}}, "_score"],
        "query": {"bool": {"minimum_should_match": "2<50%", "should": [
            {"term": {"a": {"value": "x", "_name": "t", "case_insensitive": true}}},
            {"range": {"d": {"gte": "now-1d/d", "time_zone": "+01:00"}}},
            {"regexp": {"a": {"value": "x.*", "flags": "ALL", "rewrite": "top_terms_3"}}},
            {"multi_match": {"query": "x y", "fields": ["a^2"], "fuzziness": "AUTO:2,5"}},
            {"query_string": {"query": "a:[1 TO 2] \"x y\"~2", "type": "phrase"}},
            {"dis_max": {"queries": [{"ids": {"values": [1]}}], "tie_breaker": 0.5}},
            {"function_score": {"functions": [
                {"filter": {"exists": {"field": "a"}}, "gauss": {"n": {"origin": 1, "scale": 2}}},
                {"script_score": {"script": {"source": "_score * params.k", "params": {"k": 2}}}},
            ]}},
        ]}},
        "aggs": {"groups": {
            "terms": {"field": "a", "size": 2, "include": "x.*", "order": {"most": "desc"}},
            "aggs": {"most": {"max": {"field": "n", "missing": 0}}, "top": {"top_hits": {"size": 1}}},
        }},
    })
}

fn part<'a>(rng: &mut Rng, value: &'a mut Value) -> &'a mut Value {
    let count = match &*value {
        Value::Array(items) => items.len(),
        Value::Object(members) => members.len(),
        _ => 0,
    };
    if count == 0 || rng.usize(..8) == 0 {
        return value;
    }
    let chosen = rng.usize(..count);
    match value {
        Value::Array(items) => part(rng, &mut items[chosen]),
        Value::Object(members) => {
            let member = members.values_mut().nth(chosen).unwrap();
            part(rng, member)
        }
        scalar => scalar,
    }
}

fn random_value(rng: &mut Rng, depth: usize) -> Value {
    match rng.usize(..if depth == 0 { 3 } else { 5 }) {
        0 => json!(
            [null, true, 0, -1, 0.5, 1e300, u64::MAX, i64::MIN, "", [], {
            }]
        )[rng.usize(..11)]
        .take(),
        1 => noise(rng).into(),
        2 => part(rng, &mut full_request()).take(),
        3 => (0..rng.usize(..3))
            .map(|_| random_value(rng, depth - 1))
            .collect(),
        _ => {
            let key = ["query", "aggs", "bool", "terms", "field", "sort", "match"][rng.usize(..7)];
            json!({ key: random_value(rng, depth - 1) })
        }
    }
}

#[test]
fn any_random_or_mutated_request_is_read_or_refused() {
    parse(&full_request()).unwrap();
    let mut rng = Rng::with_seed(2);
    let mut accepted = 0;
    for _ in 0..3000 {
        let mut body = full_request();
        for _ in 0..rng.usize(1..3) {
            let replacement = random_value(&mut rng, 2);
            *part(&mut rng, &mut body) = replacement;
        }
        accepted += usize::from(parse(&body).is_ok());
        accepted += usize::from(parse(&random_value(&mut rng, 4)).is_ok());
    }
    assert!((50..3000).contains(&accepted), "{accepted}");
}

#[test]
fn damaged_encodings_are_decoded_or_refused() {
    let encoded = parse(&full_request()).unwrap().encode().unwrap();
    let mut rng = Rng::with_seed(3);
    let mut refused = 0;
    for _ in 0..1000 {
        let mut bytes = encoded.clone();
        bytes[rng.usize(..encoded.len())] = rng.u8(..);
        refused += usize::from(ResolvedRequest::decode(&bytes).is_err());
        assert!(ResolvedRequest::decode(&encoded[..rng.usize(..encoded.len())]).is_err());
    }
    assert!(refused > 500, "{refused}");
    // Each of these bytes opens a MessagePack list of one item.
    assert!(ResolvedRequest::decode(&[0x91; 100_000]).is_err());
}

#[test]
fn the_deepest_request_that_the_parser_allows_can_be_decoded() {
    let words = format!("{}a{}", "(b -".repeat(MAX_DEPTH), ")^2".repeat(MAX_DEPTH));
    let innermost = json!({"query_string": {"query": words}});
    let query = (1..MAX_DEPTH).fold(
        innermost,
        |inner, _| json!({"nested": {"path": "p", "query": inner, "inner_hits": {}}}),
    );
    let in_functions = (1..MAX_DEPTH).fold(
        json!({"query_string": {"query": words}}),
        |inner, _| json!({"function_score": {"functions": [{"filter": inner, "weight": 2}]}}),
    );
    parse(&json!({"query": query})).unwrap();
    let aggregation = (1..MAX_LEVELS).fold(
        json!({"filters": {"filters": [in_functions]}}),
        |inner, _| json!({"terms": {"field": "a"}, "aggs": {"inner": inner}}),
    );
    parse(&json!({"aggs": {"outer": aggregation}})).unwrap();
}

#[test]
fn highlighted_fields_share_their_query_after_decoding() {
    let fields: Map<String, Value> = (0..100).map(|n| (format!("f{n}"), json!({}))).collect();
    let query = json!({"match": {"a": "word ".repeat(2000)}});
    let request = parse(&json!({"highlight": {"highlight_query": query, "fields": fields}}));
    let request = request.unwrap();
    assert!(request.encode().unwrap().len() < 100_000);
    let fields = request.search.hits.fetch.highlight.unwrap().fields;
    let query_of = |field: usize| fields[field].1.query.as_ref().unwrap();
    assert!(Arc::ptr_eq(query_of(0), query_of(99)));
}
