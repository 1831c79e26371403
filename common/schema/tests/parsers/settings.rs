//! Index settings, including the definitions of analyzers.

use reckon_schema::analysis::{Analysis, AnalyzeRequest};
use reckon_schema::settings::{IndexSettings, flatten, unflatten};
use serde_json::{Value, json};

use crate::accepted;
use crate::mutation::{check, mutated_json};

/// Checks that valid settings can be stored, loaded again and used to update an index.
fn parse_and_reload(json: &Value) -> Option<()> {
    accepted(IndexSettings::default().update(json));
    assert!(unflatten(&accepted(flatten(json))?).is_object());
    let stored = accepted(IndexSettings::parse(json))?.to_json();
    assert_eq!(
        IndexSettings::parse(&stored).map(|again| again.to_json()),
        Ok(stored)
    );
    Some(())
}

fn check_settings(cases: u32, examples: &[Value]) {
    for example in examples {
        assert!(parse_and_reload(example).is_some(), "{example}");
    }
    check(cases, mutated_json(examples), |json| {
        _ = parse_and_reload(&json)
    });
}

#[test]
fn index_settings() {
    let examples = [
        json!({"number_of_shards": 3, "index": {"number_of_routing_shards": "6", "refresh_interval": "1s"}}),
        json!({"index.sort": {"field": ["a", "b"], "order": ["asc", "desc"]}, "query.default_field": ["a^2"]}),
        json!({"mapping": {"total_fields.limit": 5, "ignore_malformed": true}, "translog.flush_threshold_size": "1gb"}),
    ];
    check_settings(500, &examples);
}

#[test]
fn analysis_settings() {
    let sections = [
        json!({
            "analyzer": {"a": {"tokenizer": "t", "filter": "f,lowercase", "position_increment_gap": 5}},
            "tokenizer": {"t": {"type": "edge_ngram", "max_gram": 3, "token_chars": ["custom"], "custom_token_chars": "-é"}},
            "filter": {"f": {"type": "shingle", "min_shingle_size": 2, "max_shingle_size": 3}}
        }),
        json!({
            "normalizer": {"n": {"char_filter": ["m", "r"], "filter": ["asciifolding"]}},
            "char_filter": {
                "m": {"type": "mapping", "mappings": ["\\u00e9 => e", "a\\n=>"]},
                "r": {"type": "pattern_replace", "pattern": "(\\d+)-\\p{Alpha}", "replacement": "$1\\$", "flags": "DOTALL"}
            }
        }),
        json!({
            "analyzer": {"e": {"type": "english", "stopwords": ["_french_", "x"], "stem_exclusion": "a,b"}},
            "tokenizer": {"p": {"type": "path_hierarchy", "delimiter": "-", "skip": 1}},
            "filter": {"l": {"type": "length", "min": 1, "max": 2}, "s": {"type": "stemmer", "language": "porter2"}}
        }),
    ];
    check_settings(300, &sections.map(|section| json!({"analysis": section})));
}

#[test]
fn analyze_requests() {
    let examples = [
        json!({"text": ["a b"], "analyzer": "standard", "explain": true}),
        json!({"text": "a", "tokenizer": {"type": "pattern", "pattern": "(a)", "group": 1}, "filter": ["trim", {"type": "ngram"}]}),
    ];
    let analysis = Analysis::default();
    check(500, mutated_json(&examples), |body| {
        let request = accepted(AnalyzeRequest::parse(&body, &analysis, None));
        assert!(request.is_none_or(|request| !request.texts.is_empty()));
    });
}
