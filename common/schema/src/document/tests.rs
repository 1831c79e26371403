//! Tests of the values that fields store, and of the documents that are refused.

use fastrand::Rng;
use serde_json::{Value, json};

use super::FieldValue::{Double, Long, Text};
use super::*;

fn stored(definition: &Value, value: &str) -> Result<Vec<FieldValue<'static>>> {
    let mapping = Mapping::parse(&json!({"properties": {"a": definition}}))?;
    let source = format!(r#"{{"a": {value}}}"#).leak();
    match parse(&mapping, source.as_bytes())? {
        Parsed::Complete(values, _) => Ok(values.into_iter().map(|(_, value)| value).collect()),
        Parsed::NeedsMapping => panic!("{value} needs no new field"),
    }
}

#[test]
fn values_take_their_stored_form() {
    for (type_name, value, expected) in [
        ("keyword", "1.50", Text("1.50".into())),
        ("text", r#""\u00e9\n""#, Text("é\n".into())),
        (
            "long",
            r#""9007199254740993.9""#,
            Long(9_007_199_254_740_993),
        ),
        ("integer", "-1.29e2", Long(-129)),
        ("unsigned_long", "18446744073709551615", Long(i64::MAX)),
        ("float", "0.1", Double(0.10000000149011612)),
        ("half_float", "0.1", Double(0.0999755859375)),
        ("boolean", r#""""#, Long(0)),
        ("date", r#""1970-01-02T01:00:00+01:00""#, Long(86_400_000)),
        ("date", "1971", Long(31_536_000_000)),
        ("date_nanos", r#""1970-01-01T00:00:00.000000007Z""#, Long(7)),
    ] {
        assert_eq!(
            stored(&json!({"type": type_name}), value),
            Ok(vec![expected]),
            "{value}"
        );
    }
}

#[test]
fn options_decide_what_is_stored() {
    for (definition, value, expected) in [
        (
            json!({"type": "long", "null_value": 7}),
            r#"[null, [1], ""]"#,
            vec![Long(7), Long(1), Long(7)],
        ),
        (
            json!({"type": "keyword", "ignore_above": 2}),
            r#"["éé", "abc"]"#,
            // The second value is the field's name in `_ignored`.
            vec![Text("éé".into()), Text("a".into())],
        ),
        (
            json!({"type": "scaled_float", "scaling_factor": 10}),
            "[0.25, -0.25]",
            vec![Double(0.3), Double(-0.2)],
        ),
        (
            json!({"type": "text", "fields": {"n": {"type": "byte"}}}),
            "3",
            vec![Text("3".into()), Long(3)],
        ),
        (json!({"enabled": false}), r#"[3, {"b": 1}]"#, vec![]),
        (
            json!({"dynamic": false, "properties": {"b.c": {"type": "long"}}}),
            r#"{"b.c": 1, "b.d": 2}"#,
            vec![Long(1)],
        ),
    ] {
        assert_eq!(stored(&definition, value), Ok(expected), "{definition}");
    }
}

#[test]
fn values_that_do_not_fit_are_refused() {
    let long_keyword = format!("\"{}\"", "x".repeat(32_767));
    for (definition, value, cause) in [
        (json!({"type": "byte"}), "128", "out of range"),
        (json!({"type": "long"}), "1e999999999", "out of range"),
        (json!({"type": "half_float"}), "70000", "out of range"),
        (json!({"type": "double"}), r#""NaN""#, "not a number"),
        (json!({"type": "long", "coerce": false}), "1.5", "fraction"),
        (json!({"type": "long", "coerce": false}), r#""1""#, "string"),
        (json!({"type": "boolean"}), "1", "neither"),
        (
            json!({"type": "date_nanos"}),
            r#""1969-12-31""#,
            "1970 to 2262",
        ),
        (json!({"type": "keyword"}), "{}", "an object"),
        (json!({"type": "keyword"}), &long_keyword, "32766"),
        (json!({"type": "object"}), "1", "plain value"),
        (json!({"dynamic": "strict"}), r#"{"b": null}"#, "[strict]"),
    ] {
        let error = stored(&definition, value).unwrap_err();
        assert!(error.reason().contains(cause), "{error}");
    }
}

#[test]
fn malformed_documents_are_refused() {
    let deep = format!(r#"{{"a": {}"#, "[".repeat(100_000));
    for (source, cause) in [
        (b"{\"a\": \"\xff\"}".as_slice(), "UTF-8"),
        (br#"{"a": 1, "\u0061": 2}"#, "[a] twice"),
        (b"[1]", "JSON object"),
        (b"{} x", "nothing after"),
        (br#"{"a": 01}"#, "byte 7"),
        (deep.as_bytes(), "levels deep"),
    ] {
        let error = parse(&Mapping::default(), source).unwrap_err();
        assert!(error.reason().contains(cause), "{error}");
    }
}

fn random_object(rng: &mut Rng, depth: u32) -> Value {
    let keys = ["a", "b", "c", "a.b", "b.a.c", "é", "c.keyword", ""];
    (0..rng.u8(..4))
        .map(|_| (rng.choice(keys).unwrap(), random_value(rng, depth)))
        .collect()
}

fn random_value(rng: &mut Rng, depth: u32) -> Value {
    match rng.u8(..if depth == 0 { 5 } else { 7 }) {
        0 => Value::Null,
        1 => rng.bool().into(),
        2 => rng.i64(..).into(),
        3 => (rng.f64() * 1e20).into(),
        4 => rng.choice(["", "é\"\\", "2024-03-05", "7"]).into(),
        5 => (0..rng.u8(..3))
            .map(|_| random_value(rng, depth - 1))
            .collect(),
        _ => random_object(rng, depth - 1),
    }
}

#[test]
fn an_extended_mapping_accepts_its_document_and_reloads_from_json() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..300 {
        let mut mapping = Mapping::default();
        for _ in 0..5 {
            let source = random_object(&mut rng, 3).to_string();
            match mapping.grow_within(source.as_bytes(), Default::default()) {
                Ok(_) => assert!(matches!(
                    parse(&mapping, source.as_bytes()),
                    Ok(Parsed::Complete(..))
                )),
                Err(error) => assert_eq!(error.kind(), ErrorKind::DocumentParsing, "{source}"),
            }
        }
        assert_eq!(Mapping::parse(&mapping.to_json()), Ok(mapping));
    }
}

#[test]
fn damaged_documents_are_read_as_serde_json_reads_them() {
    let mut rng = Rng::with_seed(2);
    for _ in 0..10_000 {
        let mut source = random_object(&mut rng, 3).to_string().into_bytes();
        let at = rng.usize(..source.len());
        let damage = *rng.choice(b"\"\\{}[],:-+.0 \n\xc3").unwrap();
        source.splice(at..at + rng.usize(..2), rng.bool().then_some(damage));
        let expected = serde_json::from_slice::<Value>(&source)
            .ok()
            .filter(Value::is_object);
        match crate::source::parse(&source) {
            Ok(entries) => {
                let mut written = Vec::new();
                Node::Object(entries).write(&mut written).unwrap();
                assert_eq!(serde_json::from_slice(&written).ok(), expected);
                assert!(serde_json::from_slice::<serde::de::IgnoredAny>(&source).is_ok());
            }
            Err(error) => assert!(expected.is_none() || error.reason().contains("twice")),
        }
    }
}
