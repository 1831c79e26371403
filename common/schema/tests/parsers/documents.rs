//! Mappings, and the documents that are parsed against them.

use proptest::prelude::*;
use reckon_base::json::FromJson;
use reckon_schema::document::nested::{self, Step};
use reckon_schema::document::{self, Parsed, Retrieval};
use reckon_schema::field_pattern::FieldPattern;
use reckon_schema::mapping::{Mapping, MappingLimits};
use reckon_schema::source_filter::SourceFilter;
use serde_json::{Value, json};

use crate::accepted;
use crate::mutation::{check, mutated_bytes, mutated_json};

/// Returns mappings that together use every option, each with a document that is valid for it.
fn examples() -> [(Value, Value); 4] {
    [
        (
            json!({"_source": {"excludes": ["b*"]}, "_routing": {"required": true}, "properties": {
                "k": {"type": "keyword", "ignore_above": 3, "null_value": "-", "copy_to": ["t", "new.x"]},
                "t": {"type": "text", "store": true, "fields": {"n": {"type": "byte", "ignore_malformed": true}}},
                "s": {"type": "scaled_float", "scaling_factor": 100, "coerce": false},
                "d": {"type": "date_nanos", "format": "yyyy/MM/dd||epoch_second"},
                "b": {"type": "binary", "doc_values": true},
                "u": {"type": "unsigned_long", "meta": {"unit": "ms"}},
                "a": {"type": "alias", "path": "k"}
            }}),
            json!({"k": ["ab", null, "long"], "t": 7, "s": 1.005, "d": "2024/03/05", "b": "AQID", "u": "1", "_doc_count": 2}),
        ),
        (
            json!({"dynamic": "strict", "properties": {
                "p": {"type": "geo_point", "null_value": [1, 2], "ignore_z_value": false, "store": true},
                "r": {"type": "date_range"},
                "i": {"type": "ip_range"},
                "h": {"type": "histogram"},
                "f": {"type": "flattened", "depth_limit": 2},
                "c": {"type": "constant_keyword"}
            }}),
            json!({
                "p": [[13.4, 52.5], "u33d8", null], "r": {"gt": "2024-03", "lte": 1e13}, "i": "10.0.0.0/8",
                "h": {"values": [1, 2.5], "counts": [3, 4]}, "f": {"x": {"y": 1}}, "f.z": true, "c": "one"
            }),
        ),
        (
            json!({"properties": {
                "n": {"type": "nested", "include_in_root": true, "properties": {
                    "v": {"type": "long", "copy_to": "all"},
                    "m": {"type": "nested", "include_in_parent": true}
                }},
                "flat": {"subobjects": false, "properties": {"time": {"type": "long"}, "time.max": {"type": "long"}}},
                "off": {"enabled": false}
            }}),
            json!({"n": [{"v": 1, "m": [{"w": "x"}]}, {"m.w": "y"}], "flat": {"time": {"max": 2}, "x.y": 1}, "off": [1, {}]}),
        ),
        (
            json!({
                "numeric_detection": true,
                "dynamic_date_formats": ["yyyy-MM"],
                "dynamic_templates": [
                    {"one": {"match_pattern": "regex", "match": "k.*", "mapping": {"type": "keyword", "copy_to": "to_{name}"}}},
                    {"two": {"path_match": "o.*", "match_mapping_type": ["long", "date"], "runtime": {}}}
                ],
                "runtime": {
                    "r": {"type": "composite", "script": "emit(['x': 1])", "fields": {"x": {"type": "long"}}},
                    "at": {"type": "date", "format": "yyyy", "on_script_error": "continue"}
                },
                "properties": {"o": {"dynamic": "runtime"}}
            }),
            json!({"k1": "a", "o": {"n": "5", "d": "2024-03", "s": "x"}, "at": "2024", "e": [{}, {"g": 1.5}]}),
        ),
    ]
}

/// Indexes a document as a shard does, and reads it back as a search does.
fn index_and_fetch(mut mapping: Mapping, source: &[u8]) -> Option<()> {
    accepted(mapping.grow_within(source, MappingLimits::default()))?;
    assert!(matches!(
        document::parse(&mapping, source),
        Ok(Parsed::Complete(..))
    ));
    assert_reloads(&mapping);

    let all = json!({"field": "*", "include_unmapped": true});
    let patterns = accepted(Vec::<FieldPattern>::from_json("fields", &all))?;
    assert!(
        accepted(Retrieval::of_patterns(&mapping, &patterns))?
            .read(source)
            .is_ok()
    );
    assert!(
        accepted(Retrieval::of_stored(&mapping, &["*".into()]))?
            .read_stored(source)
            .is_ok()
    );
    for (_, field) in mapping.runtime().iter() {
        assert_eq!(document::read_field(field, source, &mut Vec::new()), Ok(()));
    }
    Some(())
}

/// A mapping is stored as its JSON, so an index whose mapping fails this check cannot be opened.
fn assert_reloads(mapping: &Mapping) {
    let json = mapping.to_json();
    assert_eq!(Mapping::parse(&json).map(|again| again.to_json()), Ok(json));
}

#[test]
fn the_examples_are_valid() {
    for (mapping, document) in examples() {
        let (mut mapping, source) = (Mapping::parse(&mapping).unwrap(), document.to_string());
        mapping
            .grow_within(source.as_bytes(), MappingLimits::default())
            .unwrap();
        assert!(index_and_fetch(mapping, source.as_bytes()).is_some());
    }
}

#[test]
fn documents() {
    for (mapping, document) in examples() {
        let mapping = Mapping::parse(&mapping).unwrap();
        let sources = prop_oneof![
            mutated_bytes(&[document.to_string()]),
            mutated_json(&[document]).prop_map(|document| document.to_string().into_bytes()),
        ];
        check(150, sources, |source| {
            _ = index_and_fetch(mapping.clone(), &source)
        });
    }
}

#[test]
fn mappings_and_their_updates() {
    for (original, document) in examples() {
        let (before, source) = (Mapping::parse(&original).unwrap(), document.to_string());
        // Damaging the JSON's text can change its keys, whereas `mutated_json` changes only values.
        let from_text = mutated_bytes(&[original.to_string()])
            .prop_map(|text| serde_json::from_slice(&text).unwrap_or_default());
        check(
            150,
            prop_oneof![mutated_json(&[original]), from_text],
            |json| {
                for mapping in [Mapping::parse(&json), before.merge(&json)]
                    .into_iter()
                    .filter_map(accepted)
                {
                    assert_reloads(&mapping);
                    index_and_fetch(mapping, source.as_bytes());
                }
            },
        );
    }
}

#[test]
fn source_filters_and_nested_objects() {
    let filters = mutated_json(&[
        json!({"includes": ["n.*", "x"], "excludes": "*.é"}),
        json!("n.m"),
    ]);
    let sources = mutated_bytes(&[r#"{"n": [{"m": {"é": 1.50}}, {"m.w": "\n"}], "x.y": 1e3}"#]);
    check(2000, (filters, sources), |(filter, source)| {
        let filter = accepted(SourceFilter::from_json("_source", &filter)).unwrap_or_default();
        if let Some(filtered) = accepted(filter.apply(&source)) {
            assert_eq!(SourceFilter::default().apply(&filtered), Ok(filtered));
        }
        if let Ok(isolated) = nested::isolate(
            &source,
            &[Step {
                field: "n.m",
                offset: 1,
            }],
            "n.m",
        ) {
            assert!(nested::unwrap_isolated(&isolated, "n.m").is_ok());
        }
    });
}
