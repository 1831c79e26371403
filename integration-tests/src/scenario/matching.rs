//! Compares a reply with an expectation. The expectation lists only the keys that matter, and other
//! keys of the reply are ignored.

use anyhow::{Result, ensure};
use serde_json::{Number, Value};

const RELATIVE_TOLERANCE: f64 = 1e-9;

/// Fails if `actual` does not match `expected`. The error lists every difference.
pub fn check(expected: &Value, actual: &Value) -> Result<()> {
    let mut differences = Vec::new();
    compare("", expected, Some(actual), &mut differences);
    ensure!(differences.is_empty(), "\n  {}", differences.join("\n  "));
    Ok(())
}

fn compare(path: &str, expected: &Value, actual: Option<&Value>, differences: &mut Vec<String>) {
    match (expected, actual) {
        (Value::Object(members), Some(Value::Object(found))) if !is_rule(expected) => {
            for (key, member) in members {
                compare(
                    &format!("{path}/{key}"),
                    member,
                    found.get(key),
                    differences,
                );
            }
        }
        (Value::Array(items), Some(Value::Array(found))) if items.len() == found.len() => {
            for (position, (item, found)) in items.iter().zip(found).enumerate() {
                compare(
                    &format!("{path}/{position}"),
                    item,
                    Some(found),
                    differences,
                );
            }
        }
        _ if accepts(expected, actual) => {}
        (Value::Array(items), Some(Value::Array(found))) => {
            let (expected, found) = (items.len(), found.len());
            differences.push(format!("{path}: expected {expected} items, got {found}"));
        }
        (_, Some(found)) => differences.push(format!("{path}: expected {expected}, got {found}")),
        (_, None) => differences.push(format!("{path}: expected {expected}, got nothing")),
    }
}

fn is_rule(expected: &Value) -> bool {
    ["$exactly", "$contains", "$near"]
        .iter()
        .any(|key| expected.get(key).is_some())
}

fn accepts(expected: &Value, actual: Option<&Value>) -> bool {
    let Some(actual) = actual else {
        return expected == "$absent";
    };
    if let Some(exact) = expected.get("$exactly") {
        return exact == actual;
    }
    if let Some(part) = expected["$contains"].as_str() {
        return actual.as_str().is_some_and(|text| text.contains(part));
    }
    if let (Some(centre), Some(within)) = (expected["$near"].as_f64(), expected["$within"].as_f64())
    {
        return actual
            .as_f64()
            .is_some_and(|value| (value - centre).abs() <= within);
    }
    match (expected, actual) {
        (Value::Number(expected), Value::Number(actual)) => same_number(expected, actual),
        _ => expected == "$any" || expected == actual,
    }
}

/// Compares two numbers. `3` and `3.0` count as different, because typed clients treat them
/// differently.
fn same_number(expected: &Number, actual: &Number) -> bool {
    match (expected.as_f64(), actual.as_f64()) {
        (Some(wanted), Some(found)) if expected.is_f64() && actual.is_f64() => {
            (wanted - found).abs() <= RELATIVE_TOLERANCE * wanted.abs()
        }
        _ => expected == actual,
    }
}
