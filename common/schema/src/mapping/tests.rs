//! Tests of parsing, printing, merging and dynamically extending mappings.

use serde_json::json;

use super::*;

fn with(properties: Value) -> Value {
    json!({"properties": properties})
}

#[test]
fn a_mapping_is_shown_as_it_was_given() {
    let given = json!({
        "_meta": {"owner": "me"},
        "dynamic": "strict",
        "date_detection": false,
        "properties": {
            "at": {"type": "date", "format": "yyyy", "null_value": "1999"},
            "off": {"type": "object", "enabled": false},
            "price": {"type": "scaled_float", "scaling_factor": 100.0, "coerce": false},
            "user": {"dynamic": "true", "properties": {
                "name": {"type": "text", "fields": {"raw": {"type": "keyword", "ignore_above": 9}}}
            }},
            "users": {"type": "long", "index": false, "doc_values": false}
        }
    });
    let mapping = Mapping::parse(&given).unwrap();
    assert_eq!(mapping.to_json(), given);
    let under: Vec<_> = mapping
        .fields_under("user")
        .map(|field| &field.name)
        .collect();
    assert_eq!(under, ["user.name", "user.name.raw"]);
}

#[test]
fn dots_defaults_and_null_values_are_normalised() {
    let given = with(json!({
        "a.b": {"type": "long", "null_value": "5", "index": true},
        "a": {"properties": {"c": {"type": "keyword", "null_value": 5}}},
        "d": {"type": "date", "format": "strict_date_optional_time||epoch_millis"},
        "t": {"type": "text", "doc_values": false}
    }));
    let shown = with(json!({
        "a": with(json!({"b": {"type": "long", "null_value": 5}, "c": {"type": "keyword", "null_value": "5"}})),
        "d": {"type": "date"},
        "t": {"type": "text"}
    }));
    assert_eq!(Mapping::parse(&given).unwrap().to_json(), shown);
}

#[test]
fn bad_definitions_are_refused_with_their_cause() {
    for (properties, cause) in [
        (json!({"a": {"type": "keywrod"}}), "did you mean [keyword]"),
        (
            json!({"a": {"type": "long", "ignore_above": 3}}),
            "[ignore_above]",
        ),
        (
            json!({"a": {"type": "byte", "null_value": 300}}),
            "out of range",
        ),
        (json!({"a": {"type": "scaled_float"}}), "[scaling_factor]"),
        (
            json!({"a": {"type": "date", "format": "nonsense"}}),
            "not a date format",
        ),
        (
            json!({"a": {"type": "long"}, "a.b": {"type": "long"}}),
            "both an object",
        ),
        (json!({"a..b": {"type": "long"}}), "blank"),
        (json!({"_version": {"type": "long"}}), "reserved"),
        (
            json!({"a.".repeat(10_000): {"type": "long"}}),
            "levels deep",
        ),
    ] {
        let error = Mapping::parse(&with(properties)).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::MapperParsing);
        assert!(error.reason().contains(cause), "{error}");
    }
}

#[test]
fn a_merge_adds_but_never_changes_what_is_indexed() {
    let old = with(json!({"a": {"type": "keyword", "fields": {"n": {"type": "long"}}}, "o": {}}));
    let mapping = Mapping::parse(&old).unwrap();
    let update = with(json!({"a": {"type": "keyword", "ignore_above": 3}, "o.b": {"type": "ip"}}));
    let merged = mapping.merge(&update).unwrap();
    assert_eq!(merged.field("a").unwrap().ignore_above, Some(3));
    let names: Vec<_> = merged.fields().map(|field| &field.name).collect();
    assert_eq!(names, ["a", "a.n", "o.b"]);
    for properties in [
        json!({"a": {"type": "long"}}),
        json!({"a": {"type": "keyword", "index": false}}),
        json!({"a": {"type": "keyword", "fields": {"n": {"type": "ip"}}}}),
        json!({"o": {"enabled": false}}),
    ] {
        let error = mapping.merge(&with(properties)).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::IllegalArgument);
    }
}

#[test]
fn new_fields_get_a_type_from_their_values() {
    let source = br#"{"a": "2024/03/05", "b": "2024-03", "c": "2024", "d": [null, 1], "e": {},
        "f": [], "g.h": null, "i": [1, 2.5], "j": [{"k": true}]}"#;
    let mut mapping = Mapping::default();
    assert_eq!(
        mapping.grow_within(source, MappingLimits::default()),
        Ok(true)
    );
    assert_eq!(
        mapping.grow_within(source, MappingLimits::default()),
        Ok(false)
    );
    let expected = with(json!({
        "a": {"type": "date", "format": "yyyy/MM/dd HH:mm:ss||yyyy/MM/dd||epoch_millis"},
        "b": {"type": "date"},
        "c": {"type": "text", "fields": {"keyword": {"type": "keyword", "ignore_above": 256}}},
        "d": {"type": "long"},
        "e": {"type": "object"},
        "g": {"type": "object"},
        "i": {"type": "float"},
        "j": with(json!({"k": {"type": "boolean"}}))
    }));
    assert_eq!(mapping.to_json(), expected);
}

#[test]
fn a_refused_document_leaves_the_mapping_alone() {
    let limits = MappingLimits {
        total_fields: 3,
        depth: 2,
        ..MappingLimits::default()
    };
    for (source, cause) in [
        (r#"{"a": [1, "x"]}"#, "not a number"),
        (r#"{"a": 1, "_id": 2}"#, "reserved"),
        (r#"{"a": "x", "b": "y"}"#, "total_fields.limit"),
        (r#"{"a.b.c": 1}"#, "depth.limit"),
    ] {
        let mut mapping = Mapping::default();
        let error = mapping.grow_within(source.as_bytes(), limits).unwrap_err();
        assert!(error.reason().contains(cause), "{error}");
        assert_eq!(mapping, Mapping::default());
    }
}

#[test]
fn a_flat_object_refuses_names_that_a_stored_mapping_cannot_have() {
    for (source, cause) in [
        (r#"{"a": {"": 1}}"#, "blank"),
        (r#"{"a..b": 1}"#, "blank"),
        (r#"{"_id.a": 1}"#, "reserved"),
    ] {
        let mut mapping = Mapping::parse(&json!({"subobjects": false})).unwrap();
        let grown = mapping.grow_within(source.as_bytes(), MappingLimits::default());
        let error = grown.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::DocumentParsing);
        assert!(error.reason().contains(cause), "{error}");
    }
}
